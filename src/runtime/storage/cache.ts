import { accessSync, constants, lstatSync, mkdirSync } from "node:fs";
import { homedir, constants as system, tmpdir } from "node:os";
import { isAbsolute, join, resolve } from "node:path";
import { LindcError, messageOf } from "../../core/errors.ts";

/**
 * A folder, made if need be, for files of one kind that can be made again. It is under LINDC_CACHE if that is set, else
 * in the user's cache folder. The temporary folder stands in for a home that cannot be written, as on some clusters,
 * and for a LINDC_CACHE with no room left.
 */
export function cacheDirectory(kind: string): string {
  const { LINDC_CACHE } = process.env;
  const failures: string[] = [];
  for (const root of [LINDC_CACHE ? () => resolve(LINDC_CACHE) : inHome, inTemporaryFolder]) {
    try {
      return writableFolder(join(root(), kind));
    } catch (error) {
      failures.push(messageOf(error));
      if (LINDC_CACHE && !isOutOfRoom(error)) break;
    }
  }
  throw new LindcError(
    `cannot write to a cache folder (${failures.join("; ")}). Set LINDC_CACHE to a folder of yours.`,
  );
}

/** The same among the temporary files, whatever the state of the cache. */
export const temporaryDirectory = (kind: string): string => writableFolder(join(inTemporaryFolder(), kind));

function writableFolder(path: string): string {
  mkdirSync(path, { recursive: true, mode: 0o700 });
  accessSync(path, constants.W_OK);
  return path;
}

/** Node 20 has no name for EDQUOT, only its number. */
const isOutOfRoom = (error: unknown): boolean =>
  error instanceof Error &&
  "errno" in error &&
  [system.errno.ENOSPC, system.errno.EDQUOT].includes(-Number(error.errno));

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
