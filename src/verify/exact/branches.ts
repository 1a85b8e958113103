/**
 * The stationary points of the classical equations. A state can sit on one branch for ages, with no trace of another in
 * its tails, so no test of convergence would find the other.
 */
import { type Complex, complex } from "../../core/complex.ts";
import { norm, range } from "../../runtime/numerics/numbers.ts";
import { Coefficients, readSignals } from "./coefficients.ts";
import type { Dynamics } from "./dynamics.ts";
import { GOLDEN } from "./steps.ts";

/** The field of each mode. */
export type Branch = readonly Complex[];

/** Newton's method starts from fields of these sizes, each at several phases. */
const RADII = range(9).map((k) => 0.3 * 2.7 ** k);
const PHASES = 8;
const ITERATIONS = 60;
/** In multiply-adds. On a large lattice only the first few starts are tried. */
const MOST_WORK = 1e9;
/** Fields closer than this are one branch. */
const APART = 1e-2;

/** Solves in place, with the right side in the last column. Null if the matrix is singular. */
function solve(rows: Float64Array[]): Float64Array | null {
  const size = rows.length;
  const least = 1e-9 * Math.max(...rows.map((row) => norm(row.subarray(0, size))));
  for (let k = 0; k < size; k++) {
    let pivot = k;
    for (let i = k + 1; i < size; i++) if (Math.abs(rows[i][k]) > Math.abs(rows[pivot][k])) pivot = i;
    [rows[k], rows[pivot]] = [rows[pivot], rows[k]];
    if (!(Math.abs(rows[k][k]) > least)) return null;
    for (let i = 0; i < size; i++) {
      const factor = i === k ? 0 : rows[i][k] / rows[k][k];
      if (factor !== 0) for (let j = k; j <= size; j++) rows[i][j] -= factor * rows[k][j];
    }
  }
  return Float64Array.from(rows, (row, k) => row[size] / row[k]);
}

export class ClassicalEquations {
  private readonly rates = new Coefficients();
  private readonly numbers: Float64Array;
  private readonly count: number;

  constructor(private readonly dynamics: Dynamics) {
    const first = dynamics.signals.length;
    this.count = dynamics.initial.length;
    this.numbers = new Float64Array(2 * (first + this.count));
    for (const mode of range(this.count)) {
      this.rates.add(
        dynamics.rateOf({ mode, up: 0, down: 1 }).map(({ weight, variables, monomial }) => ({
          weight,
          variables: [
            ...variables,
            ...monomial.flatMap(({ mode, up, down }) =>
              range(up + down).map((k) => 2 * (first + mode) + Number(k < up)),
            ),
          ],
        })),
      );
    }
  }

  /** All that could be found, stable or not, with the coefficients of one time. */
  branchesAt(time: number): Branch[] {
    readSignals(this.dynamics.signals, time, this.numbers);
    const starts = range(PHASES).flatMap((phase) => RADII.map((radius, k) => this.start(radius, phase, k)));
    const affordable = Math.max(RADII.length, MOST_WORK / (ITERATIONS * (2 * this.count) ** 3));
    const found: Float64Array[] = [];
    const roots = [new Float64Array(2 * this.count), ...starts.slice(0, affordable)].map((start) => this.newton(start));
    for (const point of [...roots, ...range(this.count).flatMap((mode) => this.rings(mode))])
      if (point && found.every((other) => norm(other.map((x, i) => x - point[i])) > APART)) found.push(point);
    return found.map((point) => range(this.count).map((mode) => complex(point[2 * mode], point[2 * mode + 1])));
  }

  /** The same field in every mode for even phases, and unequal ones for odd. */
  private start(radius: number, phase: number, salt: number): Float64Array {
    const scatter = (k: number): number => (k * k * GOLDEN) % 1;
    return Float64Array.from(
      range(this.count).flatMap((mode) => {
        const draw = phase % 2 === 0 ? 0 : scatter(1 + mode + 17 * phase + 5 * salt);
        const angle = 2 * Math.PI * (phase / PHASES + salt * GOLDEN + draw);
        return [Math.cos(angle), Math.sin(angle)].map((part) => part * radius * (1 - draw));
      }),
    );
  }

  private rateAt(point: Float64Array): Float64Array {
    this.numbers.set(point, 2 * this.dynamics.signals.length);
    return this.rates.evaluate(this.numbers);
  }

  private newton(point: Float64Array): Float64Array | null {
    const size = point.length;
    const rows = range(size).map(() => new Float64Array(size + 1));
    for (let iteration = 0; iteration < ITERATIONS; iteration++) {
      const nudge = 1e-7 * (1 + norm(point));
      const rates = this.rateAt(point);
      for (let i = 0; i < size; i++) rows[i][size] = rates[i];
      for (let j = 0; j < size; j++) {
        const kept = point[j];
        point[j] += nudge;
        const nudged = this.rateAt(point);
        for (let i = 0; i < size; i++) rows[i][j] = (nudged[i] - rows[i][size]) / nudge;
        point[j] = kept;
      }
      const change = solve(rows);
      if (!change) return null;
      for (let i = 0; i < size; i++) point[i] -= change[i];
      if (norm(change) <= 1e-7 * norm(point) + 1e-12) return point;
    }
    return null;
  }

  /** Where a mode's gain, averaged over its phase, turns into loss. A laser's branch is such a ring, not a point. */
  private rings(mode: number): Float64Array[] {
    const at = (radius: number, angle: number): Float64Array => {
      const point = new Float64Array(2 * this.count);
      point.set([radius * Math.cos(angle), radius * Math.sin(angle)], 2 * mode);
      return point;
    };
    const hasGain = (radius: number): boolean => {
      let [gain, size] = [0, 0];
      for (let k = 0; k < 7; k++) {
        const point = at(radius, (2 * Math.PI * k) / 7);
        const rates = this.rateAt(point);
        gain += rates[2 * mode] * point[2 * mode] + rates[2 * mode + 1] * point[2 * mode + 1];
        size += radius * Math.hypot(rates[2 * mode], rates[2 * mode + 1]);
      }
      return gain > 1e-12 * size;
    };
    const radii = range(70).map((k) => 1.1 ** k);
    const gains = radii.map(hasGain);
    return radii.flatMap((radius, k) =>
      k > 0 && gains[k - 1] && !gains[k] ? [0, Math.PI].map((angle) => at(radius, angle)) : [],
    );
  }
}
