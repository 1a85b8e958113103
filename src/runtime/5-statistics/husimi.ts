/**
 * The Husimi function from trajectories. In positive-P, Q(z) = ⟨Ω exp(−(z* − β)(z − α))⟩/π. From the Wigner function it is
 * the same with 2 in the exponent and in front. With X = (α + β)/2 and Y = (α − β)/2i the exponent is −(x − X)² − (y − Y)²,
 * so each trajectory adds a product of a function of x and one of y.
 */
import { complex } from "../../core/complex.ts";
import type { Grid } from "../../core/phase-space.ts";
import { type Box, spacingOf, spanOf } from "../../core/phase-space-grid.ts";
import { clamp, range, sum } from "../numerics/numbers.ts";
import type { Estimate } from "./estimators.ts";
import type { Cloud } from "./evidence.ts";

/** Each bin's trajectories in one mode, as Re and Im of w, X and Y. */
export type Points = readonly Float64Array[];
export const POINT_LENGTH = 6;

/** Logarithms of a trajectory's term: what is left out as nothing, what is beyond any average, and the most in a sketch. */
export const LOG_TERM = { least: -16, most: 50, inSketch: 3 };
/** Around the trajectories, the room that the vacuum's width takes. */
const MARGIN = 3;

/** Of mode `number` among the `count` that the cloud holds. */
export function pointsIn(cloud: Cloud, number: number, count: number): Points {
  const stride = 2 + 4 * count;
  return cloud.map((bin) => {
    const points = new Float64Array((bin.length / stride) * POINT_LENGTH);
    for (let from = 0, to = 0; from < bin.length; from += stride, to += POINT_LENGTH) {
      const at = from + 2 + 4 * number;
      points[to] = bin[from];
      points[to + 1] = bin[from + 1];
      points[to + 2] = (bin[at] + bin[at + 2]) / 2;
      points[to + 3] = (bin[at + 1] + bin[at + 3]) / 2;
      points[to + 4] = (bin[at + 1] - bin[at + 3]) / 2;
      points[to + 5] = (bin[at + 2] - bin[at]) / 2;
    }
    return points;
  });
}

/** Limits each trajectory's exponential, by scaling Im X and Im Y. That keeps the norm and the mean field, and biases the rest. */
export const pulledIn = (points: Points): Points =>
  points.map((bin) => {
    const limited = bin.slice();
    for (let at = 0; at < bin.length; at += POINT_LENGTH) {
      const share = Math.min(1, Math.sqrt(LOG_TERM.inSketch / (bin[at + 3] ** 2 + bin[at + 5] ** 2)));
      limited[at + 3] *= share;
      limited[at + 5] *= share;
    }
    return limited;
  });

/** One number for each trajectory, from its bin and its place there. */
export function eachPoint(points: Points, of: (bin: Float64Array, at: number) => number): Float64Array {
  const values = new Float64Array(sum(points.map(({ length }) => length)) / POINT_LENGTH);
  let count = 0;
  for (const bin of points) for (let at = 0; at < bin.length; at += POINT_LENGTH) values[count++] = of(bin, at);
  return values;
}

export const weightSizes = (points: Points): Float64Array =>
  eachPoint(points, (bin, at) => Math.sqrt(bin[at] ** 2 + bin[at + 1] ** 2));

export function boundsOf(points: Points): Box {
  const weights = weightSizes(points);
  const [x, y] = [2, 4].map((part) => {
    const positions = eachPoint(points, (bin, at) => bin[at + part]);
    const order = range(positions.length).sort((a, b) => positions[a] - positions[b]);
    return spanOf(
      order.map((k) => positions[k]),
      order.map((k) => weights[k]),
      MARGIN,
    );
  });
  return { x, y };
}

const distanceTo = (axis: readonly number[], position: number): number =>
  position - clamp(position, axis[0], axis[axis.length - 1]);

/** The logarithm of the largest that a trajectory's exponential gets on the grid. */
export const logPeak = ({ x, y }: Grid, sharpness: number, bin: Float64Array, at: number): number =>
  sharpness * (bin[at + 3] ** 2 + bin[at + 5] ** 2 - distanceTo(x, bin[at + 2]) ** 2 - distanceTo(y, bin[at + 4]) ** 2);

/** exp(−s (x − X)²) over its largest size, on the part of an axis where it matters. */
class Factor {
  readonly re: Float64Array;
  readonly im: Float64Array;
  from = 0;
  to = 0;

  constructor(
    private readonly axis: readonly number[],
    private readonly spacing: number,
    private readonly sharpness: number,
  ) {
    [this.re, this.im] = [new Float64Array(axis.length), new Float64Array(axis.length)];
  }

  /** It is followed down to e^(−depth). The ratio of neighbours changes by a constant factor. */
  load(centre: number, imaginary: number, depth: number): void {
    const { axis, spacing, sharpness } = this;
    const nearest = distanceTo(axis, centre) ** 2;
    const reach = Math.sqrt(nearest + depth / sharpness);
    this.from = Math.max(0, Math.ceil((centre - reach - axis[0]) / spacing));
    this.to = Math.min(axis.length, Math.floor((centre + reach - axis[0]) / spacing) + 1);
    const offset = axis[0] + this.from * spacing - centre;
    const [size, angle] = [Math.exp(sharpness * (nearest - offset ** 2)), 2 * sharpness * offset * imaginary];
    const turn = 2 * sharpness * spacing * imaginary;
    const [cos, sin, fall] = [Math.cos(turn), Math.sin(turn), Math.exp(-2 * sharpness * spacing ** 2)];
    let ratio = Math.exp(-sharpness * spacing * (2 * offset + spacing));
    let re = size * Math.cos(angle);
    let im = size * Math.sin(angle);
    for (let k = this.from; k < this.to; k++, ratio *= fall) {
      this.re[k] = re;
      this.im[k] = im;
      re = ratio * (re * cos - im * sin);
      im = ratio * (this.re[k] * sin + im * cos);
    }
  }
}

/** Σ Re(w × the exponential) at each point of the grid, row by row. ρ is Hermitian, so the imaginary part averages to 0. */
function sumOver(bin: Float64Array, grid: Grid, sharpness: number): Float64Array {
  const width = grid.x.length;
  const sums = new Float64Array(width * grid.y.length);
  const [across, up] = [grid.x, grid.y].map((axis) => new Factor(axis, spacingOf(grid), sharpness));
  for (let at = 0; at < bin.length; at += POINT_LENGTH) {
    const exponent = logPeak(grid, sharpness, bin, at);
    if (!(exponent > LOG_TERM.least && exponent < LOG_TERM.most)) continue;
    across.load(bin[at + 2], bin[at + 3], exponent - LOG_TERM.least);
    up.load(bin[at + 4], bin[at + 5], exponent - LOG_TERM.least);
    const { re, im, from, to } = across;
    const size = Math.exp(exponent);
    for (let row = up.from; row < up.to; row++) {
      const a = size * (bin[at] * up.re[row] - bin[at + 1] * up.im[row]);
      const b = size * (bin[at] * up.im[row] + bin[at + 1] * up.re[row]);
      for (let k = from, place = row * width + from; k < to; k++, place++) sums[place] += a * re[k] - b * im[k];
    }
  }
  return sums;
}

/** Gives Q at a point of the grid, counted row by row. `sharpness` is 1 for positive-P and 2 for the Wigner function. */
export function estimateHusimi(points: Points, grid: Grid, sharpness: number): (place: number) => Estimate {
  const sums = points.map((bin) => sumOver(bin, grid, sharpness));
  const weights = points.map((bin) => sum(eachPoint([bin], (_, at) => bin[at])));
  const [weight, im] = [sum(weights), points.map(() => 0)];
  const factor = sharpness / Math.PI / weight;
  const unbiased = Math.sqrt(points.length / Math.max(1, points.length - 1));
  return (place) => {
    const total = sums.reduce((all, bin) => all + bin[place], 0);
    const re = weights.map((own, bin) => unbiased * factor * (sums[bin][place] - (total * own) / weight));
    return { value: complex(factor * total), re, im };
  };
}
