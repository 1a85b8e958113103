/** Stored files: written whole or not at all, and read only if they are what they should be. */
import * as fs from "node:fs";
import { basename, dirname, join } from "node:path";
import { LindcError } from "../../core/errors.ts";

const CAUSES: Readonly<Record<string, string>> = {
  ENOENT: "there is no such file or folder",
  ENOTDIR: "a part of its path is not a folder",
  EISDIR: "it is a folder",
  EACCES: "permission is denied",
  EPERM: "permission is denied",
  EROFS: "the file system is read-only",
  ENOSPC: "the disk is full",
  EDQUOT: "the disk quota is used up",
  EFBIG: "the file would be larger than is allowed",
  ENAMETOOLONG: "its name is too long",
};

/** Does `work`, and turns a failure of the system into an error that names the file. */
export function onFile<Done>(verb: string, path: string, work: () => Done): Done {
  try {
    return work();
  } catch (error) {
    if (!(error instanceof Error && "code" in error)) throw error;
    throw new LindcError(`Cannot ${verb} ${path}: ${CAUSES[String(error.code)] ?? error.message}.`, { cause: error });
  }
}

/** What is at the path now, and where its links lead. */
function destination(path: string): { target: string; earlier: fs.Stats | undefined } {
  const earlier = fs.statSync(path, { throwIfNoEntry: false });
  return { target: earlier?.isFile() ? fs.realpathSync(path) : path, earlier };
}

/** The random part keeps apart writers on different machines that share a file system. */
const draftBeside = (target: string): string =>
  join(dirname(target), `.${basename(target).slice(0, 40)}.${process.pid}-${Math.random().toString(36).slice(2)}.tmp`);

function syncFolder(folder: string): void {
  try {
    const descriptor = fs.openSync(folder, "r");
    try {
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
  } catch {
    // Not every system can sync a folder, and the file is in place either way.
  }
}

/** A large file comes as pieces of text, so that it is never in memory as a whole. */
type Content = string | Uint8Array | Generator<string>;

function writeTo(descriptor: number, data: Content): void {
  for (const piece of typeof data === "string" || data instanceof Uint8Array ? [data] : data)
    fs.writeFileSync(descriptor, piece);
}

function replace(target: string, data: Content, mode: number | undefined): void {
  const draft = draftBeside(target);
  const descriptor = fs.openSync(draft, "wx", mode);
  try {
    try {
      writeTo(descriptor, data);
      fs.fsyncSync(descriptor);
    } finally {
      fs.closeSync(descriptor);
    }
    fs.renameSync(draft, target);
  } finally {
    fs.rmSync(draft, { force: true });
  }
  syncFolder(dirname(target));
}

/** Whatever happens, the path holds either its earlier content or all of `data`. A device or pipe is written to as it is. */
export function writeAtomically(path: string, data: Content): void {
  onFile("write", path, () => {
    const { target, earlier } = destination(path);
    if (!earlier || earlier.isFile()) return replace(target, data, earlier?.mode);
    const descriptor = fs.openSync(target, "w");
    try {
      writeTo(descriptor, data);
    } finally {
      fs.closeSync(descriptor);
    }
  });
}

/** Fails now as `writeAtomically` would fail later, so that no work is spent on a result that cannot be kept. */
export function checkWritable(path: string): void {
  onFile("write", path, () => {
    const { target, earlier } = destination(path);
    if (earlier?.isDirectory() || /(^|[/\\])$/.test(path))
      throw new LindcError(`Cannot write ${path}: ${CAUSES.EISDIR}.`);
    if (earlier) fs.accessSync(target, fs.constants.W_OK);
    if (earlier && !earlier.isFile()) return;
    const draft = draftBeside(target);
    fs.writeFileSync(draft, "", { flag: "wx" });
    fs.rmSync(draft);
  });
}

function parseStored(path: string, what: string): Record<string, unknown> {
  const text = onFile(`read the ${what}`, path, () => fs.readFileSync(path, "utf8")).trimStart();
  try {
    return Object(JSON.parse(text));
  } catch {
    const isOurs = text === "" || /^\{\s*"format":\s*"lindc-/.test(text);
    const fault = isOurs ? `this ${what} is truncated or damaged` : `this is not a lindc ${what}: it is not JSON`;
    throw new LindcError(`${path}: ${fault}.`);
  }
}

/** Reads JSON whose `format` field is this one, or one of these. `what` names the kind of file in errors. */
export function readVersioned(path: string, format: string | readonly string[], what: string): Record<string, unknown> {
  const content = parseStored(path, what);
  const [known, found] = [[format].flat(), content.format];
  if (typeof found !== "string" || !/^lindc-[a-z-]+\/\d+$/.test(found)) {
    throw new LindcError(`${path}: this is not a lindc ${what}.`);
  }
  if (known.includes(found)) return content;
  const sibling = known.find((name) => name.split("/")[0] === found.split("/")[0]);
  if (sibling === undefined) throw new LindcError(`${path}: this is not a lindc ${what}: its format is ${found}.`);
  const age = Number(found.split("/")[1]) > Number(sibling.split("/")[1]) ? "a newer" : "an older";
  throw new LindcError(
    `${path}: this ${what} is from ${age} lindc: its format is ${found}, and this lindc reads ${sibling}.`,
  );
}
