import type { Result } from "../core/result.ts";
import { reliableRows, type SteadyState, type Value } from "../output/documents.ts";
import type { Scatter } from "../runtime/5-statistics/result.ts";
import { combiner, type Term } from "./combination.ts";

/** In standard errors: a change this large within the window is no chance, even among many observables. */
const BEYOND_DOUBT = 4.5;
/** A change below this share of the value only widens the error. */
const TOLERATED_DRIFT = 1e-3;

const mean = (rows: readonly number[], part: Term["part"], sign = 1): Term[] =>
  rows.map((row) => ({ row, part, weight: sign / rows.length }));

function average(
  result: Result,
  scatter: Scatter,
  name: string,
  rows: readonly number[],
): { value: Value; drifts: boolean } {
  const combine = combiner(result, scatter, name);
  const half = Math.floor(rows.length / 2);
  const [re, im] = (["re", "im"] as const).map((part) => {
    const { value, error, truncation } = combine(mean(rows, part));
    const change = combine([...mean(rows.slice(half), part), ...mean(rows.slice(0, half), part, -1)]);
    const drift = half > 0 && Math.abs(change.value) > BEYOND_DOUBT * change.error ? change.value : 0;
    return { value, error: Math.hypot(error, drift), truncation, drift };
  });
  if (!Number.isFinite(re.value + im.value))
    return { value: { re: null, im: null, errRe: null, errIm: null }, drifts: false };
  return {
    value: {
      re: re.value,
      im: im.value,
      errRe: re.error,
      errIm: im.error,
      ...(result.observables[name].truncErrRe && { truncErrRe: re.truncation, truncErrIm: im.truncation }),
    },
    drifts: Math.hypot(re.drift, im.drift) > TOLERATED_DRIFT * Math.hypot(re.value, im.value),
  };
}

/** Averages over the reliable output times from `from` on, and checks that the two halves of that window agree. */
export function steadyState(result: Result, scatter: Scatter, from: number): SteadyState {
  const { time } = result;
  const reliable = reliableRows(result);
  const asked = time.flatMap((t, row) => (t >= from * (1 - 1e-12) ? [row] : []));
  const believed = asked.filter((row) => reliable[row]);
  const rows = believed.length > 0 ? believed : asked;
  const averages = Object.keys(result.observables).map((name) => ({ name, ...average(result, scatter, name, rows) }));
  const drifting = averages.filter(({ drifts }) => drifts).map(({ name }) => name);
  const reasons = [
    believed.length === 0 && "The whole steady window lies past the reliable stretch.",
    believed.length === 1 && "The steady window has one reliable time, too few to tell whether the state has settled.",
    drifting.length > 0 &&
      `The steady average is not settled: ${drifting.slice(0, 4).join(", ")} changed between the halves of the window. Start it later.`,
  ];
  return {
    from: time[rows[0]],
    until: time[rows[rows.length - 1]],
    observables: Object.fromEntries(averages.map(({ name, value }) => [name, value])),
    reasons: reasons.filter((reason) => reason !== false),
  };
}
