import { LindcError } from "../core/errors.ts";

/** Loads a package that is not bundled. A compiled simulator comes without these. */
export async function loadPackage<Module>(name: string, load: () => Promise<Module>): Promise<Module> {
  try {
    return await load();
  } catch (error) {
    if (!/MODULE_NOT_FOUND$/.test((error as NodeJS.ErrnoException).code ?? "")) throw error;
    throw new LindcError(`This kind of file needs a package that is not installed here. Run: npm install ${name}`);
  }
}
