/**
 * The first guess of the step in a run that would be long at `firstStep`. Linear terms and drives are integrated
 * exactly, so it resolves them only as far as the twins need to see how they mix with the other terms.
 */

import { stretchesBetween } from "../../core/curve.ts";
import { groupBy } from "../../core/group.ts";
import { largest, sum } from "../numerics/numbers.ts";
import type { Inputs } from "./inputs.ts";
import { sumParts } from "./rows.ts";
import {
  fastestRate,
  firstStep,
  type MeasuredTerm,
  narrowestOf,
  type Pacing,
  ratesOf,
  STEPS_IN_CELL,
  unitOccupations,
} from "./time-scales.ts";

/** A run of fewer steps than this is cheap as it is, and a coarse one takes no fewer than that. */
const STEPS = { long: 1024, fewest: 256 };
/** With more steps than this, even a block of trajectories is worth saving. */
export const VERY_LONG = 2 ** 15;
/** A run of up to this many steps keeps its control variate, without which its errors may be many times larger. */
export const CONTROLLED_STEPS = 2 ** 14;
/** The saving that is worth a less certain guess, and the one that is worth the loss of the control variate. */
const LEAST_SAVING = { probed: 3, unprobed: 16 };
/**
 * In a step: for a variable that the split terms use or change, for any other, and for a drive. Harmonics stay below a
 * whole turn, where a step and its half could go wrong alike.
 */
const RADIANS = { split: 1, linear: 2, drive: 1.5 };
/** A cell of a wave is under 0.8 radians. */
const CELLS_IN_STEP = 2;

const isZero = ({ strength, varies }: MeasuredTerm): boolean => strength === 0 && !varies;
const isExact = ({ kind, varies }: MeasuredTerm): boolean => kind === "drive" || (kind === "detuning" && !varies);
const isAdditiveNoise = ({ kind, powers, varies }: MeasuredTerm): boolean =>
  kind === "noise" && sum(powers) === -2 && !varies;
/** A detuning that other modes set, as a mirror does that of its cavity. The step takes its exponential. */
const isShift = ({ kind, isProportional, powers, mode }: MeasuredTerm): boolean =>
  kind === "interaction" && isProportional && powers[mode] === 0;

/** The terms that are split from the exact linear half steps. */
const splitTerms = (inputs: Inputs, until: number): MeasuredTerm[] =>
  inputs.timeDependence(until).terms.filter((term) => !isZero(term) && !isExact(term));

/** Whether nothing but the exact half steps reads the state. No drive then needs to be resolved. */
export const isLinear = (inputs: Inputs, until: number): boolean => splitTerms(inputs, until).every(isAdditiveNoise);

/** The least rate at which one variable's linear terms damp it, whatever the others do. */
export function dampingOf(inputs: Inputs, terms: readonly MeasuredTerm[]): number {
  const growths = terms.map(({ isProportional, part, strength }) => {
    const values = sumParts([inputs.rowsOf(part)], 0);
    return isProportional
      ? largest(
          values.filter((_, k) => k % 2 === 0),
          -Infinity,
        )
      : strength;
  });
  return -sum(growths);
}

function coarseStep(inputs: Inputs, until: number, occupation: readonly number[]): number {
  const { terms } = inputs.timeDependence(until);
  const split = splitTerms(inputs, until);
  const isSplit = (mode: number): boolean => split.some((term) => term.mode === mode || term.powers[mode] !== 0);
  const linear = terms.filter(({ kind }) => kind === "detuning");
  const slow = ratesOf(
    split.filter((term) => !isShift(term) && !isAdditiveNoise(term)),
    occupation,
  );
  const fast = [linear.filter(({ mode }) => isSplit(mode)), split.filter(isShift)].map((each) =>
    fastestRate(each, occupation),
  );
  const variation = (chosen: readonly MeasuredTerm[]): number => largest(chosen.map((term) => term.variation));
  const dt = Math.min(
    firstStep({ ...slow, detuning: 0, variation: variation(split) }, until),
    RADIANS.split / largest(fast),
    until / STEPS.fewest,
  );
  if (isLinear(inputs, until)) return dt;
  // A variable that forgets its past within a step cannot come into resonance with the steps.
  const ringing = groupBy(linear, ({ variable }) => variable).filter((own) => dampingOf(inputs, own) * dt < 1);
  return Math.min(dt, RADIANS.linear / fastestRate(ringing.flat(), occupation), RADIANS.drive / variation(terms));
}

export function coarsePacing(inputs: Inputs, until: number): Pacing {
  const { jumps, bursts, edges } = inputs.timeDependence(until);
  const undriven = narrowestOf(stretchesBetween(edges.others)) / STEPS_IN_CELL;
  const relaxed = bursts.map(({ start, end, dt, narrowest, allowed }) => ({
    start,
    end,
    dt: Math.max(dt, Math.min(allowed, CELLS_IN_STEP * narrowest, undriven)),
  }));
  return {
    jumps,
    bursts: isLinear(inputs, until) ? [] : relaxed,
    dt: coarseStep(inputs, until, unitOccupations(inputs)),
  };
}

/** Roughly, since steps also end on the outputs. */
const stepCount = ({ bursts, jumps }: Pacing, until: number, dt: number): number =>
  until / dt +
  jumps.length +
  sum(bursts.map((burst) => (burst.end - burst.start) * Math.max(0, 1 / burst.dt - 1 / dt)));

/** The coarse step, or the user's own, if a run with this many outputs would be much shorter for it. */
export function worthwhileCoarseStep(
  inputs: Inputs,
  until: number,
  occupation: readonly number[],
  outputs: number,
  fixedDt: number | null = null,
): number | null {
  const dependence = inputs.timeDependence(until);
  const rates = dependence.ratesAt(occupation);
  const usual = stepCount(dependence, until, firstStep(rates, until));
  if (usual <= STEPS.long) return null;
  const dt = fixedDt ?? coarseStep(inputs, until, occupation);
  const saving = usual / Math.max(outputs, stepCount(coarsePacing(inputs, until), until, dt));
  const losesControl = isLinear(inputs, until) && rates.noise > 0;
  return (losesControl ? usual > CONTROLLED_STEPS && saving >= LEAST_SAVING.unprobed : saving >= LEAST_SAVING.probed)
    ? dt
    : null;
}
