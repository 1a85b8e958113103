/** The steady state by restarted GMRES, with the diagonal of the equation as the preconditioner. */
import { add, complex, conjugate, divide, ONE } from "../../../core/complex.ts";
import { clamp, largest, range } from "../../../runtime/numerics/numbers.ts";
import type { Weighted } from "../density/machine.ts";
import type { Lindbladian } from "../lindbladian.ts";

const DIRECTIONS = 30;
/** The packed matrices that it keeps. */
export const KRYLOV_VECTORS = DIRECTIONS + 3;
/** Of |L ρ| over |L| |ρ|: where it stops, and what it must reach. */
const RESIDUAL = { goal: 1e-14, acceptable: 1e-11 };
/** It has stalled if so many restarts have not halved the residual. */
const PATIENCE = 8;
/** Added to the diagonal's decay, as a share of the largest entry of K off its diagonal. */
const DAMPING = 0.3;

export class Krylov {
  private readonly directions: Float64Array[];
  private readonly scratch: Float64Array;
  /** Of the diagonal of the equation. */
  private readonly inverse: Float64Array;
  /** The largest entry of K. */
  private readonly unit: number;

  constructor(private readonly lindbladian: Lindbladian) {
    const { layout, operator } = lindbladian;
    const { drift } = operator;
    this.directions = range(DIRECTIONS + 1).map(() => layout.vector());
    [this.scratch, this.inverse] = [layout.vector(), layout.vector()];
    const sizes = drift.values.map(Math.abs);
    this.unit = largest(sizes) || 1;
    for (const start of drift.starts) sizes.fill(0, 2 * start, 2 * start + 2);
    const damping = complex(-Math.max(DAMPING * largest(sizes), 1e-6 * this.unit));
    layout.fill(this.inverse, (i, j) =>
      divide(ONE, add(damping, add(drift.diagonal(i), conjugate(drift.diagonal(j))))),
    );
  }

  /** Takes a matrix to its steady state, up to a factor. Yields the fraction done, and tells whether it got there. */
  *relax(density: Float64Array): Generator<number, boolean> {
    const { layout, operator } = this.lindbladian;
    const { machine } = layout;
    const [first] = this.directions;
    const history: number[] = [];
    for (;;) {
      operator.apply(density, first);
      const [length, size] = [
        Math.sqrt(machine.dot(first, first)),
        this.unit * Math.sqrt(machine.dot(density, density)),
      ];
      const residual = length / size;
      const hasStalled = !(residual < (history.at(-PATIENCE) ?? Number.POSITIVE_INFINITY) / 2);
      if (residual <= RESIDUAL.goal || hasStalled) return residual <= RESIDUAL.acceptable;
      history.push(residual);
      machine.combine(first, [[-1 / length, first]]);
      const done = clamp(Math.log(residual / history[0]) / Math.log(RESIDUAL.goal / history[0]), 0, 1);
      const weights = yield* this.minimise((RESIDUAL.goal * size) / length / 2, done);
      machine.combine(
        this.scratch,
        weights.map((weight, k): Weighted => [weight, this.directions[k]]),
      );
      this.precondition(this.scratch, this.scratch);
      machine.combine(density, [
        [1, density],
        [length, this.scratch],
      ]);
    }
  }

  /** Arnoldi's process with Givens rotations: the weights of the directions that come nearest to giving the first. */
  private *minimise(goal: number, done: number): Generator<number, number[]> {
    const { layout, operator } = this.lindbladian;
    const { machine } = layout;
    const [columns, rotations, rest]: [number[][], number[][], number[]] = [[], [], [1]];
    for (let k = 0; k < DIRECTIONS && Math.abs(rest[k]) > goal; k++) {
      const [earlier, next] = [this.directions.slice(0, k + 1), this.directions[k + 1]];
      this.precondition(this.directions[k], this.scratch);
      operator.apply(this.scratch, next);
      const column = earlier.map((direction) => machine.dot(direction, next));
      machine.combine(next, [[1, next], ...earlier.map((direction, j): Weighted => [-column[j], direction])]);
      const length = Math.sqrt(machine.dot(next, next));
      if (length > 0) machine.combine(next, [[1 / length, next]]);
      for (const [j, [c, s]] of rotations.entries())
        [column[j], column[j + 1]] = [c * column[j] + s * column[j + 1], c * column[j + 1] - s * column[j]];
      const radius = Math.hypot(column[k], length);
      if (!(radius > 1e-13)) break;
      const [c, s] = [column[k] / radius, length / radius];
      rotations.push([c, s]);
      columns.push([...column.slice(0, k), radius]);
      rest.splice(k, 1, c * rest[k], -s * rest[k]);
      yield done;
    }
    const weights = rest.slice(0, columns.length);
    for (let k = columns.length - 1; k >= 0; k--) {
      weights[k] /= columns[k][k];
      for (let j = 0; j < k; j++) weights[j] -= columns[k][j] * weights[k];
    }
    return weights;
  }

  private precondition(source: Float64Array, target: Float64Array): void {
    const { inverse } = this;
    for (let k = 0; k < source.length; k += 2) {
      const re = source[k];
      target[k] = re * inverse[k] - source[k + 1] * inverse[k + 1];
      target[k + 1] = re * inverse[k + 1] + source[k + 1] * inverse[k];
    }
    this.lindbladian.layout.machine.work += source.length;
  }
}
