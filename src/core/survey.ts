/**
 * Finds the features of a function of time. No fixed grid sees a narrow pulse, but its formula shows where it is:
 * exp(−(t − c)²/w²) peaks where its part t − c is zero. So each part hands its grid, zeros and peaks on to the next.
 */
import { abs, type Complex, subtract } from "./complex.ts";
import type { Environment } from "./environment.ts";
import { LindcError } from "./errors.ts";
import { compileScalar, type Row } from "./evaluate.ts";
import type { Scalar } from "./scalar.ts";
import { dependsOnTime, operands } from "./traverse.ts";

const EVEN_POINTS = 256;
/** Radians between neighbouring points of an oscillation. */
const PHASE_STEP = 0.5;
const MOST_POINTS = 2 ** 21;

type Curve = (time: number) => number;

export const ascending = (times: Iterable<number>): number[] => [...new Set(times)].sort((a, b) => a - b);

const evenly = (from: number, to: number, count: number): number[] =>
  Array.from({ length: count }, (_, k) => from + ((to - from) * k) / count);

function isStraight(scalar: Scalar): boolean {
  if (scalar.kind === "time" || !dependsOnTime(scalar)) return true;
  if (scalar.kind === "divide") return isStraight(scalar.numerator) && !dependsOnTime(scalar.denominator);
  const isLinear =
    scalar.kind === "add" || (scalar.kind === "multiply" && scalar.factors.filter(dependsOnTime).length === 1);
  return isLinear && operands(scalar).every(isStraight);
}

/** For each change of sign between neighbouring points, the first float64 that has the new sign. */
function bisect(curve: Curve, grid: readonly number[]): number[] {
  const isNegative = grid.map((time) => curve(time) < 0);
  return grid.slice(1).flatMap((end, k) => {
    if (isNegative[k] === isNegative[k + 1]) return [];
    let [low, high] = [grid[k], end];
    for (let round = 0; round < 100; round++) {
      const middle = (low + high) / 2;
      if (middle === low || middle === high) break;
      if (curve(middle) < 0 === isNegative[k]) low = middle;
      else high = middle;
    }
    return high;
  });
}

/** Narrows a bracket whose middle is its highest point. */
function climb(curve: Curve, [left, top, right]: readonly number[]): number {
  let height = curve(top);
  for (let round = 0; round < 50; round++) {
    const probe = (top + (top - left > right - top ? left : right)) / 2;
    const value = curve(probe);
    if (value > height)
      [left, top, right, height] = probe < top ? [left, probe, top, value] : [top, probe, right, value];
    else if (probe < top) left = probe;
    else right = probe;
  }
  return top;
}

function turningPoints(curve: Curve, grid: readonly number[]): number[] {
  const values = grid.map(curve);
  const found: number[] = [];
  let [direction, foot] = [0, 0];
  for (let k = 1; k < grid.length; k++) {
    const rise = values[k] - values[k - 1];
    if (!(Math.abs(rise) > 1e-13 * Math.abs(values[k]))) continue;
    const sign = direction;
    if (sign * rise < 0) found.push(climb((time) => sign * curve(time), [grid[foot], grid[k - 1], grid[k]]));
    [direction, foot] = [Math.sign(rise), k - 1];
  }
  return found;
}

/** Of scalars on one row of a scope, from time 0 to `until`. */
export class Survey {
  constructor(
    private readonly environment: Environment,
    private readonly indexNames: readonly string[],
    private readonly row: Row,
    private readonly until: number,
  ) {}

  signChanges(scalar: Scalar, grid = this.monotoneGrid(scalar)): number[] {
    const at = this.compile(scalar);
    return bisect((time) => at(time).re, grid);
  }

  peaks(scalar: Scalar, grid = this.grid(scalar)): number[] {
    const at = this.compile(scalar);
    return [...turningPoints((time) => at(time).re, grid), ...turningPoints((time) => at(time).im, grid)];
  }

  private compile(scalar: Scalar): (time: number) => Complex {
    const compiled = compileScalar(scalar, this.environment, this.indexNames);
    return (time) => compiled(this.row, time);
  }

  /** Between neighbouring points the scalar only rises or only falls. */
  private monotoneGrid(scalar: Scalar): number[] {
    const grid = this.grid(scalar);
    return ascending([...grid, ...this.peaks(scalar, grid)]);
  }

  private grid(scalar: Scalar): number[] {
    if (isStraight(scalar)) return [0, this.until];
    // The parts of a sum over sites have indices that this row does not bind.
    const parts = scalar.kind === "sum" ? [] : operands(scalar).filter(dependsOnTime);
    const inherited = parts.flatMap((part) => {
      const grid = this.monotoneGrid(part);
      return [...grid, ...this.signChanges(part, grid)];
    });
    const grid = ascending([...evenly(0, this.until, EVEN_POINTS), this.until, ...inherited]);
    if (scalar.kind !== "call" || !["sin", "cos", "exp"].includes(scalar.name)) return grid;
    const argument = this.compile(scalar.argument);
    const phases = grid.map(argument);
    const counts = phases.slice(1).map((phase, k) => {
      const turn = subtract(phase, phases[k]);
      const radians = scalar.name === "exp" ? Math.abs(turn.im) : abs(turn);
      return Number.isFinite(radians) ? Math.max(1, Math.ceil(radians / PHASE_STEP)) : 1;
    });
    if (counts.reduce((a, b) => a + b, 0) > MOST_POINTS) {
      throw new LindcError(
        `a coefficient oscillates too often to follow up to t = ${this.until}; use a rotating frame`,
      );
    }
    return [...counts.flatMap((count, k) => evenly(grid[k], grid[k + 1], count)), this.until];
  }
}
