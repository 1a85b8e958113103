import { abs, type Complex, isFiniteNumber } from "../../core/complex.ts";
import { labelsOf } from "../../core/observables.ts";
import { describeModel, VERSION } from "../../core/provenance.ts";
import { RESULT_FORMAT, type Result, type Series, type Trust } from "../../core/result.ts";
import type { Model } from "../../model/model.ts";
import { brief, largest } from "../../runtime/numerics/numbers.ts";
import type { System } from "../fock/system.ts";
import { type Doubt, doubtOf, type Row } from "./convergence.ts";
import { mapOf } from "./phase-space.ts";
import type { Problem } from "./problem.ts";
import type { Outcome } from "./search.ts";

function seriesOf({ rows }: Outcome, k: number): Series {
  const [values, errors] = [rows.map((row) => row.values[k]), rows.map((row) => row.errors?.[k])];
  const column = (entries: readonly (Complex | undefined)[], pick: (entry: Complex) => number) =>
    entries.map((entry) => (entry && isFiniteNumber(entry) ? pick(entry) + 0 : null));
  return {
    re: column(values, ({ re }) => re),
    im: column(values, ({ im }) => im),
    errRe: column(errors, ({ re }) => Math.abs(re)),
    errIm: column(errors, ({ im }) => Math.abs(im)),
  };
}

function symptomOf({ observables, mapped }: Problem, { errors }: Row, doubt: Doubt): string {
  switch (doubt.kind) {
    case "unchecked":
      return "no second cutoff was there to compare with";
    case "crowding":
      return `the states at the cutoff hold ${brief(doubt.amount)} of the population`;
    case "visits":
      return `up to ${brief(doubt.amount)} of the population may have left through the cutoff`;
    case "change": {
      const error = errors?.[doubt.observable];
      const amount = error && isFiniteNumber(error) ? ` by ${abs(error).toExponential(1)}` : "";
      const names = [...observables.map(({ name }) => name), ...mapped.map(({ name }) => `the state of ${name}`)];
      return `${names[doubt.observable]} changes${amount} with the cutoff or the step`;
    }
  }
}

function verdictOf(problem: Problem, outcome: Outcome, isSteady: boolean): Pick<Trust, "reliableUntil" | "reasons"> {
  const { times } = problem;
  for (const [output, row] of outcome.rows.entries()) {
    const doubt = doubtOf(row, outcome);
    if (!doubt) continue;
    const when = isSteady ? "" : `at t = ${brief(times[output], 6)} `;
    return {
      reliableUntil: output === 0 ? null : times[output - 1],
      reasons: [`The result has not converged: ${when}${symptomOf(problem, row, doubt)}. ${outcome.advice}`],
    };
  }
  return { reliableUntil: times[times.length - 1], reasons: [] };
}

export function resultOf(model: Model, system: System, problem: Problem, outcome: Outcome, isSteady: boolean): Result {
  const { times, observables } = problem;
  const series = observables.map((observable, k) => ({ ...seriesOf(outcome, k), ...labelsOf(observable, times) }));
  const changes = series.flatMap(({ errRe, errIm }) =>
    errRe.map((error, output) => Math.hypot(error ?? 0, errIm[output] ?? 0)),
  );
  const { basis, frame } = outcome.solution;
  const cutoffs = basis.highest().map((quanta, mode) => [system.modeNames[mode], quanta]);
  const verdict = verdictOf(problem, outcome, isSteady);
  const maps = problem.mapped.map(({ name }, k) => [
    name,
    mapOf(name, outcome.rows[times.length - 1].states[k], verdict.reasons.length === 0),
  ]);
  return {
    format: RESULT_FORMAT,
    version: VERSION,
    time: times,
    observables: Object.fromEntries(observables.map(({ name }, k) => [name, series[k]])),
    trust: {
      ...verdict,
      diverged: times.map(() => 0),
      ess: times.map(() => 1),
      paretoK: times.map(() => null),
    },
    run: {
      method: "exact",
      ...{ backend: "exact", gauge: "none", trajectories: 0, dt: null, seed: null, threads: 1 },
      cutoff: Object.fromEntries(cutoffs),
      ...(frame.fields.length > 0 && { displaced: frame.fields.map(({ mode }) => system.modeNames[mode]) }),
      ...(isSteady && { steady: true }),
      cutoffChange: outcome.rows[0].errors && largest(changes),
    },
    model: describeModel(model, system.environment),
    ...(maps.length > 0 && { phaseSpace: Object.fromEntries(maps) }),
  };
}
