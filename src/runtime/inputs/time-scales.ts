/** How fast each kind of term in the equations is, which sets the first guess of the step and the gauge's unit of time. */

import type { Description } from "../../core/description.ts";
import type { Environment } from "../../core/environment.ts";
import type { Lowered, Part, RateTerm, Recipe } from "../../core/recipe.ts";
import { joinScopes } from "../../core/scalar.ts";
import { ascending } from "../../core/survey.ts";
import { jumpTimes, outputTimes } from "../../core/times.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import { clamp, largest, range, sum } from "../numerics/numbers.ts";
import { findBursts, type Interval, intervalAt } from "./bursts.ts";
import type { CoefficientRows } from "./rows.ts";

/** The part of `Inputs` that is read here. */
interface Coefficients {
  readonly description: Description;
  readonly lowered: Lowered;
  readonly environment: Environment;
  rowsOf(part: Part): CoefficientRows;
}

export type Rates = Readonly<Record<RateTerm["kind"] | "nonlinearLoss" | "variation", number>>;

/** A stretch that takes steps of its own, so that a narrow pulse does not set the step of the whole run. */
export interface Burst extends Interval {
  readonly dt: number;
}

/** How the coefficients change over a run. */
export interface TimeDependence {
  /** The times at which a coefficient jumps or has a kink. */
  readonly jumps: readonly number[];
  readonly bursts: readonly Burst[];
  /** The rates outside the bursts, as a function of the modes' occupations. */
  readonly ratesAt: (occupation: readonly number[]) => Rates;
  /** The step outside the bursts that goes with the steps inside them. */
  readonly dt: number;
}

/** The time at which a coefficient is taken, and how fast it changes relative to its size. */
interface Extreme {
  readonly peak: number;
  readonly variation: number;
}

const TIME_SAMPLES = 4096;
const SAMPLED_ROWS = 16;
/** As a share of the run: well above SAME_TIME, so that a timeline does not merge two such times. */
const DISTINCT = 1e-9;

/** At most `most` of the numbers below `count`. */
function evenSelection(count: number, most: number): number[] {
  const chosen = Math.min(count, most);
  return range(chosen).map((k) => Math.floor(((k + 0.5) * count) / chosen));
}

export const changingParts = ({ rates }: Recipe): Part[] =>
  rates.map(({ part }) => part).filter(({ value }) => dependsOnTime(value));

function jumpsOf(inputs: Coefficients, until: number): number[] {
  const coefficients = changingParts(inputs.lowered.recipe).map(({ free, scope, value }) => ({
    scope: joinScopes(free, scope),
    value,
  }));
  return jumpTimes(coefficients, inputs.environment, until);
}

/** Where a coefficient is largest, and its fastest change, apart from jumps and bursts. */
function extremeOf(
  rows: CoefficientRows,
  until: number,
  jumps: readonly number[],
  bursts: readonly Interval[],
): Extreme {
  const gap = until / TIME_SAMPLES;
  const skipped = range(TIME_SAMPLES).map((k) => intervalAt(bursts, (k + 0.5) * gap) !== undefined);
  const broken = new Set(jumps.map((time) => Math.round(time / gap)));
  let [peak, top, steepest] = [(Math.max(0, skipped.indexOf(false)) + 0.5) * gap, 0, 0];
  for (const row of evenSelection(rows.count, SAMPLED_ROWS)) {
    const values = range(TIME_SAMPLES).map((k) => rows.valueAt(row, (k + 0.5) * gap));
    for (const [k, { re, im }] of values.entries()) {
      if (skipped[k]) continue;
      if (Math.hypot(re, im) > top) [peak, top] = [(k + 0.5) * gap, Math.hypot(re, im)];
      if (k === 0 || skipped[k - 1] || broken.has(k)) continue;
      steepest = Math.max(steepest, Math.hypot(re - values[k - 1].re, im - values[k - 1].im) / gap);
    }
  }
  // The size includes the bursts' mean over the run, or the tiny, steep tail of a pulse would set the step.
  const areas = bursts.map(({ start, end }) => (end - start) * strengthOf(rows, (start + end) / 2, 1, 1));
  const size = Math.max(top, sum(areas) / until);
  return { peak, variation: size > 0 ? steepest / size : 0 };
}

/** The coefficient's largest sum over one element. */
function strengthOf(rows: CoefficientRows, time: number, realWeight: number, imaginaryWeight: number): number {
  const totals = new Float64Array(rows.elementCount);
  for (let row = 0; row < rows.count; row++) {
    const { re, im } = rows.valueAt(row, time);
    totals[rows.elements[row]] += Math.hypot(realWeight * re, imaginaryWeight * im);
  }
  return largest(totals);
}

function ratesWith(inputs: Coefficients, extreme: (rows: CoefficientRows) => Extreme): TimeDependence["ratesAt"] {
  const terms = inputs.lowered.recipe.rates.map((term) => {
    const rows = inputs.rowsOf(term.part);
    const { peak, variation } = rows.varies ? extreme(rows) : { peak: 0, variation: 0 };
    // A nonlinear loss counts double: it is stiffer than a phase shift.
    const strength = strengthOf(rows, peak, term.kind === "interaction" ? 2 : 1, 1);
    return { ...term, variation, strength, loss: term.kind === "interaction" ? strengthOf(rows, peak, 1, 0) : 0 };
  });
  return (occupation) => {
    const fastest = (kind: RateTerm["kind"]): number => {
      const totals = new Map<string, number>();
      for (const { variable, strength, powers } of terms.filter((term) => term.kind === kind)) {
        const rate = powers.reduce((total, power, mode) => total * occupation[mode] ** (power / 2), strength);
        totals.set(variable, (totals.get(variable) ?? 0) + rate);
      }
      return largest(totals.values());
    };
    return {
      detuning: fastest("detuning"),
      coupling: fastest("coupling"),
      interaction: fastest("interaction"),
      nonlinearLoss: largest(terms.map(({ loss }) => loss)),
      noise: fastest("noise"),
      drive: fastest("drive"),
      variation: largest(terms.map(({ variation }) => variation)),
    };
  };
}

export function timeDependenceOf(inputs: Coefficients, until: number): TimeDependence {
  const jumps = jumpsOf(inputs, until);
  const intervals = findBursts(changingParts(inputs.lowered.recipe).map(inputs.rowsOf), jumps, until);
  const ratesAt = ratesWith(inputs, (rows) => extremeOf(rows, until, jumps, intervals));
  const ones = inputs.description.modes.map(() => 1);
  const bursts = intervals.map(({ start, end }) => {
    const rates = ratesWith(inputs, () => ({ peak: (start + end) / 2, variation: 0 }))(ones);
    return { start, end, dt: firstStep(rates, end - start) };
  });
  return { jumps, bursts, ratesAt, dt: firstStep(ratesAt(ones), until) };
}

/** Even times, and about as many of the coefficients' jumps and peaks, near which a pulsed mode has its largest occupation. */
export function snapshotTimes(inputs: Coefficients, jumps: readonly number[], until: number, count: number): number[] {
  const parts = changingParts(inputs.lowered.recipe).map(inputs.rowsOf);
  const peaks = parts.flatMap((rows) =>
    evenSelection(rows.count, SAMPLED_ROWS).flatMap((row) => rows.peaks(row, until)),
  );
  const marks = ascending([...jumps, ...peaks]);
  const chosen = evenSelection(marks.length, 2 * count).map((k) => marks[k]);
  const times = ascending([...outputTimes(until, until / count), ...chosen]);
  return times.filter((time, k) => k === times.length - 1 || times[k + 1] - time > DISTINCT * until);
}

/** The linear part is solved exactly, so it bounds the step only through its splitting from the rest. */
export function firstStep({ detuning, coupling, interaction, noise, variation }: Rates, until: number): number {
  return Math.min(0.05 / Math.max(interaction, noise), 0.1 / coupling, 0.25 / detuning, 0.2 / variation, until / 16);
}

/** How many steps may lie between two probes of the moment equations, if their integral is to stay accurate. */
export function probeStride({ detuning, coupling, interaction, variation }: Rates, dt: number): number {
  return clamp(Math.floor(0.15 / ((detuning + coupling + interaction + variation) * dt)), 1, 8);
}
