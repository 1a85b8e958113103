/** How fast each kind of term in the equations is, which sets the first guess of the step and the gauge's unit of time. */

import { tooBrief } from "../../core/cells.ts";
import { ascending, evenSelection, type Stretch } from "../../core/curve.ts";
import type { Description } from "../../core/description.ts";
import type { Environment } from "../../core/environment.ts";
import type { Lowered, Part, RateTerm, Recipe } from "../../core/recipe.ts";
import { joinScopes } from "../../core/scalar.ts";
import { type Coefficient, cellEdges, jumpTimes, outputTimes, peakTimes, SAME_TIME } from "../../core/times.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import { clamp, largest, range, sum } from "../numerics/numbers.ts";
import { findBursts, intervalAt } from "./bursts.ts";
import type { CoefficientRows } from "./rows.ts";
import { type Profile, shareOf, withoutIdleIndices } from "./site-shares.ts";

/** The part of `Inputs` that is read here. */
interface Coefficients {
  readonly description: Description;
  readonly lowered: Lowered;
  readonly environment: Environment;
  rowsOf(part: Part): CoefficientRows;
}

export type Rates = Readonly<Record<RateTerm["kind"] | "nonlinearLoss" | "variation", number>>;

/** A stretch that takes steps of its own, so that a narrow pulse does not set the step of the whole run. */
export interface Burst extends Stretch {
  readonly dt: number;
}

/** Where steps must end, and where they must be finer. */
export interface Pacing {
  /** The times at which a coefficient jumps or has a kink. */
  readonly jumps: readonly number[];
  readonly bursts: readonly Burst[];
  /** The step outside the bursts that goes with the steps inside them. */
  readonly dt: number;
}

/** A term with the sizes of its coefficient. */
export interface MeasuredTerm extends RateTerm {
  readonly varies: boolean;
  readonly variation: number;
  readonly strength: number;
  readonly loss: number;
}

/** How the coefficients change over a run. */
export interface TimeDependence extends Pacing {
  /** Each with the width of its narrowest cell, and the step that its rates allow. */
  readonly bursts: readonly (Burst & { readonly narrowest: number; readonly allowed: number })[];
  /** Of the cells of the drives, and of all other coefficients. */
  readonly edges: Readonly<Record<"drives" | "others", readonly number[]>>;
  /** Outside the bursts. */
  readonly terms: readonly MeasuredTerm[];
  /** Their rates, as a function of the modes' occupations. */
  readonly ratesAt: (occupation: readonly number[], profile?: Profile) => Rates;
}

/** The time at which a coefficient is taken, and how fast it changes relative to its size. */
interface Extreme {
  readonly peak: number;
  readonly variation: number;
}

const TIME_SAMPLES = 4096;
const SAMPLED_ROWS = 16;
const SAMPLED_CELLS = 64;
/** A cell is up to a radian of a wave. */
export const STEPS_IN_CELL = 4;
/** A rate times a time. */
const LOST_AREA = 1e-4;
/** As a share of the run: well above SAME_TIME, so that a timeline does not merge two such times. */
const DISTINCT = 1e-9;

export const changingParts = ({ rates }: Pick<Recipe, "rates">): Part[] =>
  rates.map(({ part }) => part).filter(({ value }) => dependsOnTime(value));

const coefficientsOf = (rates: readonly RateTerm[]): Coefficient[] =>
  changingParts({ rates }).map(({ free, scope, value }) => ({ scope: joinScopes(free, scope), value }));

/** Where a coefficient is largest, and its fastest change, apart from jumps and bursts. */
function extremeOf(
  rows: CoefficientRows,
  until: number,
  jumps: readonly number[],
  bursts: readonly Stretch[],
): Extreme {
  const gap = until / TIME_SAMPLES;
  const skipped = range(TIME_SAMPLES).map((k) => intervalAt(bursts, (k + 0.5) * gap) !== undefined);
  const broken = new Set(jumps.map((time) => Math.round(time / gap)));
  let [peak, top, steepest] = [(Math.max(0, skipped.indexOf(false)) + 0.5) * gap, 0, 0];
  for (const row of evenSelection(range(rows.count), SAMPLED_ROWS)) {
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

function measureTerms(inputs: Coefficients, extreme: (rows: CoefficientRows) => Extreme): MeasuredTerm[] {
  return inputs.lowered.recipe.rates.map((term) => {
    const rows = inputs.rowsOf(term.factors ? term.part : withoutIdleIndices(term.part, inputs.environment));
    const { peak, variation } = rows.varies ? extreme(rows) : { peak: 0, variation: 0 };
    // A nonlinear loss counts double: it is stiffer than a phase shift.
    const strength = strengthOf(rows, peak, term.kind === "interaction" ? 2 : 1, 1);
    const loss = term.kind === "interaction" ? strengthOf(rows, peak, 1, 0) : 0;
    return { ...term, varies: rows.varies, variation, strength, loss };
  });
}

/** The largest rate at which these terms together change any one variable. */
export function fastestRate(terms: readonly MeasuredTerm[], occupation: readonly number[]): number {
  const totals = new Map<string, number>();
  for (const { variable, strength, powers } of terms) {
    const rate = powers.reduce((total, power, mode) => total * occupation[mode] ** (power / 2), strength);
    totals.set(variable, (totals.get(variable) ?? 0) + rate);
  }
  return largest(totals.values());
}

export function ratesOf(terms: readonly MeasuredTerm[], occupation: readonly number[]): Rates {
  const fastest = (kind: RateTerm["kind"]): number =>
    fastestRate(
      terms.filter((term) => term.kind === kind),
      occupation,
    );
  return {
    detuning: fastest("detuning"),
    coupling: fastest("coupling"),
    interaction: fastest("interaction"),
    nonlinearLoss: largest(terms.map(({ loss }) => loss)),
    noise: fastest("noise"),
    drive: fastest("drive"),
    variation: largest(terms.map(({ variation }) => variation)),
  };
}

export const unitOccupations = ({ description }: Coefficients): number[] => description.modes.map(() => 1);

export const narrowestOf = (cells: readonly Stretch[]): number =>
  cells.reduce((least, { start, end }) => Math.min(least, end - start), Infinity);

const middleOf = ({ start, end }: Stretch): number => (start + end) / 2;

function burstOf(inputs: Coefficients, cells: readonly Stretch[]): TimeDependence["bursts"][number] {
  const [{ start }, { end }] = [cells[0], cells[cells.length - 1]];
  const times = evenSelection(cells, SAMPLED_CELLS).map(middleOf);
  const terms = measureTerms(inputs, (rows) => {
    const strengths = times.map((time) => strengthOf(rows, time, 1, 1));
    return { peak: times[Math.max(0, strengths.indexOf(largest(strengths)))], variation: 0 };
  });
  const [narrowest, allowed] = [narrowestOf(cells), firstStep(ratesOf(terms, unitOccupations(inputs)), end - start)];
  return { start, end, narrowest, allowed, dt: Math.min(allowed, narrowest / STEPS_IN_CELL) };
}

/** A timeline merges times that are very close. That may lose the edge of a pulse, but not the pulse. */
function checkResolution(parts: readonly CoefficientRows[], bursts: readonly Stretch[], until: number): void {
  const area = (burst: Stretch): number =>
    (burst.end - burst.start) * largest(parts.map((rows) => strengthOf(rows, middleOf(burst), 1, 1)));
  const lost = bursts.find((burst) => burst.end - burst.start <= SAME_TIME * until && area(burst) > LOST_AREA);
  if (lost) throw tooBrief(lost.start, until);
}

export function timeDependenceOf(inputs: Coefficients, until: number): TimeDependence {
  const { rates } = inputs.lowered.recipe;
  const jumps = jumpTimes(coefficientsOf(rates), inputs.environment, until);
  const [drives, others] = [true, false].map((isDrive) =>
    cellEdges(coefficientsOf(rates.filter(({ kind }) => (kind === "drive") === isDrive)), inputs.environment, until),
  );
  const bursts = findBursts([...drives, ...others], jumps, until).map((cells) => burstOf(inputs, cells));
  checkResolution(changingParts(inputs.lowered.recipe).map(inputs.rowsOf), bursts, until);
  const terms = measureTerms(inputs, (rows) => extremeOf(rows, until, jumps, bursts));
  const ratesAt = (occupation: readonly number[], profile?: Profile): Rates => {
    const weakened = (term: MeasuredTerm): MeasuredTerm =>
      profile && term.factors
        ? { ...term, strength: term.strength * shareOf(term, inputs.rowsOf(term.part), profile) }
        : term;
    return ratesOf(terms.map(weakened), occupation);
  };
  const dt = firstStep(ratesAt(unitOccupations(inputs)), until);
  return { jumps, bursts, edges: { drives, others }, terms, ratesAt, dt };
}

/** Even times, and about as many of the coefficients' jumps and peaks, near which a pulsed mode has its largest occupation. */
export function snapshotTimes(inputs: Coefficients, jumps: readonly number[], until: number, count: number): number[] {
  const marks = ascending([
    ...jumps,
    ...peakTimes(coefficientsOf(inputs.lowered.recipe.rates), inputs.environment, until),
  ]);
  const times = ascending([...outputTimes(until, until / count), ...evenSelection(marks, 2 * count)]);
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
