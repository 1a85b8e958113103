export const short = (value: number, digits = 6): string => String(Number(value.toPrecision(digits)));

/** The error to two digits, and the value to the same place. */
export function withError(value: number | null, error: number | null): string {
  if (value === null) return "-";
  if (!error) return short(value, 7);
  const leading = Math.floor(Math.log10(Math.max(Math.abs(value), error)));
  const last = Math.max(Math.floor(Math.log10(error)) - 1, leading - 7);
  if (last < -9 || leading > 6) return `${value.toExponential(leading - last)} ± ${error.toExponential(1)}`;
  const decimals = Math.max(0, -last);
  const shownError = error < 10 ** (last + 1) ? error.toExponential(1) : error.toFixed(decimals);
  return `${value.toFixed(decimals).replace(/^-(?=[0.]+$)/, "")} ± ${shownError}`;
}

/** The same, followed by the truncation error if there is one. */
export function withErrors(value: number | null, error: number | null, truncation?: number | null): string {
  if (value === null || !truncation) return withError(value, error);
  const shown = truncation < 1e-5 || truncation >= 1e6 ? truncation.toExponential(1) : short(truncation, 2);
  return `${error ? withError(value, error) : `${short(value, 7)} ± 0`} ± ${shown}`;
}
