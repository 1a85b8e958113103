/** Arrays of floats inside JSON, bit for bit: base64 of their little-endian bytes. */

import type { CloudPair, Clouds, Truncation, Twins } from "../5-statistics/evidence.ts";
import type { TallyShape } from "../5-statistics/tally.ts";

export const pack = ({ buffer, byteOffset, byteLength }: Float64Array | Float32Array): string =>
  Buffer.from(buffer, byteOffset, byteLength).toString("base64");

const bytesOf = (text: string): ArrayBuffer => new Uint8Array(Buffer.from(text, "base64")).buffer;

/** Sums as they are read from a file, or as they are on their way to one. */
export type Packed = string | Float64Array;

/** A multiple of 3, so that the pieces of base64 join up. */
const PIECE = 3 * 2 ** 12;

const holdsSums = (value: unknown): value is object =>
  value instanceof Float64Array ||
  (typeof value === "object" && value !== null && Object.values(value).some(holdsSums));

/** JSON.stringify in pieces, with each Float64Array packed. */
export function* jsonPieces(value: unknown): Generator<string> {
  if (!holdsSums(value)) {
    yield JSON.stringify(value);
  } else if (value instanceof Float64Array) {
    yield '"';
    for (let first = 0; first < value.length; first += PIECE) yield pack(value.subarray(first, first + PIECE));
    yield '"';
  } else {
    const isList = Array.isArray(value);
    const entries = Object.entries(value).filter(([, item]) => isList || item !== undefined);
    for (const [number, [key, item]] of entries.entries()) {
      yield `${number > 0 ? "," : isList ? "[" : "{"}${isList ? "" : `${JSON.stringify(key)}:`}`;
      yield* jsonPieces(item ?? null);
    }
    yield isList ? "]" : "}";
  }
}

export function unpack(packed: Packed): Float64Array {
  if (typeof packed !== "string") return packed;
  const bytes = bytesOf(packed);
  return new Float64Array(bytes, 0, bytes.byteLength >> 3);
}

export const unpackPoints = (text: string): Float32Array => new Float32Array(bytesOf(text));

export interface PackedTwins {
  readonly bins: readonly (readonly Packed[])[];
  readonly factor: number;
}

export const packTwins = (twins: Twins | null): PackedTwins | null =>
  twins && { bins: twins.tallies.map(({ bins }) => bins.map(pack)), factor: twins.factor };

export function unpackTwins(packed: PackedTwins | null, shape: TallyShape): Twins | null {
  if (!packed) return null;
  const [coarse, fine] = packed.bins.map((bins) => ({ shape, bins: bins.map(unpack) }));
  return { tallies: [coarse, fine], factor: packed.factor };
}

export type PackedTruncation = Pick<Truncation, "discreteFrom"> &
  Readonly<Record<"outer" | "inner", readonly string[]>>;

export const packTruncation = ({ outer, inner, discreteFrom }: Truncation): PackedTruncation => ({
  outer: outer.map(pack),
  inner: inner.map(pack),
  discreteFrom,
});

export const unpackTruncation = ({ outer, inner, discreteFrom }: PackedTruncation): Truncation => ({
  outer: outer.map(unpack),
  inner: inner.map(unpack),
  discreteFrom,
});

export type PackedClouds = Clouds<readonly string[]>;

function converted<From, To>(
  { modes, run, twins, skewed }: Clouds<readonly From[]>,
  convert: (bin: From) => To,
): Clouds<To[]> {
  const pair = ({ first, second, factor }: CloudPair<readonly From[]>): CloudPair<To[]> => ({
    first: first.map(convert),
    second: second.map(convert),
    factor,
  });
  return { modes, run: run.map(convert), twins: twins && pair(twins), skewed: skewed.map(pair) };
}

export const packClouds = (clouds: Clouds): PackedClouds => converted(clouds, pack);
export const unpackClouds = (clouds: PackedClouds): Clouds => converted(clouds, unpackPoints);
