import type { Result } from "../../src/core/result.ts";
import { outputsAt } from "../../src/runtime/4-sampling/samples.ts";
import { largest } from "../../src/runtime/numerics/numbers.ts";
import { deviations, type Reference, worstScore } from "../accuracy/compare.ts";
import type { Row } from "./lab.ts";

/** In standard errors. */
const WRONG = 4;

const upTo = (result: Result, reliableUntil: number): Result => ({
  ...result,
  trust: { ...result.trust, reliableUntil },
});

function atTimes(exact: Result, times: readonly number[]): Reference {
  const rows = outputsAt(exact.time, times);
  const picked = Object.entries(exact.observables).map(([name, { re, im }]) => [
    name,
    { re: rows.map((row) => re[row]), im: rows.map((row) => im[row]) },
  ]);
  return { time: times, observables: Object.fromEntries(picked) };
}

/** A run against the exact solution, at all its times, whether it calls them reliable or not. */
export function summary(result: Result, exact: Result, observables: readonly string[]): Row {
  const reference = atTimes(exact, result.time);
  const until = (time: number) =>
    deviations(upTo(result, time), reference).filter(({ observable }) => observables.includes(observable));
  const all = until(Number.POSITIVE_INFINITY);
  const errors = observables.map((name) => [
    `largest error of ${name}`,
    largest(all.filter(({ observable }) => observable === name).map(({ error }) => error)),
  ]);
  return {
    "reliable until": result.trust.reliableUntil,
    "first 4σ off": result.time.find((time) => worstScore(until(time)) > WRONG) ?? null,
    "largest deviation, σ": worstScore(all),
    ...Object.fromEntries(errors),
    "largest k̂": largest(result.trust.paretoK.map((shape) => shape ?? 0)),
  };
}
