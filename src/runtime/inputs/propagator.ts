/** The exact half steps of dx = (M x + c) dt, on each element of a block. */

import { complex } from "../../core/complex.ts";
import { memo } from "../../core/memo.ts";
import type { LinearBlock, Part, TableRecipe } from "../../core/recipe.ts";
import { ComplexMatrix, phiFunctions } from "../numerics/complex-matrix.ts";
import { DriveIntegral, Exponentials } from "./drive-integral.ts";
import { type CoefficientRows, sumParts } from "./rows.ts";

/** A step, or with dt = 0 an instant. */
export interface Tick {
  readonly time: number;
  readonly dt: number;
}

/** Coefficients are taken here. */
export const middle = ({ time, dt }: Tick): number => time + dt / 2;

interface Entry {
  readonly row: number;
  readonly column: number;
  readonly parts: readonly CoefficientRows[];
}

const MOST_REMEMBERED = 1024;

const varies = (entries: readonly Entry[]): boolean => entries.some(({ parts }) => parts.some((part) => part.varies));

/** Each entry is a table of its own, so the last result is kept. */
function keepingLast<Value>(isTimed: boolean, at: (tick: Tick) => Value): (tick: Tick) => Value {
  let last: { tick: Tick; value: Value } | undefined;
  return (tick) => {
    if (last?.tick.dt !== tick.dt || (isTimed && tick.dt > 0 && last.tick.time !== tick.time))
      last = { tick, value: at(tick) };
    return last.value;
  };
}

export class Propagator {
  private readonly size: number;
  private readonly entries: readonly Entry[];
  private readonly matrices: (tick: Tick) => ComplexMatrix[];
  /** What the drive adds in the first and in the second half step, if it is integrated. */
  private readonly shifts?: (tick: Tick) => Float64Array[];
  /** φ₁ of M dt/2. Most sites and steps differ at most in their drive, and so share it. */
  private readonly phis = new Map<string, ComplexMatrix>();

  /** With the edges of its cells, a drive that depends on time is integrated, and not taken at the middle of a step. */
  constructor(
    { size, entries }: LinearBlock,
    private readonly elements: number,
    rowsOf: (part: Part) => CoefficientRows,
    driveEdges?: readonly number[],
  ) {
    const all = entries.map((entry) => ({ ...entry, parts: entry.parts.map(rowsOf) }));
    const drives = all.filter(({ column }) => column === size);
    const isIntegrated = driveEdges !== undefined && varies(drives);
    this.size = size;
    this.entries = isIntegrated ? all.filter(({ column }) => column < size) : all;
    this.matrices = keepingLast(varies(this.entries), (tick) => this.changes(tick));
    if (!isIntegrated) return;
    const integral = new DriveIntegral((time) => this.vectors(drives, time), driveEdges);
    const flowAt = (time: number): Exponentials => new Exponentials(this.filled(size, this.entries, time, 1));
    const constant = varies(this.entries) ? null : flowAt(0);
    const none = new Float64Array(2 * size * elements);
    this.shifts = keepingLast(true, (tick) => {
      if (tick.dt === 0) return [none, none];
      const flow = constant ?? flowAt(middle(tick));
      return [tick.time, middle(tick)].map((start) => integral.over(flow, start, tick.dt / 2));
    });
  }

  table({ row, column, component }: TableRecipe & { kind: "propagator" }, tick: Tick): number[] {
    const { size } = this;
    const part = component === "re" ? 0 : 1;
    if (column >= size && this.shifts) {
      const shifts = this.shifts(tick)[column - size];
      const values: number[] = [];
      for (let place = 2 * row + part; place < shifts.length; place += 2 * size) values.push(shifts[place]);
      return values;
    }
    const offset = 2 * (row * (size + 1) + Math.min(column, size)) + part;
    return this.matrices(tick).map(({ values }) => values[offset]);
  }

  /** exp(Z) − 1 = φ₁(M dt/2) Z, with Z = [M c] dt/2. */
  private changes(tick: Tick): ComplexMatrix[] {
    const { size, phis } = this;
    return this.filled(size + 1, this.entries, middle(tick), tick.dt / 2).map((exponent) => {
      const undriven = new ComplexMatrix(size + 1);
      undriven.values.set(exponent.values);
      for (let end = 2 * (size + 1); end <= undriven.values.length; end += 2 * (size + 1))
        undriven.values.fill(0, end - 2, end);
      if (phis.size > MOST_REMEMBERED) phis.clear();
      return memo(phis, undriven.values.join(), () => phiFunctions(undriven)[1]).times(exponent);
    });
  }

  private filled(size: number, entries: readonly Entry[], time: number, factor: number): ComplexMatrix[] {
    const sums = entries.map(({ parts }) => sumParts(parts, time));
    return Array.from({ length: this.elements }, (_, element) => {
      const matrix = new ComplexMatrix(size);
      for (const [k, { row, column }] of entries.entries())
        matrix.addTo(row, column, complex(factor * sums[k][2 * element], factor * sums[k][2 * element + 1]));
      return matrix;
    });
  }

  private vectors(drives: readonly Entry[], time: number): Float64Array {
    const vectors = new Float64Array(2 * this.size * this.elements);
    for (const { row, parts } of drives) {
      for (const part of parts) {
        for (let number = 0; number < part.count; number++) {
          const { re, im } = part.valueAt(number, time);
          vectors[2 * (part.elements[number] * this.size + row)] += re;
          vectors[2 * (part.elements[number] * this.size + row) + 1] += im;
        }
      }
    }
    return vectors;
  }
}
