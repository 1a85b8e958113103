import { UsageError } from "../../core/errors.ts";
import type { Column, Result, Series, Trust } from "../../core/result.ts";

export interface ComparedSeries {
  /** The exact values. */
  readonly re: Column;
  readonly im: Column;
  /** (simulated − exact) in standard errors, with any truncation error; null where either does not exist. */
  readonly deviationRe: Column;
  readonly deviationIm: Column;
}

export interface ExactComparison {
  readonly observables: Readonly<Record<string, ComparedSeries>>;
  /** The largest deviation over the times at which both results can be believed. */
  readonly largest: { readonly name: string; readonly time: number; readonly deviation: number } | null;
  /** Of the exact solution. */
  readonly trust: Trust;
}

/** Values without sampling error, as at t = 0, still differ by rounding. */
const ROUNDING = { relative: 1e-7, absolute: 1e-12 };

function deviations(simulated: Series, exact: Series, part: "re" | "im"): Column {
  const errors = part === "re" ? "errRe" : "errIm";
  return simulated[part].map((value, k) => {
    const [truth, error] = [exact[part][k], simulated[errors][k]];
    if (value === null || truth === null || error === null) return null;
    const rounding =
      ROUNDING.absolute * (simulated.unit ?? 1) + ROUNDING.relative * Math.hypot(exact.re[k] ?? 0, exact.im[k] ?? 0);
    const truncation = simulated[part === "re" ? "truncErrRe" : "truncErrIm"]?.[k] ?? 0;
    return (value - truth) / Math.hypot(error, truncation, exact[errors][k] ?? 0, rounding);
  });
}

export function compareWithExact(
  result: Result,
  exact: Pick<Result, "time" | "observables" | "trust">,
): ExactComparison {
  const names = Object.keys(result.observables);
  if (result.time.join() !== exact.time.join() || !names.every((name) => Object.hasOwn(exact.observables, name))) {
    throw new UsageError(
      "A result can only be compared with an exact solution of the same observables at the same times.",
    );
  }
  const horizon = Math.min(result.trust.reliableUntil ?? -1, exact.trust.reliableUntil ?? -1);
  let largest: ExactComparison["largest"] = null;
  const compared = names.map((name): [string, ComparedSeries] => {
    const [simulated, truth] = [result.observables[name], exact.observables[name]];
    const [deviationRe, deviationIm] = [deviations(simulated, truth, "re"), deviations(simulated, truth, "im")];
    for (const [k, time] of result.time.entries()) {
      const deviation = Math.max(Math.abs(deviationRe[k] ?? 0), Math.abs(deviationIm[k] ?? 0));
      if (time <= horizon && deviationRe[k] !== null && deviation > (largest?.deviation ?? -1))
        largest = { name, time, deviation };
    }
    return [name, { re: truth.re, im: truth.im, deviationRe, deviationIm }];
  });
  return { observables: Object.fromEntries(compared), largest, trust: exact.trust };
}
