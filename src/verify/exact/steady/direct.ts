/**
 * The steady state by elimination. ρ → σ (σ − L)⁻¹ ρ is a step of length 1/σ that keeps whatever L cannot change in that
 * time, and σ is as small as float64 allows.
 */
import { type Complex, complex, conjugate, scale } from "../../../core/complex.ts";
import { largest, range } from "../../../runtime/numerics/numbers.ts";
import { entriesByRow } from "../density/superoperator.ts";
import type { Lindbladian } from "../lindbladian.ts";
import { BandMatrix, Envelope } from "./band.ts";

/** σ, over the largest entry of K. Rounding errors act like rates of about 1e-16, so slower rates than this are unsafe. */
const SHIFT = 1e-12;
const ITERATIONS = 6;

/** The equation as a real matrix. Its unknowns go by their number of quanta, which each term changes only a little. */
export class Elimination {
  readonly envelope: Envelope;
  /** For each packed entry, the unknown of its real part. That of its imaginary part, if it has one, is the next. */
  private readonly unknowns: Int32Array;

  constructor(private readonly lindbladian: Lindbladian) {
    const { layout } = lindbladian;
    const { totals } = layout.basis;
    const quantaOf = (u: number): number[] => [totals[layout.states[u] & 0xffff], totals[layout.states[u] >>> 16]];
    const ranks = range(layout.count)
      .map(quantaOf)
      .map(([i, j]) => (i + j) * 2 ** 16 + Math.abs(i - j));
    this.unknowns = new Int32Array(layout.count);
    let count = 0;
    for (const u of range(layout.count).sort((a, b) => ranks[a] - ranks[b])) {
      this.unknowns[u] = count;
      count += layout.isReal(u) ? 1 : 2;
    }
    const [firsts, lasts] = [0, 1].map(() => Int32Array.from(range(count)));
    this.forEntries((row, column) => {
      firsts[row] = Math.min(firsts[row], column);
      lasts[row] = Math.max(lasts[row], column);
    });
    this.envelope = new Envelope(firsts, lasts);
  }

  get fits(): boolean {
    return 8 * this.envelope.entries + 80 * this.envelope.blocks < this.lindbladian.layout.machine.room;
  }

  /** Takes each matrix to its steady state, up to a factor. */
  *relax(densities: readonly Float64Array[]): Generator<number> {
    const { layout, operator } = this.lindbladian;
    const { unknowns } = this;
    const matrix = new BandMatrix(layout.machine, this.envelope);
    const unit = largest(operator.drift.values.map(Math.abs)) || 1;
    this.forEntries((row, column, value) => matrix.add(row, column, -value / unit));
    for (let row = 0; row < this.envelope.lasts.length; row++) matrix.add(row, row, SHIFT);
    yield* matrix.factorise();
    for (const density of densities) {
      const x = new Float64Array(matrix.size);
      for (let u = 0; u < layout.count; u++)
        x.set(density.subarray(2 * u, 2 * u + (layout.isReal(u) ? 1 : 2)), unknowns[u]);
      for (let iteration = 0; iteration < ITERATIONS; iteration++) {
        matrix.solve(x);
        for (let k = 0; k < x.length; k++) x[k] *= SHIFT;
        yield 1;
      }
      for (let u = 0; u < layout.count; u++)
        density.set(x.subarray(unknowns[u], unknowns[u] + (layout.isReal(u) ? 1 : 2)), 2 * u);
    }
  }

  private forEntries(visit: (row: number, column: number, value: number) => void): void {
    const { layout, operator, frame } = this.lindbladian;
    const { starts, columns, values } = operator.drift;
    const { unknowns } = this;
    /** The equation of packed entry u has the term factor × ρ[i, j]. */
    const term = (u: number, { re, im }: Complex, i: number, j: number): void => {
      const source = layout.locate(i, j);
      const [row, column, sign] = [unknowns[u], unknowns[source >> 1], source & 1 ? -1 : 1];
      visit(row, column, re);
      if (!layout.isReal(u)) visit(row + 1, column, im);
      if (layout.isReal(source >> 1)) return;
      visit(row, column + 1, -sign * im);
      if (!layout.isReal(u)) visit(row + 1, column + 1, sign * re);
    };
    const drift = (k: number): Complex => complex(values[2 * k], values[2 * k + 1]);
    const jumps = frame.jumps.map(({ left, right, slot }) => {
      const [l, m] = [layout.basis.matrix(left), layout.basis.matrix(right)];
      return { l, m, inL: entriesByRow(l), inM: entriesByRow(m), rate: this.lindbladian.coefficient(slot) };
    });
    for (let u = 0; u < layout.count; u++) {
      const [i, j] = [layout.states[u] & 0xffff, layout.states[u] >>> 16];
      for (let k = starts[i]; k < starts[i + 1]; k++) term(u, drift(k), columns[k], j);
      for (let k = starts[j]; k < starts[j + 1]; k++) term(u, conjugate(drift(k)), i, columns[k]);
      for (const { l, m, inL, inM, rate } of jumps) {
        const [p, q] = [inL.get(i), inM.get(j)];
        if (p !== undefined && q !== undefined)
          term(u, scale(rate, l.values[p] * m.values[q]), l.columns[p], m.columns[q]);
      }
    }
    layout.machine.work += layout.count * (30 * jumps.length + (60 * columns.length) / layout.size);
  }
}
