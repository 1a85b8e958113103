/** What is kept of a simulation: sums over the trajectories of each bin, at each output time. */
import { range } from "../numerics/numbers.ts";

/** Fewer independent bins give no usable error bar. */
export const FEWEST_BINS = 32;

/** Places in a row. The first five are the weight sums, as the kernel `weigh` gives them. */
export const WEIGHT = 0;
export const ABSOLUTE_WEIGHT = 1;
export const SQUARED_WEIGHT = 2;
export const DIVERGED = 3;
export const LOST_WEIGHT = 4;
export const TRAJECTORIES = 5;
export const EXPECTATIONS = 6;

/** A row goes on with complex numbers: the expectations, their control variates if any, the tracked moments, their residuals. */
export interface TallyShape {
  readonly outputs: number;
  /** The number of rows of each expectation. */
  readonly expectations: readonly number[];
  readonly controlled: boolean;
  /** The names of the tracked moments. */
  readonly moments: readonly string[];
  /** Set if the averages come from symmetric order. */
  readonly symmetric?: true;
  /**
   * With very many outputs, only every so many and the last are checked. Of the moments a row then keeps just the
   * weight's real residual, and behind the rows a bin has one with all moments for each checked output.
   */
  readonly checkEvery?: number;
}

export interface Tally {
  readonly shape: TallyShape;
  /** Each bin holds one row an output. */
  readonly bins: readonly Float64Array[];
}

export interface RowLayout {
  /** Where each expectation starts. */
  readonly starts: readonly number[];
  /** The reals that all expectations take; a control variate lies this far behind its expectation. */
  readonly span: number;
  readonly moments: number;
  readonly residuals: number;
  readonly length: number;
}

export function rowLayout({ expectations, controlled, moments, checkEvery }: TallyShape): RowLayout {
  let span = 0;
  const starts = expectations.map((rows) => {
    span += 2 * rows;
    return EXPECTATIONS + span - 2 * rows;
  });
  const first = EXPECTATIONS + (controlled ? 2 : 1) * span;
  if (checkEvery) return { starts, span, moments: first, residuals: first, length: first + 1 };
  return { starts, span, moments: first, residuals: first + 2 * moments.length, length: first + 4 * moments.length };
}

/** The outputs at which the moment equations and the tails are tested. */
export const checkedOutputs = ({ outputs, checkEvery = 1 }: Pick<TallyShape, "outputs" | "checkEvery">): number[] =>
  range(Math.ceil((outputs - 1) / checkEvery) + 1).map((check) => Math.min(check * checkEvery, outputs - 1));

export const shapeOfChecks = (shape: TallyShape): TallyShape => ({
  outputs: checkedOutputs(shape).length,
  expectations: [],
  controlled: false,
  moments: shape.moments,
});

export const binLength = (shape: TallyShape): number =>
  shape.outputs * rowLayout(shape).length + (shape.checkEvery ? binLength(shapeOfChecks(shape)) : 0);

/** The part of a tally that has all moments, with one row for each checked output. */
export function checksOf(tally: Tally): Tally {
  const { shape, bins } = tally;
  if (!shape.checkEvery) return tally;
  const start = shape.outputs * rowLayout(shape).length;
  return { shape: shapeOfChecks(shape), bins: bins.map((bin) => bin.subarray(start)) };
}

export const emptyTally = (shape: TallyShape, bins: number): Tally => ({
  shape,
  bins: Array.from({ length: bins }, () => new Float64Array(binLength(shape))),
});

/** The sum of all bins' rows at one output. */
export function totalAt({ bins }: Tally, output: number, { length }: RowLayout): number[] {
  const total: number[] = [];
  for (let place = output * length; total.length < length; place++) {
    let sum = 0;
    for (const bin of bins) sum += bin[place];
    total.push(sum);
  }
  return total;
}
