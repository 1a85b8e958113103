import { abs, type Complex, isFiniteNumber, subtract } from "../../core/complex.ts";
import { describeModel, VERSION } from "../../core/provenance.ts";
import { RESULT_FORMAT, type Result, type Series, type Trust } from "../../core/result.ts";
import type { Model } from "../../model/model.ts";
import { occupationsOf } from "../fock/ket.ts";
import type { System } from "../fock/system.ts";
import { MOST_STATES } from "./basis.ts";
import type { Problem } from "./problem.ts";
import { firstUnsettled, hasSettled, type Outcome } from "./search.ts";

const ADVICE: Readonly<Record<Outcome["limit"], string>> = {
  cutoff: "Raise --cutoff, or leave it out to have it raised until the result has converged.",
  size: `The next cutoff is past the limit of ${MOST_STATES} states; use fewer sites or quanta, or \`lindc run\`.`,
  precision: "Finer steps do not help: the value is lost in rounding errors.",
};

/** The error of a value is its change from the reference. */
function seriesOf({ solution, reference }: Outcome, k: number): Series {
  const values = solution.values.map((row) => row[k]);
  const changes = values.map((value, output) => reference && subtract(value, reference.values[output][k]));
  const column = (entries: readonly (Complex | null)[], pick: (entry: Complex) => number) =>
    entries.map((entry) => (entry && isFiniteNumber(entry) ? pick(entry) + 0 : null));
  return {
    re: column(values, ({ re }) => re),
    im: column(values, ({ im }) => im),
    errRe: column(changes, ({ re }) => Math.abs(re)),
    errIm: column(changes, ({ im }) => Math.abs(im)),
  };
}

function verdictOf(
  { times, observables }: Problem,
  { solution, reference, limit }: Outcome,
): Pick<Trust, "reliableUntil" | "reasons"> {
  if (!reference)
    return { reliableUntil: null, reasons: [`No second cutoff was there to compare with. ${ADVICE[limit]}`] };
  const output = firstUnsettled(solution, reference);
  if (output < 0) return { reliableUntil: times[times.length - 1], reasons: [] };
  const [values, others] = [solution.values[output], reference.values[output]];
  const k = values.findIndex((value, n) => !hasSettled(value, others[n]));
  const change = k < 0 ? Number.NaN : abs(subtract(values[k], others[k]));
  const symptom =
    k < 0
      ? `the states at the cutoff hold ${solution.crowdingUntil[output].toPrecision(2)} of the population`
      : `${observables[k].name} changes${Number.isFinite(change) ? ` by ${change.toExponential(1)}` : ""} with the cutoff or the step`;
  return {
    reliableUntil: output === 0 ? null : times[output - 1],
    reasons: [`The result has not converged: at t = ${times[output]} ${symptom}. ${ADVICE[limit]}`],
  };
}

export function resultOf(model: Model, system: System, problem: Problem, outcome: Outcome): Result {
  const { times, observables } = problem;
  const series = observables.map(({ site }, k) => ({ ...seriesOf(outcome, k), ...(site && { site }) }));
  const changes = series.flatMap(({ errRe, errIm }) =>
    errRe.map((error, output) => Math.hypot(error ?? 0, errIm[output] ?? 0)),
  );
  const occupations = outcome.solution.basis.states.map(occupationsOf);
  const cutoffs = system.modeNames.map((name, mode) => [name, Math.max(...occupations.map((state) => state[mode]))]);
  return {
    format: RESULT_FORMAT,
    version: VERSION,
    time: times,
    observables: Object.fromEntries(observables.map(({ name }, k) => [name, series[k]])),
    trust: {
      ...verdictOf(problem, outcome),
      diverged: times.map(() => 0),
      ess: times.map(() => 1),
      paretoK: times.map(() => null),
    },
    run: {
      ...{ backend: "exact", gauge: "none", trajectories: 0, dt: null, seed: null, threads: 1 },
      cutoff: Object.fromEntries(cutoffs),
      cutoffChange: outcome.reference && changes.reduce((a, b) => Math.max(a, b), 0),
    },
    model: describeModel(model, system.environment),
  };
}
