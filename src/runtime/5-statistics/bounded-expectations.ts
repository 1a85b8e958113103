/** Which expectations hold a parity or a projector, and what a run has seen of them. */
import { abs } from "../../core/complex.ts";
import { CLASSICAL_PEAK } from "../../core/recipe.ts";
import { sum } from "../numerics/numbers.ts";
import type { Estimators, Slope } from "./estimators.ts";

export interface NumberFunctions {
  readonly expectations: readonly { readonly id: number; readonly observable: string }[];
  /** As [output][expectation]: the largest estimator of a single trajectory so far, or 0 if that is of ordinary size. */
  readonly peaks: readonly (readonly number[])[];
  /** How many trajectories were watched for that. */
  readonly watched: number;
  /** The share of trajectories that start on the cross terms of the sites in one product. */
  readonly crossed: number;
  /** The largest |α|² of a cat. */
  readonly largestCat: number;
  /** Whether trajectories differ, and whether every mode holds about a boson at most. */
  readonly isRandom: boolean;
  readonly isDim: boolean;
}

/** Which of `expectations` has this place in a row, or −1. */
export function numberAt(estimators: Estimators, { expectations }: NumberFunctions, place: number): number {
  const owner = estimators.idAt(place);
  return expectations.findIndex(({ id }) => id === owner);
}

/** Up to this, a trajectory's influence on an observable is covered by `unsampledError`, however heavy its tail looks. */
export function ordinarySize(
  estimators: Estimators,
  known: NumberFunctions | undefined,
  slopes: readonly Slope[],
): number {
  if (!known || slopes.some(({ place }) => numberAt(estimators, known, place) < 0)) return 0;
  return CLASSICAL_PEAK * sum(slopes.map(({ place, byRe }) => abs(byRe) * estimators.sizeAt(place)));
}
