/** The phase-space maps of a run, with their errors and the reasons to doubt them. */
import { type Complex, complex } from "../../core/complex.ts";
import { type Grid, mapReason, type PhaseSpaceMap, type Rows, UNRELIABLE_TIME } from "../../core/phase-space.ts";
import { gridFor, gridOver, missedBy, spacingOf } from "../../core/phase-space-grid.ts";
import type { Result } from "../../core/result.ts";
import { brief, largest, range, sum } from "../numerics/numbers.ts";
import { combine, type Estimate, errorOf } from "./estimators.ts";
import { type Cloud, type CloudPair, type Clouds, type Evidence, rounding } from "./evidence.ts";
import { LARGEST_SPIKE, tailLimit } from "./heavy-tails.ts";
import {
  boundsOf,
  eachPoint,
  estimateHusimi,
  LOG_TERM,
  logPeak,
  POINT_LENGTH,
  type Points,
  pointsIn,
  pulledIn,
  weightSizes,
} from "./husimi.ts";
import { FINITE_VARIANCE, paretoShape, tailLength } from "./pareto.ts";
import { blend, isTooLarge, LARGEST_NOISE, LARGEST_TRUNCATION, type Shift, truncationError } from "./truncation.ts";
import { credibleSize } from "./values.ts";

/** Of the peak. Beyond it the map has moved too far for twins to tell how far. */
const LARGEST_STEP_ERROR = 0.1;

const rowsOf = ({ x, y }: Grid, values: readonly number[]): Rows =>
  y.map((_, row) => values.slice(row * x.length, (row + 1) * x.length));

const placesOf = ({ x, y }: Grid): number[] => range(x.length * y.length);

function isNoiseless(points: Points): boolean {
  const first = points.find(({ length }) => length > 0) ?? [];
  return points.every((bin) => bin.every((value, k) => value === first[k % POINT_LENGTH]));
}

/** Where few trajectories land, their scatter misses the ones that did not. So the error is at least what one would add. */
function leastError(points: Points, sharpness: number): number {
  const sizes = weightSizes(points);
  const share = isNoiseless(points) ? 0 : sum(sizes.map((size) => size * size)) / sum(sizes) ** 2;
  return (sharpness / Math.PI) * Math.max(share, Math.exp(LOG_TERM.least));
}

/** k̂ of the most that each trajectory adds to the map, and whether that spoils the errors. */
function tailOf(points: Points, grid: Grid, sharpness: number): { shape: number | null; isHeavy: boolean } {
  const exponents = eachPoint(points, (bin, at) => logPeak(grid, sharpness, bin, at));
  const squares = weightSizes(points).map((size, k) => (size * Math.exp(Math.min(exponents[k], LOG_TERM.most))) ** 2);
  const length = tailLength(squares.length);
  const shape = paretoShape(squares, length);
  return { shape, isHeavy: (shape ?? 0) > tailLimit(1, length) || largest(exponents) >= LOG_TERM.most };
}

/** The values, their sampling errors, and the largest share of the map's variance that one bin holds. */
function sampled(points: Points, grid: Grid, sharpness: number) {
  const estimateAt = estimateHusimi(points, grid, sharpness);
  const variances = new Float64Array(points.length);
  const entries = placesOf(grid).map((place) => {
    const estimate = estimateAt(place);
    for (let bin = 0; bin < variances.length; bin++) variances[bin] += estimate.re[bin] ** 2;
    return { value: estimate.value.re, error: errorOf(estimate).re };
  });
  return {
    values: entries.map(({ value }) => value),
    sampling: entries.map(({ error }) => error),
    spike: largest(variances) / sum(variances),
  };
}

/** What each bin alone would give, if all weigh the same. */
const binValues = ({ value, re }: Estimate): Complex[] =>
  Array.from(re, (deviation) => complex(value.re + deviation * Math.sqrt(re.length * (re.length - 1))));

/** A trajectory's rounding error moves it by a share of |z|, and so changes Q by that times its slope. */
function roundingErrors(grid: Grid, values: readonly number[], steps: number): number[] {
  const { x, y } = grid;
  return values.map((value, place) => {
    const slope = (by: number): number =>
      ((values[place + by] ?? 0) - (values[place - by] ?? 0)) / (2 * spacingOf(grid));
    const radius = Math.hypot(x[place % x.length], y[Math.floor(place / x.length)]);
    return rounding(steps) * (Math.abs(value) + radius * Math.hypot(slope(1), slope(x.length)));
  });
}

function truncationDoubt(shifts: readonly Shift[], peak: number, sampling: readonly number[]): string | undefined {
  const tooLarge = shifts.filter((shift, place) => isTooLarge(shift, peak, sampling[place]));
  if (tooLarge.length > 0) {
    const most = brief(largest(tooLarge.map(({ value }) => Math.abs(value.re))));
    return `the terms that truncated Wigner drops change it by about ${most}, which is more than ${100 * LARGEST_TRUNCATION} % of its peak`;
  }
  const noise = largest(shifts.map((shift) => shift.noise.re));
  return noise > Math.max(LARGEST_NOISE * peak, 3 * largest(sampling))
    ? `its truncation error cannot be bounded, since the estimate is uncertain by ${brief(noise)}`
    : undefined;
}

function emptyMap(name: string): PhaseSpaceMap {
  const grid = gridOver({ x: [-1, 1], y: [-1, 1] }, 1, 1);
  const everywhere = (value: number): Rows => grid.y.map(() => grid.x.map(() => value));
  const husimi = { value: everywhere(0), error: everywhere(1 / Math.PI) };
  return { ...grid, husimi, trajectories: 0, paretoK: null, reasons: [mapReason(name, "no trajectory has lasted")] };
}

/** The estimate on a grid that suits it. If rare trajectories would drown the picture, it is made with them pulled in. */
function pictureOf(points: Points, sharpness: number, steps: number) {
  const tamed = pulledIn(points);
  const grid = gridFor(boundsOf(points), (scan) => rowsOf(scan, sampled(tamed, scan, sharpness).values));
  const { shape, isHeavy } = tailOf(points, grid, sharpness);
  const whole = isHeavy ? null : sampled(points, grid, sharpness);
  const isSpiked = whole && whole.spike > LARGEST_SPIKE && largest(whole.sampling) > rounding(steps);
  const isSketch = !whole || Boolean(isSpiked);
  return { grid, shape, isSketch, ...(isSketch ? sampled(tamed, grid, sharpness) : whole) };
}

function mapOf(clouds: Clouds, number: number, evidence: Evidence, isReliable: boolean): PhaseSpaceMap {
  const name = clouds.modes[number];
  const sharpness = evidence.tally.shape.symmetric ? 2 : 1;
  const pointsOf = (cloud: Cloud): Points => pointsIn(cloud, number, clouds.modes.length);
  const points = pointsOf(clouds.run);
  const trajectories = sum(points.map(({ length }) => length)) / POINT_LENGTH;
  if (trajectories === 0) return emptyMap(name);
  const { grid, values, sampling, shape, isSketch } = pictureOf(points, sharpness, evidence.steps);
  const differenceOf = ({ first, second, factor }: CloudPair): Estimate[] => {
    const [a, b] = [first, second]
      .map(pointsOf)
      .map((each) => estimateHusimi(isSketch ? pulledIn(each) : each, grid, sharpness));
    return placesOf(grid).map((place) => combine(factor, a(place), -factor, b(place)));
  };
  const step = clouds.twins && differenceOf(clouds.twins).map((each, k) => credibleSize(each, complex(sampling[k])).re);
  const [outer, inner] = clouds.skewed.map(differenceOf);
  const shifts = outer?.map((each, place) => blend(binValues(each), binValues(inner[place])));
  const [least, rounded] = [leastError(points, sharpness), roundingErrors(grid, values, evidence.steps)];
  const errors = sampling.map((error, place) => Math.hypot(error, least, rounded[place], step?.[place] ?? 0));

  const peak = largest(values);
  const doubt = [
    isSketch &&
      `rare trajectories would dominate it${shape !== null && shape > FINITE_VARIANCE ? ` (Pareto k̂ is ${brief(shape)})` : ""}, ` +
        "so they were pulled in. It is a sketch, with a bias that its errors leave out; lindc exact gives the true one",
    step && largest(step) > LARGEST_STEP_ERROR * peak && "the step is too large for it. Give a smaller --dt",
    shifts && truncationDoubt(shifts, peak, sampling),
    missedBy(grid, rowsOf(grid, values)),
  ].find((why) => typeof why === "string");
  return {
    ...grid,
    husimi: {
      value: rowsOf(grid, values),
      error: rowsOf(grid, errors),
      ...(step && { stepErr: rowsOf(grid, step) }),
      ...(sharpness === 2 && {
        truncErr: rowsOf(grid, shifts?.map((shift) => truncationError(shift).re) ?? values.map(() => 0)),
      }),
    },
    trajectories,
    paretoK: shape,
    reasons: [...(isReliable ? [] : [UNRELIABLE_TIME]), ...(doubt ? [doubt] : [])].map((why) => mapReason(name, why)),
  };
}

/** Adds the maps that were asked for. The result's verdict must be final. */
export function withPhaseSpace(result: Result, evidence: Evidence): Result {
  const { clouds } = evidence;
  if (!clouds) return result;
  const isReliable = result.trust.reliableUntil === result.time.at(-1);
  const maps = clouds.modes.map((name, number) => [name, mapOf(clouds, number, evidence, isReliable)]);
  return { ...result, phaseSpace: Object.fromEntries(maps) };
}
