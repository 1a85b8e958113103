/** Arrays of floats inside JSON, bit for bit: base64 of their little-endian bytes. */

import type { CloudPair, Clouds, Truncation, Twins } from "../5-statistics/evidence.ts";
import type { TallyShape } from "../5-statistics/tally.ts";

export const pack = ({ buffer, byteOffset, byteLength }: Float64Array | Float32Array): string =>
  Buffer.from(buffer, byteOffset, byteLength).toString("base64");

const bytesOf = (text: string): ArrayBuffer => new Uint8Array(Buffer.from(text, "base64")).buffer;

export function unpack(text: string): Float64Array {
  const bytes = bytesOf(text);
  return new Float64Array(bytes, 0, bytes.byteLength >> 3);
}

export const unpackPoints = (text: string): Float32Array => new Float32Array(bytesOf(text));

export interface PackedTwins {
  readonly bins: readonly (readonly string[])[];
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
