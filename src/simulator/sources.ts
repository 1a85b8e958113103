/** Finds what was edited in a simulator's folder, and brings its JavaScript up to date. */
import { existsSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { type FolderRecord, MODULES, type ModuleName, RECORD_FILE } from "../codegen/typescript/layout.ts";
import { LindcError } from "../core/errors.ts";
import { onFile, writeAtomically } from "../runtime/storage/files.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";

export interface EditedFile {
  readonly name: string;
  readonly text: string;
}

export interface Sources {
  readonly record: FolderRecord;
  readonly edited: Partial<Record<ModuleName, EditedFile>>;
  readonly rebuilt: readonly ModuleName[];
}

/** Git and editors on Windows change line ends and add a byte-order mark, which is no edit. */
const read = (path: string): string =>
  onFile("read", path, () => readFileSync(path, "utf8")).replace(/^\uFEFF|\r(?=\n)/g, "");

/** The file whose edit a module's JavaScript now holds, if any. JavaScript that lindc did not build is never replaced. */
async function refresh(
  directory: string,
  module: ModuleName,
  { hashes }: FolderRecord,
): Promise<{ edited?: EditedFile; isRebuilt: boolean }> {
  const [source, script] = [`${module}.ts`, `${module}.js`].map((name) => {
    const path = join(directory, name);
    const text = existsSync(path) ? read(path) : null;
    return { name, path, text, isWritten: fingerprint(text) === hashes[name] };
  });
  if (script.isWritten && (source.isWritten || source.text === null)) return { isRebuilt: false };
  if (source.text === null) return { edited: { name: script.name, text: read(script.path) }, isRebuilt: false };

  const { buildJavaScript, isBuilt, isSameCode } = await import("./javascript.ts");
  const built = buildJavaScript(source.name, source.text);
  const edited = source.isWritten ? undefined : { name: source.name, text: source.text };
  if (script.text === built) return { edited, isRebuilt: false };
  if (script.text === null || isBuilt(script.text)) {
    writeAtomically(script.path, built);
    return { edited, isRebuilt: true };
  }
  if (isSameCode(script.text, built)) return { edited, isRebuilt: false };
  if (source.isWritten && statSync(script.path).mtimeMs >= statSync(source.path).mtimeMs) {
    return { edited: { name: script.name, text: script.text }, isRebuilt: false };
  }
  throw new LindcError(
    `${script.path} does not match ${source.name}, and lindc did not build it. Delete it, and it is built again from ` +
      `${source.name}; or build it again as before.`,
  );
}

export async function refreshSources(directory: string): Promise<Sources> {
  const record: FolderRecord = JSON.parse(read(join(directory, RECORD_FILE)));
  const states = await Promise.all(MODULES.map((module) => refresh(directory, module, record)));
  return {
    record,
    edited: Object.fromEntries(MODULES.map((module, k) => [module, states[k].edited])),
    rebuilt: MODULES.filter((_, k) => states[k].isRebuilt),
  };
}
