/**
 * Kernels work in float32, where a rate of 1e20 or a momentum of 1e-22 cannot be squared. So the host takes a unit out of
 * time and out of each observed operator, and puts it back into the sums. Units are powers of 4, which change no digit
 * of a product or a root, and they are 1 for sizes within 2^±16 of 1.
 */
import type { Description } from "./description.ts";

/** What a table's coefficients are: rates, plain numbers, or those of an observed operator. */
export type Dimension = "rate" | "number" | { readonly expectation: number };

/** In an observable's own unit: a change that is not told from rounding. */
export const NEGLIGIBLE = 1e-9;

const unitNear = (size: number): number =>
  size > 0 && size < Infinity ? 2 ** (32 * Math.min(31, Math.round(Math.log2(size) / 32))) : 1;

/** A step is about a sixteenth of the fastest time scale. */
export const timeUnitFor = (dt: number): number => unitNear(16 * dt);

export const expectationUnits = ({ expectations }: Description): number[] =>
  expectations.map(({ size = 1 }) => unitNear(size));
