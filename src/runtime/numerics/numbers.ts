export const range = (count: number): number[] => Array.from({ length: count }, (_, k) => k);
export const clamp = (value: number, low: number, high: number): number => Math.max(low, Math.min(high, value));
export const roundUp = (value: number, unit: number): number => Math.ceil(value / unit) * unit;

export function sum(values: Iterable<number>): number {
  let total = 0;
  for (const value of values) total += value;
  return total;
}

/** The largest value, or `least`. NaNs are passed over. */
export function largest(values: Iterable<number>, least = 0): number {
  let top = least;
  for (const value of values) if (value > top) top = value;
  return top;
}

/** The Euclidean length, also where its square is out of range. */
export function norm(values: ArrayLike<number>): number {
  let square = 0;
  for (let k = 0; k < values.length; k++) square += values[k] * values[k];
  if (square > 1e-280 && square < Infinity) return Math.sqrt(square);
  let length = 0;
  for (let k = 0; k < values.length; k++) if (values[k] !== 0) length = Math.hypot(length, values[k]);
  return length;
}

export const median = (values: ArrayLike<number>): number => new Float64Array(values).sort()[values.length >> 1];

/** A number for a sentence. */
export const brief = (value: number, digits = 2): string => `${Number(value.toPrecision(digits))}`;
