/** The mean of results over samples of the disorder. */
import { UsageError } from "../core/errors.ts";
import type { Column, Result, Series, Trust } from "../core/result.ts";
import type { Scatter } from "../runtime/5-statistics/result.ts";
import { sum } from "../runtime/numerics/numbers.ts";
import { meanMap } from "./map-average.ts";
import { across, meanColumn, meanError } from "./sample-mean.ts";

export function meanSeries(all: readonly Series[], isExact: boolean): Series {
  const of = (part: "re" | "im" | "errRe" | "errIm") => all.map((series) => series[part]);
  const optional = (["stepErrRe", "stepErrIm", "truncErrRe", "truncErrIm"] as const)
    .filter((part) => all.some((series) => series[part]))
    .map((part) => [part, meanColumn(all.map((series) => series[part] ?? series.re.map(() => 0)))]);
  return {
    ...all[0],
    ...Object.fromEntries(optional),
    re: meanColumn(of("re")),
    im: meanColumn(of("im")),
    errRe: meanError(of("re"), of("errRe"), isExact ? of("errRe") : all.map(({ stepErrRe }) => stepErrRe)),
    errIm: meanError(of("im"), of("errIm"), isExact ? of("errIm") : all.map(({ stepErrIm }) => stepErrIm)),
  };
}

/** The mean lasts as long as its worst sample: leaving that one out would bias it. */
function worstTrust(all: readonly Trust[]): Trust {
  const reach = ({ reliableUntil }: Trust): number => reliableUntil ?? -Infinity;
  const worst = all.reduce((a, b) =>
    reach(b) < reach(a) || (reach(b) === reach(a) && a.reasons.length === 0) ? b : a,
  );
  const failed = all.filter(({ reasons }) => reasons.length > 0).length;
  const opening = `${failed} of ${all.length} realisations cannot be trusted to the end. What follows is for the worst, number ${all.indexOf(worst) + 1}.`;
  const extreme = (part: "ess" | "paretoK", pick: (x: number, y: number) => number): Column =>
    across(
      all.map((trust) => trust[part]),
      (values) => values.reduce((x, y) => pick(x, y)),
    );
  return {
    reliableUntil: worst.reliableUntil,
    reasons: failed > 0 ? [opening, ...worst.reasons] : [],
    diverged: worst.diverged.map((_, row) => sum(all.map(({ diverged }) => diverged[row]))),
    ess: extreme("ess", Math.min),
    paretoK: extreme("paretoK", Math.max),
  };
}

/** The samples stand where a run has its bins, for the errors of sums over time. */
export const scatterAcross =
  (results: readonly Result[]): Scatter =>
  (name) => {
    const [re, im] = (["re", "im"] as const).map((part) => {
      const columns = results.map(({ observables }) => observables[name][part]);
      const divisor = Math.sqrt(results.length * (results.length - 1));
      return meanColumn(columns).map((mean, row) =>
        Float64Array.from(columns, (column) => (mean === null ? 0 : ((column[row] ?? 0) - mean) / divisor)),
      );
    });
    return { re, im };
  };

const layoutOf = ({ time, observables }: Result): string => JSON.stringify([time, Object.keys(observables)]);

export function checkAlike(result: Result, first: Result): void {
  if (layoutOf(result) !== layoutOf(first))
    throw new UsageError("The samples differ in their observables or output times, so they have no mean.");
}

/** Of two or more results with the same times and observables. */
export function disorderAverage(results: readonly Result[]): Result {
  const [first] = results;
  const observables = Object.keys(first.observables).map((name) => [
    name,
    meanSeries(
      results.map((result) => result.observables[name]),
      first.run.backend === "exact",
    ),
  ]);
  const maps = Object.keys(first.phaseSpace ?? {}).map((name) => [
    name,
    meanMap(
      name,
      results.flatMap(({ phaseSpace }) => phaseSpace?.[name] ?? []),
    ),
  ]);
  return {
    ...first,
    ...(first.phaseSpace && { phaseSpace: Object.fromEntries(maps) }),
    observables: Object.fromEntries(observables),
    trust: worstTrust(results.map(({ trust }) => trust)),
    run: { ...first.run, realisations: results.length },
  };
}
