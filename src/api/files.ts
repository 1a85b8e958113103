import { closeSync, openSync, readSync } from "node:fs";
import type { ModelSource } from "../core/description.ts";
import { LindcError } from "../core/errors.ts";
import { decodeSource } from "../parser/decode.ts";
import { onFile } from "../runtime/storage/files.ts";

/** Far above what the parsers accept; it only keeps an endless or huge file out of memory. */
const MOST_MEBIBYTES = 16;

function readStart(path: string, length: number): Uint8Array {
  const descriptor = openSync(path, "r");
  try {
    const bytes = Buffer.allocUnsafe(length);
    let filled = 0;
    for (let got = 1; got > 0 && filled < length; filled += got)
      got = readSync(descriptor, bytes, filled, length - filled, null);
    return bytes.subarray(0, filled);
  } finally {
    closeSync(descriptor);
  }
}

/** A file that a person typed, in any of the usual encodings. */
export function readText(path: string): { name: string; text: string } {
  const limit = MOST_MEBIBYTES * 2 ** 20;
  const bytes = onFile("read", path, () => readStart(path, limit + 1));
  if (bytes.length > limit)
    throw new LindcError(`${path}:1:1: the file is too large: over the limit of ${MOST_MEBIBYTES} MiB.`);
  return { name: path, text: decodeSource(bytes) };
}

/** `overrides` are the `--set` values: numbers, or expressions of the language. */
export const readModel = (path: string, overrides: ModelSource["overrides"] = {}): ModelSource => ({
  ...readText(path),
  overrides,
});
