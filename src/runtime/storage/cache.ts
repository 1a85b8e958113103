import { accessSync, constants, lstatSync, mkdirSync } from "node:fs";
import { homedir, tmpdir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { LindcError, messageOf } from "../../core/errors.ts";

/**
 * A folder, made if need be, for files of one kind that can be made again. It is under LINDC_CACHE if that is set, else
 * in the user's cache folder, else (with a read-only home, as on some clusters) in the temporary folder.
 */
export function cacheDirectory(kind: string): string {
  const { LINDC_CACHE } = process.env;
  const choices = LINDC_CACHE ? [() => resolve(LINDC_CACHE)] : [inHome, inTemporaryFolder];
  const failures: string[] = [];
  for (const root of choices) {
    try {
      const directory = join(root(), kind);
      mkdirSync(directory, { recursive: true, mode: 0o700 });
      accessSync(directory, constants.W_OK);
      return directory;
    } catch (error) {
      failures.push(messageOf(error));
    }
  }
  throw new LindcError(
    `cannot write to a cache folder (${failures.join("; ")}). Set LINDC_CACHE to a folder of yours.`,
  );
}

function inHome(): string {
  const { XDG_CACHE_HOME = "" } = process.env;
  return join(isAbsolute(XDG_CACHE_HOME) ? XDG_CACHE_HOME : join(homedir(), ".cache"), "lindc");
}

/** Cached libraries are loaded and run, so a folder that someone else could have filled is refused. */
function inTemporaryFolder(): string {
  const user = process.getuid?.();
  const root = join(tmpdir(), `lindc-${user ?? "cache"}`);
  mkdirSync(root, { recursive: true, mode: 0o700 });
  const status = lstatSync(root);
  const isPrivate = status.isDirectory() && status.uid === user && (status.mode & 0o077) === 0;
  if (user !== undefined && !isPrivate) throw new Error(`${root} is not private to this user`);
  return root;
}
