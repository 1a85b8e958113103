/** Histograms of what single trajectories contribute to an average. */
import { abs, type Complex, complex, divide, multiply, scale } from "../../src/core/complex.ts";
import type { ComplexColumn, Samples } from "../../src/runtime/4-sampling/samples.ts";
import { range, sum } from "../../src/runtime/numerics/numbers.ts";

export interface Bins {
  readonly low: number;
  readonly high: number;
  readonly count: number;
}

export const entry = ({ re, im }: ComplexColumn, k: number): Complex => complex(re[k], im[k]);

/** Ω̃ × the estimator for each trajectory of one mode, where Ω̃ is the weight over the mean weight. */
export function contributions(
  { weight, variables: [alpha, beta] }: Samples,
  estimator: (alpha: Complex, beta: Complex) => Complex,
): Complex[] {
  const { length } = weight.re;
  const mean = scale(complex(sum(weight.re), sum(weight.im)), 1 / length);
  return range(length).map((k) => multiply(divide(entry(weight, k), mean), estimator(entry(alpha, k), entry(beta, k))));
}

export const widthOf = ({ low, high, count }: Bins): number => (high - low) / count;
const centreOf = (bins: Bins, bin: number): number => bins.low + (bin + 0.5) * widthOf(bins);

/** Null outside the range. */
function binOf(bins: Bins, value: number): number | null {
  const bin = Math.floor((value - bins.low) / widthOf(bins));
  return bin >= 0 && bin < bins.count ? bin : null;
}

/** The probability density at each bin's centre; null for an empty bin. */
export function density(values: readonly number[], bins: Bins): { x: number[]; y: (number | null)[] } {
  const counts = new Array<number>(bins.count).fill(0);
  for (const value of values) {
    const bin = binOf(bins, value);
    if (bin !== null) counts[bin]++;
  }
  const y = counts.map((count) => count / (values.length * widthOf(bins)) || null);
  return { x: range(bins.count).map((bin) => centreOf(bins, bin)), y };
}

/** The items in each square of the complex plane that holds any. */
export function squares<Item>(items: readonly Item[], placeOf: (item: Item) => Complex, bins: Bins) {
  const found = new Map<number, { x: number; y: number; members: Item[] }>();
  for (const item of items) {
    const { re, im } = placeOf(item);
    const [column, row] = [binOf(bins, re), binOf(bins, im)];
    if (column === null || row === null) continue;
    const key = row * bins.count + column;
    const square = found.get(key) ?? { x: centreOf(bins, column), y: centreOf(bins, row), members: [] };
    square.members.push(item);
    found.set(key, square);
  }
  return [...found.values()];
}

/** How far out the largest contributions lie. A diverged trajectory has no weight, and so counts as 0. */
export function tailOf(values: readonly Complex[]) {
  const sizes = Float64Array.from(values, abs).sort();
  const quantile = (share: number): number => sizes[Math.floor(share * (sizes.length - 1))];
  return { median: quantile(0.5), "99.9 %": quantile(0.999), largest: quantile(1) };
}
