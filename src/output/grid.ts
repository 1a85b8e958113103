/** Rounded to 14 digits of the larger end, so that -3:3:61 gives 0.1 and not 0.10000000000000009. */
export function evenlySpaced(first: number, last: number, count: number): number[] {
  const size = Math.max(Math.abs(first), Math.abs(last));
  const decimals = Math.min(100, Math.max(0, 13 - Math.floor(Math.log10(size))));
  return Array.from(
    { length: count },
    (_, k) => Number((first + ((last - first) * k) / (count - 1)).toFixed(decimals)) + 0,
  );
}
