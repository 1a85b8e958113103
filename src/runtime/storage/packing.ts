/** Float64 arrays inside JSON, bit for bit: base64 of their little-endian bytes. */

import type { Truncation, Twins } from "../5-statistics/evidence.ts";
import type { TallyShape } from "../5-statistics/tally.ts";

export const pack = ({ buffer, byteOffset, byteLength }: Float64Array): string =>
  Buffer.from(buffer, byteOffset, byteLength).toString("base64");

export function unpack(text: string): Float64Array {
  const bytes = Buffer.from(text, "base64");
  const values = new Float64Array(bytes.length >> 3);
  bytes.copy(new Uint8Array(values.buffer));
  return values;
}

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
