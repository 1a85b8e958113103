import { closeSync, existsSync, openSync, readSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import type { ModelSource } from "../core/description.ts";
import { LindcError } from "../core/errors.ts";
import { decodeSource } from "../parser/decode.ts";
import { dataPathsIn } from "../parser/parse.ts";
import { onFile } from "../runtime/storage/files.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";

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

/** Where a folder that lindc writes keeps its copy of a data file, whose own path may lead anywhere. */
const copyName = (path: string): string =>
  `lindc_data/${/^\w[\w.-]*$/.test(path) ? path : `${fingerprint(path).slice(0, 8)}-${path.replace(/.*[/\\]/, "").replace(/[^\w.-]/g, "_")}`}`;

/** The files to write beside a copy of the model, by their paths from it. */
export const dataCopies = ({ data = [] }: ModelSource): [string, string][] =>
  data.map(({ path, text }) => [copyName(path), text]);

/** `overrides` are the `--set` values: numbers, or expressions of the language. */
export function readModel(path: string, overrides: ModelSource["overrides"] = {}): ModelSource {
  const model = readText(path);
  const paths = new Set([model.text, ...Object.values(overrides)].flatMap((text) => dataPathsIn(String(text))));
  // A missing file is reported where the model names it.
  const data = [...paths].flatMap((named) => {
    const found = [join(dirname(path), copyName(named)), resolve(dirname(path), named.replaceAll("\\", "/"))].find(
      existsSync,
    );
    return found ? [{ path: named, text: readText(found).text }] : [];
  });
  return { ...model, overrides, ...(data.length > 0 && { data }) };
}
