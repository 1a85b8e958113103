/** Writes a folder of generated files. Its manifest tells them from files that are the user's, or that the user changed. */
import { createHash } from "node:crypto";
import { existsSync, lstatSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { dirname, join } from "node:path";
import { LindcError } from "../../core/errors.ts";
import { readVersioned, writeAtomically } from "./files.ts";

const MANIFEST = ".lindc-manifest.json";
const FORMAT = "lindc-manifest/1";

/** npm changes this one when a GPU package is installed. */
const SHARED_WITH_USER = "package.json";

/** A manifest can name nothing outside its folder. */
const isInside = (name: string): boolean => /^(\w+\/)*\w[\w.-]*$/.test(name);

const hashOf = (data: string | Uint8Array): string => createHash("sha256").update(data).digest("hex");

/** The hash of each file as it was written. */
function readManifest(path: string): Map<string, unknown> {
  const { files } = readVersioned(path, FORMAT, "list of generated files");
  return new Map(Object.entries(files ?? {}).filter(([name]) => isInside(name)));
}

/** Undefined if there is nothing at the path. */
function hashOnDisk(path: string): string | undefined {
  const status = lstatSync(path, { throwIfNoEntry: false });
  return status && (status.isFile() ? hashOf(readFileSync(path)) : "not a file");
}

function update(directory: string, files: ReadonlyMap<string, string | Uint8Array>): void {
  const manifest = join(directory, MANIFEST);
  const written = existsSync(manifest) ? readManifest(manifest) : new Map<string, unknown>();
  const isOurs = (name: string): boolean => hashOnDisk(join(directory, name)) === written.get(name);
  const hashes = new Map<string, unknown>();
  const conflicts: string[] = [];
  const pending: [string, string | Uint8Array][] = [];
  for (const [name, data] of files) {
    const found = hashOnDisk(join(directory, name));
    if (found === undefined || isOurs(name)) pending.push([name, data]);
    else if (found !== hashOf(data) && !(name === SHARED_WITH_USER && written.has(name))) conflicts.push(name);
    if (found === undefined || written.has(name)) hashes.set(name, hashOf(data));
  }
  if (conflicts.length > 0) {
    throw new LindcError(
      `${directory} holds files that lindc did not write, or that were changed since: ${conflicts.join(", ")}. ` +
        "Nothing was written. Move them away, or choose another folder with --out.",
    );
  }
  for (const [name, data] of pending) {
    mkdirSync(dirname(join(directory, name)), { recursive: true });
    writeAtomically(join(directory, name), data);
  }
  for (const name of written.keys()) if (!files.has(name) && isOurs(name)) rmSync(join(directory, name));
  writeAtomically(manifest, `${JSON.stringify({ format: FORMAT, files: Object.fromEntries(hashes) }, null, 2)}\n`);
}

export function writeGeneratedFolder(directory: string, files: ReadonlyMap<string, string | Uint8Array>): void {
  try {
    update(directory, files);
  } catch (error) {
    if (!(error instanceof Error && "syscall" in error)) throw error;
    throw new LindcError(`Cannot write the folder ${directory}: ${error.message}`, { cause: error });
  }
}
