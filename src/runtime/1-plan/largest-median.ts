/**
 * The largest median size among the lines of `length` values at these starts, or 0. With `skipsZeros`, zeros and NaNs do
 * not count. Only a line that is half above the record so far can beat it, which spares sorting nearly all.
 */
export function largestMedian(
  values: Float32Array,
  starts: readonly number[],
  length: number,
  skipsZeros = false,
): number {
  const sizes = new Float32Array(length);
  let record = 0;
  for (const start of starts) {
    let above = 0;
    let counted = 0;
    for (let k = start; k < start + length; k++) {
      if (skipsZeros && !values[k]) continue;
      sizes[counted] = Math.abs(values[k]);
      if (!(sizes[counted++] <= record)) above++;
    }
    if (above === 0 || 2 * above < counted) continue;
    const median = sizes.subarray(0, counted).sort()[counted >> 1];
    if (median > record) record = median;
  }
  return record;
}
