/** S(ω) = 2 Re ∫ G(T + τ) exp(iωτ) dτ over τ ≥ 0. For G = ⟨a†(T) a(t)⟩ this is the emission spectrum, and ∫ S dω/2π = n. */

import type { Result, Series } from "../core/result.ts";
import { reliableRows, type Spectrum } from "../output/documents.ts";
import { evenlySpaced } from "../output/grid.ts";
import { short } from "../output/numbers.ts";
import type { Scatter } from "../runtime/5-statistics/result.ts";
import { combiner, type Estimate, trapezoid } from "./combination.ts";

const FEWEST_TIMES = 4;
const MOST_FREQUENCIES = 1001;
/** The share of the peak above which a cut-off or a folded tail spoils the spectrum. */
const TOLERATED = 0.05;

/** How far G stands out from its error. */
const sizeAt = ({ re, im, errRe, errIm }: Series, row: number): number =>
  Math.max(0, Math.hypot(re[row] ?? 0, im[row] ?? 0) - 2 * Math.hypot(errRe[row] ?? 0, errIm[row] ?? 0));

/** What the part of G after the last time could add, if it goes on decaying at its mean rate so far. */
function cutOff(series: Series, rows: readonly number[], span: number): number {
  const sizes = rows.map((row) => sizeAt(series, row));
  const last = Math.max(...sizes.slice(-Math.ceil(rows.length / 20)));
  return last === 0 ? 0 : (2 * last * span) / Math.max(1, Math.log(sizes.reduce((a, b) => Math.max(a, b)) / last));
}

export function spectrumOf(result: Result, scatter: Scatter, name: string, frequencies?: readonly number[]): Spectrum {
  const { time, observables } = result;
  const reliable = reliableRows(result);
  const rows = Object.hasOwn(observables, name)
    ? time.flatMap((_, row) => (reliable[row] && observables[name].re[row] !== null ? [row] : []))
    : [];
  const [from = 0, until = 0] = [time[rows[0]], time[rows[rows.length - 1]]];
  if (rows.length < FEWEST_TIMES) {
    const reason = `${name} has fewer than ${FEWEST_TIMES} reliable values, so it has no spectrum.`;
    return { from, until, omega: [], value: [], error: [], reasons: [reason] };
  }
  const delays = rows.map((row) => time[row] - from);
  const weights = trapezoid(delays);
  const combine = combiner(result, scatter, name);
  const at = (omega: number): Estimate =>
    combine(
      rows.flatMap((row, k) => [
        { row, part: "re" as const, weight: 2 * weights[k] * Math.cos(omega * delays[k]) },
        { row, part: "im" as const, weight: -2 * weights[k] * Math.sin(omega * delays[k]) },
      ]),
    );

  const highest = Math.PI / delays[1];
  const resolved = evenlySpaced(-highest, highest, Math.min(MOST_FREQUENCIES, 2 * rows.length - 1));
  const whole = resolved.map(at);
  const omega = frequencies ?? resolved;
  const estimates = frequencies?.map(at) ?? whole;
  const peak = Math.max(...whole.map(({ value }) => Math.abs(value)));
  // Sampling folds all higher frequencies into the range. If S falls off, none adds more than is seen at the edge.
  const folded = Math.max(0, Math.abs(whole[0].value) - whole[0].error);
  const missing = cutOff(observables[name], rows, until - from);
  const reasons = [
    missing > TOLERATED * peak &&
      `${name} has not decayed by t = ${short(until)}, so its spectrum is cut off. Run longer, or subtract its coherent part.`,
    (folded > TOLERATED * peak || omega.some((value) => Math.abs(value) > highest * (1 + 1e-9))) &&
      `The output times resolve the spectrum of ${name} only up to |ω| = ${highest.toPrecision(3)}. Use a smaller --every.`,
  ];
  return {
    from,
    until,
    omega,
    value: estimates.map(({ value }) => value),
    error: estimates.map(({ error }) => Math.hypot(error, folded, missing)),
    ...(observables[name].truncErrRe && { truncErr: estimates.map(({ truncation }) => truncation) }),
    reasons: reasons.filter((reason) => reason !== false),
  };
}
