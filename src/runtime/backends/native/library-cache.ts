/**
 * Built libraries on disk, as KEY.CHECKSUM.RANDOM.so. Many nodes may build at once into one folder on NFS, where
 * replacing a file crashes those that have it mapped. So a library and its checksum appear in one rename, to a name
 * that is never used again.
 */
import { createHash, randomBytes } from "node:crypto";
import { copyFileSync, readdirSync, readFileSync, renameSync, rmSync } from "node:fs";
import { join } from "node:path";
import { messageOf } from "../../../core/errors.ts";
import { cacheDirectory, temporaryDirectory } from "../../storage/cache.ts";
import { NativeUnavailable } from "./compiler.ts";

/** The second stands in for a cache that is full, or mounted noexec. */
const FOLDERS = [() => cacheDirectory("native"), () => temporaryDirectory("native")];

const checksumOf = (path: string): string => createHash("sha256").update(readFileSync(path)).digest("hex").slice(0, 32);

/** Loading a library that was cut short, as by a power cut, would crash the process. Such a one is removed. */
function findIntact(folder: string, key: string): string | undefined {
  for (const name of readdirSync(folder).sort()) {
    if (!name.startsWith(`${key}.`) || !name.endsWith(".so")) continue;
    const path = join(folder, name);
    try {
      if (checksumOf(path) === name.split(".")[1]) return path;
      rmSync(path);
    } catch {
      // Another run has removed it, or it is another user's.
    }
  }
  return undefined;
}

async function add(folder: string, key: string, write: (path: string) => unknown): Promise<string> {
  const random = randomBytes(6).toString("hex");
  const draft = join(folder, `${key}.${random}.partial`);
  try {
    await write(draft);
    const sooner = findIntact(folder, key);
    if (sooner) return sooner;
    const path = join(folder, `${key}.${checksumOf(draft)}.${random}.so`);
    renameSync(draft, path);
    return path;
  } finally {
    rmSync(draft, { force: true });
  }
}

/** Loads the library with this key, and has `build` write it only if no folder holds it. */
export async function loadCached<Library>(
  key: string,
  build: (path: string) => Promise<void>,
  load: (path: string) => Library,
): Promise<Library> {
  const failures: unknown[] = [];
  const lacking: string[] = [];
  let built: string | undefined;
  for (const open of FOLDERS) {
    try {
      const folder = open();
      const found = findIntact(folder, key);
      built ??= found;
      if (found) return load(found);
      lacking.push(folder);
    } catch (error) {
      failures.push(error);
    }
  }
  for (const folder of lacking) {
    try {
      built = await add(folder, key, (draft) => (built ? copyFileSync(built, draft) : build(draft)));
      return load(built);
    } catch (error) {
      failures.push(error);
    }
  }
  const last = failures.at(-1);
  if (last instanceof NativeUnavailable) throw last;
  throw new NativeUnavailable(
    `the compiled code cannot be stored or loaded (${failures.map(messageOf).join("; ")}): ` +
      "set LINDC_CACHE to a folder that has room and may hold programs",
  );
}
