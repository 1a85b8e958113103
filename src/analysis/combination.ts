/** Weighted sums of an observable over output times. Values at different times come from the same trajectories. */

import type { Result } from "../core/result.ts";
import type { Scatter } from "../runtime/5-statistics/result.ts";
import { norm } from "../runtime/numerics/numbers.ts";

export interface Term {
  readonly row: number;
  readonly part: "re" | "im";
  readonly weight: number;
}

export interface Estimate {
  readonly value: number;
  readonly error: number;
  /** Of truncated Wigner, else 0. */
  readonly truncation: number;
}

/**
 * The sampling error is the scatter of the same sum over independent batches, which allows for correlation in time.
 * The rest of each error, from the step and from rounding, and the truncation error are taken to add up in the worst way.
 */
export function combiner(
  { observables }: Result,
  scatter: Scatter,
  name: string,
): (terms: readonly Term[]) => Estimate {
  const [series, batches] = [observables[name], scatter(name)];
  const beyondSampling = (part: Term["part"]): number[] =>
    series[part === "re" ? "errRe" : "errIm"].map((error, row) =>
      Math.sqrt(Math.max(0, (error ?? 0) ** 2 - norm(batches[part][row]) ** 2)),
    );
  const systematic = { re: beyondSampling("re"), im: beyondSampling("im") };
  return (terms) => {
    const deviations = new Float64Array(batches.re[0].length);
    let [value, bias, truncation] = [0, 0, 0];
    for (const { row, part, weight } of terms) {
      value += weight * (series[part][row] ?? Number.NaN);
      bias += Math.abs(weight) * systematic[part][row];
      truncation += Math.abs(weight) * (series[part === "re" ? "truncErrRe" : "truncErrIm"]?.[row] ?? 0);
      const here = batches[part][row];
      for (let batch = 0; batch < here.length; batch++) deviations[batch] += weight * here[batch];
    }
    return { value, error: Math.hypot(norm(deviations), bias), truncation };
  };
}

/** The trapezoid rule's weight for each of these times. */
export const trapezoid = (times: readonly number[]): number[] =>
  times.map((time, k) => ((times[k + 1] ?? time) - (times[k - 1] ?? time)) / 2);
