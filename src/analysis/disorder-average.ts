/** The mean of results over samples of the disorder. */
import type { Column, Result, Series, Trust } from "../core/result.ts";
import { norm, sum } from "../runtime/numerics/numbers.ts";

const mean = (values: readonly number[]): number => sum(values) / values.length;

/** Row by row. Where one sample has no value, there is none. */
const across = (columns: readonly Column[], join: (values: number[], row: number) => number): Column =>
  columns[0].map((_, row) => {
    const values = columns.flatMap((column) => column[row] ?? []);
    return values.length < columns.length ? null : join(values, row);
  });

/**
 * The scatter of the samples holds their sampling errors already, so those only bound it from below. The errors from
 * the step, or from the cutoff of an exact solution, may have one sign in all samples, and do not average out.
 */
function errorOf(
  values: readonly Column[],
  errors: readonly Column[],
  systematic: readonly (Column | undefined)[],
): Column {
  const count = values.length;
  return across(values, (found, row) => {
    const centre = mean(found);
    const scatter = norm(Float64Array.from(found, (value) => value - centre)) / Math.sqrt(count * (count - 1));
    const shared = systematic.map((column) => column?.[row] ?? 0);
    const sampling = errors.map((column, k) => Math.sqrt(Math.max(0, (column[row] ?? 0) ** 2 - shared[k] ** 2)));
    return Math.hypot(Math.max(scatter, norm(Float64Array.from(sampling)) / count), mean(shared));
  }).map((error, row) => (errors.some((column) => column[row] === null) ? null : error));
}

function meanSeries(all: readonly Series[], isExact: boolean): Series {
  const of = (part: "re" | "im" | "errRe" | "errIm") => all.map((series) => series[part]);
  const optional = (["stepErrRe", "stepErrIm", "truncErrRe", "truncErrIm"] as const)
    .filter((part) => all.some((series) => series[part]))
    .map((part) => [
      part,
      across(
        all.map((series) => series[part] ?? series.re.map(() => 0)),
        mean,
      ),
    ]);
  return {
    ...all[0],
    ...Object.fromEntries(optional),
    re: across(of("re"), mean),
    im: across(of("im"), mean),
    errRe: errorOf(of("re"), of("errRe"), isExact ? of("errRe") : all.map(({ stepErrRe }) => stepErrRe)),
    errIm: errorOf(of("im"), of("errIm"), isExact ? of("errIm") : all.map(({ stepErrIm }) => stepErrIm)),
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
  return {
    ...first,
    observables: Object.fromEntries(observables),
    trust: worstTrust(results.map(({ trust }) => trust)),
    run: { ...first.run, realisations: results.length },
  };
}
