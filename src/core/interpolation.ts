import { between, type Interval } from "./interval.ts";

/** Points joined by straight lines, with the end values held outside. `x` rises. */
export interface Points {
  readonly x: readonly number[];
  readonly y: readonly number[];
}

/** How many of the points are at or before `at`. */
function countUpTo({ x }: Points, at: number): number {
  let [low, high] = [0, x.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (x[middle] <= at) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** Of the line that ends at point k. */
const slopeBefore = ({ x, y }: Points, k: number): number =>
  k === 0 || k === x.length ? 0 : (y[k] - y[k - 1]) / (x[k] - x[k - 1]);

export function interpolate(points: Points, at: number): number {
  const count = countUpTo(points, at);
  const [from, slope] = [Math.max(0, count - 1), slopeBefore(points, count)];
  return slope === 0 && !Number.isNaN(at) ? points.y[from] : points.y[from] + slope * (at - points.x[from]);
}

export const kinksOf = (points: Points): number[] =>
  points.x.filter((_, k) => slopeBefore(points, k) !== slopeBefore(points, k + 1));

const spanned = (values: readonly number[]): Interval =>
  between(
    values.reduce((a, b) => Math.min(a, b)),
    values.reduce((a, b) => Math.max(a, b)),
  );

/** The values and the slopes over an interval. */
export function interpolationBounds(points: Points, { low, high }: Interval): { value: Interval; slope: Interval } {
  const [first, last] = [countUpTo(points, low), countUpTo(points, high)];
  return {
    value: spanned([interpolate(points, low), interpolate(points, high), ...points.y.slice(first, last)]),
    slope: spanned(Array.from({ length: Math.max(0, last - first) + 1 }, (_, k) => slopeBefore(points, first + k))),
  };
}
