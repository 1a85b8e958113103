/** Whether a solution agrees with the one before it. */

import { abs, type Complex, complex, isFiniteNumber, scale, subtract } from "../../core/complex.ts";
import { clamp, largest } from "../../runtime/numerics/numbers.ts";
import { distance, type ReducedState } from "./reduced-state.ts";
import type { EdgeUse, Solution } from "./solution.ts";

/** Populations of an edge: too small to matter, to extrapolate from, too large to believe the result, and to go on. */
export const CROWDING = { negligible: 1e-9, telling: 1e-6, suspect: 1e-3, hopeless: 2e-2 };
/** No extrapolation takes an error below this share of the change. */
const LEAST_SHARE = 0.1;
/** A cutoff is left alone once its effect should be this share of the tolerance. */
const SAFETY = 1e-2;
/** The relative error from such a cutoff: so many times its crowding, and at most so much. */
const UNTESTED = { gain: 1e3, most: 1e-7 };
/** A state's change counts as this times its square, as an amplitude gives a population: 1e-3 is like 1e-5 in a value. */
const STATE_WEIGHT = 10;

export interface CheckedState {
  readonly own: ReducedState;
  readonly reference: ReducedState | null;
  /** The amplitude at the cutoffs that the two share. */
  readonly untested: number;
}

/** The observables at one output time. */
export interface Row {
  readonly values: readonly Complex[];
  /** The changes from the reference, if there is one. */
  readonly errors: readonly Complex[] | null;
  /** The same, over the value or its unit, whichever is larger; and then for each of `states`. */
  readonly relative: readonly number[];
  /** Of the mapped modes, in the last row. */
  readonly states: readonly CheckedState[];
  /** The amplitude at the edges, over that of the reference. Errors of truncation fall at least as fast. */
  readonly fall: number;
  readonly edgeUse: EdgeUse;
}

/** What a result must meet. */
export interface Standard {
  readonly tolerance: number;
  readonly mostVisits: number;
}

/** Why an output time has not converged. */
export type Doubt =
  | { readonly kind: "unchecked" }
  | { readonly kind: "change"; readonly observable: number }
  | { readonly kind: "crowding" | "visits"; readonly amount: number };

function changeOf(value: Complex, other: Complex, unit: number): number {
  if (!isFiniteNumber(value) || !isFiniteNumber(other))
    return isFiniteNumber(value) === isFiniteNumber(other) ? 0 : Number.POSITIVE_INFINITY;
  const change = abs(subtract(value, other));
  return change === 0 ? 0 : change / Math.max(unit, abs(value));
}

/** A cutoff that both solutions share is not tested by their difference. What its edge may hide is added to it. */
const untestedCrowding = ({ basis }: Solution, reference: Solution, { crowding }: EdgeUse): number =>
  largest(crowding.filter((_, k) => basis.cutoffs[k] === reference.basis.cutoffs[k]));

const untestedShare = (solution: Solution, reference: Solution, edgeUse: EdgeUse): number =>
  Math.min(UNTESTED.most, (UNTESTED.gain * untestedCrowding(solution, reference, edgeUse)) / solution.resolution);

/** A projector past a cutoff reads 0 in both solutions. It may hold as much as that edge does. */
const pastCutoffs = ({ basis, projected }: Solution, { crowding }: EdgeUse): number[] =>
  projected.map((quanta) => largest(crowding.filter((_, k) => quanta > basis.cutoffs[k])));

export const rowsOf = (solution: Solution, reference: Solution | null): Row[] =>
  solution.values.map((values, output) => {
    const [units, edgeUse] = [solution.units[output], solution.edgeUse[output]];
    const states = (output === solution.values.length - 1 ? solution.states : []).map((own, k) => ({
      own,
      reference: reference?.states[k] ?? null,
      untested: Math.sqrt(reference ? untestedCrowding(solution, reference, edgeUse) : 0),
    }));
    if (!reference) return { values, errors: null, relative: [], states, fall: 1, edgeUse };
    const others = reference.values[output];
    const [now, before] = [edgeUse, reference.edgeUse[output]].map(({ crowding }) => largest(crowding));
    const share = untestedShare(solution, reference, edgeUse);
    const past = pastCutoffs(solution, edgeUse);
    const errors = values.map((value, k) => {
      const [{ re, im }, hidden] = [subtract(value, others[k]), (share + past[k]) * Math.max(units[k], abs(value))];
      return complex(Math.hypot(re, hidden), Math.hypot(im, value.im === 0 ? 0 : hidden));
    });
    const relative = [
      ...values.map((value, k) => changeOf(value, others[k], units[k]) + past[k]),
      ...states.map(({ own }, k) => STATE_WEIGHT * distance(own, reference.states[k]) ** 2),
    ];
    const fall = before > CROWDING.telling ? clamp(Math.sqrt(now / before), LEAST_SHARE, 1) : 1;
    return { values, errors, relative, states, fall, edgeUse };
  });

/** A change is the error of the reference. This estimates that of the solution itself. */
export const extrapolated = (row: Row): Row => ({
  ...row,
  errors: row.errors?.map((error) => scale(error, row.fall)) ?? null,
  relative: row.relative.map((change) => change * row.fall),
  fall: 1,
});

export function doubtOf({ errors, relative, edgeUse }: Row, { tolerance, mostVisits }: Standard): Doubt | null {
  if (!errors) return { kind: "unchecked" };
  const observable = relative.findIndex((change) => change > tolerance);
  if (observable >= 0) return { kind: "change", observable };
  const [crowding, visits] = [largest(edgeUse.crowding), largest(edgeUse.visits)];
  if (crowding > CROWDING.suspect) return { kind: "crowding", amount: crowding };
  return visits > mostVisits ? { kind: "visits", amount: visits } : null;
}

/** How many output times another solution would have to cover; 0 if all have converged. */
export const unsettledCount = (rows: readonly Row[], standard: Standard): number =>
  1 + rows.findLastIndex((row) => doubtOf(row, standard));

export const largestChange = (rows: readonly Row[]): number => largest(rows.flatMap(({ relative }) => relative));

/**
 * A cutoff whose edge holds less need not be raised again. The first solution has every cutoff raised, so that none goes
 * untested. After that, the last change tells how much a population at the edge matters, as it does to a high moment.
 */
export function harmlessCrowding(solution: Solution, reference: Solution | null, tolerance: number): number {
  if (!reference) return -1;
  const usual = solution.resolution * Math.min(CROWDING.negligible, tolerance * SAFETY ** 2);
  const before = largest(reference.crowding);
  if (reference.basis === solution.basis || before < SAFETY ** 3 * usual) return usual;
  return Math.min(usual, (SAFETY * before * tolerance) / largestChange(rowsOf(solution, reference)));
}
