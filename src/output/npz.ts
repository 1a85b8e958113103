/** NumPy's format: a zip of .npy files, none of which needs pickle. */
import { zipSync } from "fflate";
import type { NamedArray } from "./arrays.ts";

const MAGIC = "\x93NUMPY\x01\x00";
const ALIGNMENT = 64;

function encode(data: NamedArray["data"]): { type: string; values: ArrayBufferView } {
  if (data instanceof Float64Array || data instanceof Float32Array)
    return { type: `<f${data.BYTES_PER_ELEMENT}`, values: data };
  const texts = data.map((text) => Array.from(text, (character) => character.codePointAt(0) as number));
  const width = Math.max(1, ...texts.map((text) => text.length));
  const values = new Uint32Array(width * texts.length);
  for (const [k, text] of texts.entries()) values.set(text, k * width);
  return { type: `<U${width}`, values };
}

function toNpy({ shape, data }: NamedArray): Uint8Array {
  const { type, values } = encode(data);
  const fields = `{'descr': '${type}', 'fortran_order': False, 'shape': (${shape.map((size) => `${size},`).join(" ")})}`;
  const start = MAGIC.length + 2;
  const length = Math.ceil((start + fields.length + 1) / ALIGNMENT) * ALIGNMENT - start;
  const header = `${MAGIC}${String.fromCharCode(length & 0xff, length >> 8)}${fields.padEnd(length - 1)}\n`;
  return Buffer.concat([
    Buffer.from(header, "latin1"),
    new Uint8Array(values.buffer, values.byteOffset, values.byteLength),
  ]);
}

/** A fixed date keeps the same result the same bytes. */
export const toNpz = (arrays: readonly NamedArray[]): Uint8Array =>
  zipSync(Object.fromEntries(arrays.map((array) => [`${array.path.join("/")}.npy`, toNpy(array)])), {
    level: 1,
    mtime: "2000-01-01",
  });
