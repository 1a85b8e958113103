import { extname } from "node:path";
import { UsageError } from "../core/errors.ts";
import { checkWritable, writeAtomically } from "../runtime/storage/files.ts";
import { toArrays } from "./arrays.ts";
import { toCsv } from "./csv.ts";
import type { Document } from "./documents.ts";
import { loadHdf5, toHdf5 } from "./hdf5.ts";
import { toJson } from "./json.ts";

type Encoder = (document: Document) => string | Promise<Uint8Array>;

const asJson: Encoder = (document) => `${toJson(document)}\n`;
const asHdf5: Encoder = (document) => toHdf5(toArrays(document));

const ENCODERS = new Map<string, Encoder>([
  ["", asJson],
  [".json", asJson],
  [".csv", toCsv],
  [".npz", async (document) => (await import("./npz.ts")).toNpz(toArrays(document))],
  [".h5", asHdf5],
  [".hdf5", asHdf5],
]);

function encoderFor(path: string): Encoder {
  const encoder = ENCODERS.get(extname(path).toLowerCase());
  if (!encoder) throw new UsageError(`${path}: a result is written as .json, .csv, .npz or .h5.`);
  return encoder;
}

/** Throws if `saveResult` could not write there. */
export async function checkResultPath(path: string): Promise<void> {
  if (encoderFor(path) === asHdf5) await loadHdf5();
  checkWritable(path);
}

/** The file's ending chooses the format. */
export async function saveResult(path: string, document: Document): Promise<void> {
  writeAtomically(path, await encoderFor(path)(document));
}
