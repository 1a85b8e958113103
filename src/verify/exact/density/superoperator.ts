/** X → K X + X K† + the Hermitian part of Σ L X M†, on one basis, with coefficients that can be changed. */
import { type Complex, complex } from "../../../core/complex.ts";
import { memo } from "../../../core/memo.ts";
import type { Basis, Matrix } from "../basis.ts";
import type { Sandwich, Single } from "../frame.ts";
import { COMPLEX_BYTES, PANEL } from "./kernels.ts";
import type { Layout, Phases } from "./layout.ts";

/** A part of K: a matrix times a coefficient. */
export interface Part {
  readonly matrix: Matrix;
  readonly slot: number;
}

/** For each row of a matrix, the number of its entry. */
export const entriesByRow = ({ rows }: Matrix): Map<number, number> => new Map(rows.map((row, k) => [row, k]));

/** M† L is the product of the cut matrices, which keeps the trace. */
export function driftParts(basis: Basis, drift: readonly Single[], jumps: readonly Sandwich[]): Part[] {
  const losses = jumps.map(({ left, right, slot }) => {
    const [l, m] = [basis.matrix(left), basis.matrix(right)];
    const byRow = entriesByRow(m);
    const matrix = { rows: [] as number[], columns: [] as number[], values: [] as number[] };
    for (const [k, row] of l.rows.entries()) {
      const partner = byRow.get(row);
      if (partner === undefined) continue;
      matrix.rows.push(m.columns[partner]);
      matrix.columns.push(l.columns[k]);
      matrix.values.push(-0.5 * m.values[partner] * l.values[k]);
    }
    return { matrix, slot };
  });
  return [...drift.map(({ monomial, slot }) => ({ matrix: basis.matrix(monomial), slot })), ...losses];
}

/** Multiplies entry k by e^(i (θᵢ − θⱼ)). */
function turn(values: Float64Array, k: number, phases: Float64Array, i: number, j: number): void {
  const x = phases[2 * i] * phases[2 * j] + phases[2 * i + 1] * phases[2 * j + 1];
  const y = phases[2 * i] * phases[2 * j + 1] - phases[2 * i + 1] * phases[2 * j];
  const re = values[2 * k];
  values[2 * k] = re * x - values[2 * k + 1] * y;
  values[2 * k + 1] = re * y + values[2 * k + 1] * x;
}

/** K in compressed rows. The first entry of each row is on the diagonal. */
export class Drift {
  readonly starts: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
  /** For each part, the entry that each of its own adds to. */
  private readonly targets: Int32Array[];
  private readonly additions: number;

  constructor(
    private readonly layout: Layout,
    private readonly parts: readonly Part[],
  ) {
    const { size, machine } = layout;
    const byRow = Array.from({ length: size }, (_, row) => [row]);
    this.targets = parts.map(({ matrix: { rows, columns } }) =>
      Int32Array.from(rows, (row, k) => {
        const known = byRow[row].indexOf(columns[k]);
        return known < 0 ? byRow[row].push(columns[k]) - 1 : known;
      }),
    );
    this.starts = machine.integers(size + 1);
    for (const [row, { length }] of byRow.entries()) this.starts[row + 1] = this.starts[row] + length;
    for (const [n, targets] of this.targets.entries())
      for (let k = 0; k < targets.length; k++) targets[k] += this.starts[parts[n].matrix.rows[k]];
    this.columns = Int32Array.from(byRow.flat());
    this.values = machine.doubles(2 * this.columns.length);
    this.additions = this.targets.reduce((total, { length }) => total + length, 0);
    machine.work += 300 * this.additions;
  }

  diagonal(state: number): Complex {
    return complex(this.values[2 * this.starts[state]], this.values[2 * this.starts[state] + 1]);
  }

  load(coefficients: Float64Array, phases: Phases): void {
    const { values, starts, columns } = this;
    values.fill(0);
    for (let n = 0; n < this.parts.length; n++) {
      const { matrix, slot } = this.parts[n];
      const targets = this.targets[n];
      const amplitudes = matrix.values;
      const re = coefficients[2 * slot];
      const im = coefficients[2 * slot + 1];
      for (let k = 0; k < targets.length; k++) {
        values[2 * targets[k]] += re * amplitudes[k];
        values[2 * targets[k] + 1] += im * amplitudes[k];
      }
    }
    this.layout.machine.work += 1.5 * this.additions + (phases ? 2 * columns.length : 0);
    if (!phases) return;
    for (let row = 0; row < this.layout.size; row++)
      for (let k = starts[row] + 1; k < starts[row + 1]; k++) turn(values, k, phases, row, columns[k]);
  }
}

/** A column of L X M†: M has one entry in the leader's row, so it is L times one column of X. */
interface Task {
  readonly slot: number;
  readonly row: number;
  readonly column: number;
  readonly value: number;
}

export class Superoperator {
  readonly drift: Drift;
  private readonly tasks: Task[] = [];
  private readonly weights: Float64Array;
  /** The entries of all the L, one after another: rows and columns, values, and values with their phases. */
  private readonly places: Int32Array;
  private readonly amplitudes: number[] = [];
  private readonly entries: Float64Array;
  private readonly table: Int32Array;
  private readonly work: number;

  constructor(
    private readonly layout: Layout,
    parts: readonly Part[],
    sandwiches: readonly Sandwich[],
  ) {
    const { machine, basis, orbits, size, panels, images } = layout;
    this.drift = new Drift(layout, parts);
    const places: number[] = [];
    const spans = new Map<Matrix, number[]>();
    const byOrbit = orbits.leaders.map(() => [] as { task: Task; span: number[] }[]);
    for (const { left, right, slot } of sandwiches) {
      const [l, m] = [basis.matrix(left), basis.matrix(right)];
      const span = memo(spans, l, () => {
        for (const [k, row] of l.rows.entries()) {
          places.push(row, l.columns[k]);
          this.amplitudes.push(l.values[k]);
        }
        return [this.amplitudes.length - l.rows.length, this.amplitudes.length];
      });
      for (const [k, row] of m.rows.entries()) {
        const task = { slot, row, column: m.columns[k], value: m.values[k] };
        if (orbits.carrierOf[row] === 0) byOrbit[orbits.orbitOf[row]].push({ task, span });
      }
    }
    const taskStarts = machine.integers(panels + 1);
    const words: number[] = [];
    let products = 0;
    for (const [orbit, tasks] of byOrbit.entries()) {
      for (const { task, span } of tasks) {
        const source = COMPLEX_BYTES * layout.place(0, orbits.orbitOf[task.column]);
        words.push(...span, COMPLEX_BYTES * (orbit % PANEL), source, images[orbits.carrierOf[task.column]].byteOffset);
        this.tasks.push(task);
        products += span[1] - span[0];
      }
      taskStarts[Math.floor(orbit / PANEL) + 1] = this.tasks.length;
    }
    this.weights = machine.doubles(2 * this.tasks.length);
    this.places = machine.store(places);
    this.entries = machine.doubles(places.length);
    const { starts, columns, values } = this.drift;
    const offsets = machine.store(columns.map((column) => column * PANEL * COMPLEX_BYTES));
    const arrays = [starts, offsets, values, taskStarts, machine.store(words), this.weights, this.places, this.entries];
    this.table = machine.store([size, ...arrays.map(({ byteOffset }) => byteOffset)]);
    this.work = 1.6 * panels * (columns.length + 2 * size) + 1.2 * products;
  }

  load(coefficients: Float64Array, phases: Phases): void {
    const { tasks, weights, places, amplitudes, entries } = this;
    this.drift.load(coefficients, phases);
    for (let k = 0; k < tasks.length; k++) {
      const { slot, row, column, value } = tasks[k];
      weights[2 * k] = 0.5 * value * coefficients[2 * slot];
      weights[2 * k + 1] = 0.5 * value * coefficients[2 * slot + 1];
      if (phases) turn(weights, k, phases, column, row);
    }
    for (let k = 0; k < amplitudes.length; k++) {
      entries[2 * k] = amplitudes[k];
      entries[2 * k + 1] = 0;
      if (phases) turn(entries, k, phases, places[2 * k], places[2 * k + 1]);
    }
    this.layout.machine.work += 2 * (tasks.length + amplitudes.length);
  }

  apply(source: Float64Array, target: Float64Array): void {
    const { layout } = this;
    layout.unpack(source);
    layout.machine.run(
      "multiply",
      layout.panels,
      this.work,
      this.table.byteOffset,
      layout.full.byteOffset,
      layout.half.byteOffset,
    );
    layout.pack(target);
  }
}
