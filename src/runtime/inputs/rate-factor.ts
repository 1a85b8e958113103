/** The roots of rates, which give independent noises the strengths and correlations of the dissipators. */
import { LindcError } from "../../core/errors.ts";
import type { Component, Part, RateMatrix } from "../../core/recipe.ts";
import { largest, range, sum } from "../numerics/numbers.ts";
import { type CoefficientRows, sumParts } from "./rows.ts";

/** Relative to the largest rate, what is below this is rounding. */
const ROUNDING = 1e-9;

const negativeRate = (): LindcError =>
  new LindcError(
    "Truncated Wigner gives each dissipator a noise, and here one has a negative rate that another makes up for. Join them into terms with positive rates.",
  );

export function rateRoots(parts: readonly CoefficientRows[], time: number): Float64Array {
  const rates = sumParts(parts, time).filter((_, k) => k % 2 === 0);
  const slack = ROUNDING * largest(rates);
  if (rates.some((rate) => rate < -slack)) throw negativeRate();
  return rates.map((rate) => Math.sqrt(Math.max(0, rate)));
}

type Parts = Readonly<Record<Component, Float64Array>>;

/** Cholesky, in place. A collective decay has a singular matrix, whose spare columns are left at zero. */
function factorise({ re, im }: Parts, size: number): void {
  const scales = range(size).map((k) => Math.abs(re[k * size + k]));
  for (let i = 0; i < size; i++) {
    for (let j = 0; j <= i; j++) {
      const [a, b] = [i * size, j * size];
      let [x, y] = [re[a + j], im[a + j]];
      for (let k = 0; k < j; k++) {
        x -= re[a + k] * re[b + k] + im[a + k] * im[b + k];
        y -= im[a + k] * re[b + k] - re[a + k] * im[b + k];
      }
      if (j === i && x < -Math.sqrt(ROUNDING) * largest(scales)) throw negativeRate();
      if (j === i) [re[a + j], im[a + j]] = [x > ROUNDING * scales[i] ? Math.sqrt(x) : 0, 0];
      else [re[a + j], im[a + j]] = re[b + j] > 0 ? [x / re[b + j], y / re[b + j]] : [0, 0];
    }
    for (const part of [re, im]) part.fill(0, i * size + i + 1, (i + 1) * size);
  }
}

/** L with L L† = the matrix. Each of its blocks is a table, so the last one is kept. */
export class RateFactor {
  readonly varies: boolean;
  private readonly sizes: readonly number[];
  private readonly size: number;
  private last: { time: number; factor: Parts } | undefined;

  constructor(
    private readonly matrix: RateMatrix,
    domainSizes: readonly number[],
    private readonly rowsOf: (part: Part) => CoefficientRows,
  ) {
    this.sizes = matrix.domains.map((domain) => domainSizes[domain]);
    this.size = sum(this.sizes);
    this.varies = matrix.entries.some(({ part }) => rowsOf(part).varies);
  }

  block({ row, column, component }: { row: number; column: number; component: Component }, time: number): Float64Array {
    if (!this.last || (this.varies && this.last.time !== time)) this.last = { time, factor: this.at(time) };
    const values = this.last.factor[component];
    const [width, corner] = [this.sizes[column], this.startOf(row) * this.size + this.startOf(column)];
    return new Float64Array(this.sizes[row] * width).map(
      (_, k) => values[corner + Math.floor(k / width) * this.size + (k % width)],
    );
  }

  private startOf(block: number): number {
    return sum(this.sizes.slice(0, block));
  }

  private at(time: number): Parts {
    const { size } = this;
    const factor = { re: new Float64Array(size * size), im: new Float64Array(size * size) };
    for (const { part, row, column } of this.matrix.entries) {
      const rows = this.rowsOf(part);
      const [down, across] = [rows.sites(row.site), rows.sites(column.site)];
      const corner = this.startOf(row.block) * size + this.startOf(column.block);
      for (let n = 0; n < rows.count; n++) {
        if (down[n] < 0 || across[n] < 0) continue;
        const { re, im } = rows.valueAt(n, time);
        factor.re[corner + down[n] * size + across[n]] += re;
        factor.im[corner + down[n] * size + across[n]] += im;
      }
    }
    factorise(factor, size);
    return factor;
  }
}
