/** Ends the reliable stretch where a run and the exact solution disagree. */
import type { ExactCheck, Witness } from "../core/exact-check.ts";
import type { Result, Series } from "../core/result.ts";
import { scoreLimit } from "../runtime/5-statistics/residuals.ts";
import { brief, largest } from "../runtime/numerics/numbers.ts";
import { compareWithExact } from "../verify/exact/comparison.ts";
import { atRows, rowsAt } from "./selection.ts";

/** In standard errors: a disagreement, unless there are so many values that chance gives more; and its onset. */
const [DISAGREEMENT, ONSET] = [5, 3];
/** The share of runs in which chance may pass the limit, with errors from the fewest bins that a large run has. */
const [FALSE_ALARM, BINS] = [0.005, 64];
/** Differences that count for nothing: of the largest value, with and without twins; and of the observable's unit. */
const SLACK = { checked: 1e-4, unchecked: 2e-3, unit: 1e-6 };

type Solution = (Witness & { kind: "solution" })["exact"];

function slackOf({ stepErrRe, unit = 1 }: Series, { re, im }: Pick<Series, "re" | "im">): number {
  const peak = largest(re.map((value, row) => Math.hypot(value ?? 0, im[row] ?? 0)));
  return Math.max(SLACK[stepErrRe ? "checked" : "unchecked"] * peak, SLACK.unit * unit);
}

/** Null if there is no time after the start at which both can be believed. */
export function checkAgainst(whole: Result, exact: Solution): ExactCheck | null {
  const result = whole.time.length === exact.time.length ? whole : atRows(whole, rowsAt(whole, exact.time));
  const until = Math.min(result.trust.reliableUntil ?? 0, exact.trust.reliableUntil ?? 0);
  if (until === 0) return null;
  const times = result.time.filter((time) => time <= until);
  const columns = Object.entries(compareWithExact(result, exact).observables).flatMap(([name, compared]) => {
    const series = result.observables[name];
    const slack = slackOf(series, compared);
    return (["re", "im"] as const).map((part) => {
      const deviations = compared[part === "re" ? "deviationRe" : "deviationIm"];
      const counts = (row: number): boolean => Math.abs((series[part][row] ?? 0) - (compared[part][row] ?? 0)) > slack;
      return { name, scores: times.map((_, row) => (counts(row) ? (deviations[row] ?? 0) : 0)) };
    });
  });
  const limit = Math.max(DISAGREEMENT, scoreLimit(columns.length * times.length, BINS, FALSE_ALARM));
  const [disagreement] = columns
    .flatMap(({ name, scores }) => {
      const row = scores.findIndex((score) => Math.abs(score) > limit);
      if (row < 0) return [];
      const onset = scores.slice(0, row).findLastIndex((score) => score * Math.sign(scores[row]) <= ONSET) + 1;
      return { from: times[onset], time: times[row], name, deviation: Math.abs(scores[row]) };
    })
    .sort((a, b) => a.from - b.from || b.deviation - a.deviation);
  const deviation = largest(columns.flatMap(({ scores }) => scores.map(Math.abs)));
  return { until, deviation, ...(disagreement && { disagreement }) };
}

function reasonsFor(
  { patch }: ExactCheck,
  { time, name, deviation }: NonNullable<ExactCheck["disagreement"]>,
): string[] {
  const off = `${name} is ${brief(deviation)} standard errors from the exact solution`;
  return patch === undefined
    ? [`At t = ${brief(time, 6)}, ${off}.`]
    : [
        `On a patch of ${patch} modes with the same gauge, ${off} at t = ${brief(time, 6)}.`,
        "Try another --seed, which trains another gauge.",
      ];
}

export function witnessed(result: Result, witness: Witness | undefined): Result {
  const exactCheck = witness?.kind === "solution" ? checkAgainst(result, witness.exact) : witness?.check;
  if (!exactCheck) return result;
  const { time, trust } = result;
  const { disagreement } = exactCheck;
  if (!disagreement || disagreement.from > (trust.reliableUntil ?? -1))
    return { ...result, trust: { ...trust, exactCheck } };
  // Times that the solution lacks are believed only up to the last that it has and agrees with.
  const checked = witness?.kind === "solution" ? witness.exact.time : time;
  const reliableUntil = checked.findLast((each) => each < disagreement.from) ?? null;
  return { ...result, trust: { ...trust, reliableUntil, reasons: reasonsFor(exactCheck, disagreement), exactCheck } };
}
