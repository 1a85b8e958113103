/** Gaussian elimination with partial pivoting, for a real matrix whose entries lie in a band of varying width. */
import { roundUp } from "../../../runtime/numerics/numbers.ts";
import { BLOCK } from "../density/kernels.ts";
import type { Machine } from "../density/machine.ts";

/** The room that the factors need. Rows and columns go in blocks, and the rows of a block have the same columns. */
export class Envelope {
  readonly blocks: number;
  /** For each block: its first column, the end of its columns, and the end of the rows that reach back to it. */
  readonly lefts: Int32Array;
  readonly rights: Int32Array;
  readonly bottoms: Int32Array;
  readonly entries: number = 0;
  /** About the work of the elimination. */
  readonly work: number = 0;

  /** Row r has its entries from column `firsts[r]` to `lasts[r]`, which take in the diagonal. */
  constructor(
    firsts: Int32Array,
    readonly lasts: Int32Array,
  ) {
    const blocks = Math.ceil(firsts.length / BLOCK);
    this.blocks = blocks;
    [this.lefts, this.rights, this.bottoms] = [0, 1, 2].map(() => new Int32Array(blocks));
    for (let row = firsts.length - 1, left = firsts.length; row >= 0; row--) {
      left = Math.min(left, firsts[row]);
      this.lefts[Math.floor(row / BLOCK)] = left - (left % BLOCK);
    }
    for (let block = 0, bottom = 0, right = 0; block < blocks; block++) {
      for (; bottom < blocks && this.lefts[bottom] <= block * BLOCK; bottom++)
        right = Math.max(right, ...lasts.subarray(bottom * BLOCK, (bottom + 1) * BLOCK));
      this.bottoms[block] = bottom * BLOCK;
      this.rights[block] = roundUp(right + 1, BLOCK);
      this.entries += BLOCK * (this.rights[block] - this.lefts[block]);
      this.work += this.workOf(block);
    }
  }

  workOf(block: number): number {
    return BLOCK * (this.bottoms[block] - block * BLOCK) * (30 + 0.1 * (this.rights[block] - block * BLOCK));
  }
}

export class BandMatrix {
  private readonly values: Float64Array;
  /** For each row, where its column 0 would be. */
  private readonly origins: Int32Array;
  /** For each row, the end of its entries so far. */
  private readonly ends: Int32Array;
  private readonly pivots: Int32Array;
  /** The addresses of the rows that a kernel works on. */
  private readonly rows: Int32Array;

  /** Zero, except for ones on the diagonal of the rows that fill the last block. */
  constructor(
    private readonly machine: Machine,
    private readonly envelope: Envelope,
  ) {
    const { blocks, lefts, rights, lasts } = envelope;
    this.values = machine.doubles(envelope.entries);
    [this.origins, this.ends, this.pivots] = [0, 1, 2].map(() => new Int32Array(blocks * BLOCK));
    this.rows = machine.integers(blocks * BLOCK);
    for (let row = 0, start = 0; row < blocks * BLOCK; row++) {
      const block = Math.floor(row / BLOCK);
      this.origins[row] = start - lefts[block];
      this.ends[row] = roundUp((lasts[row] ?? row) + 1, BLOCK);
      start += rights[block] - lefts[block];
      if (row >= lasts.length) this.add(row, row, 1);
    }
  }

  /** With the rows that fill the last block. */
  get size(): number {
    return this.origins.length;
  }

  add(row: number, column: number, value: number): void {
    this.values[this.origins[row] + column] += value;
  }

  /** Replaces the matrix by its factors, and yields the fraction done. */
  *factorise(): Generator<number> {
    const { envelope } = this;
    for (let block = 0, done = 0; block < envelope.blocks; block++) {
      const [start, bottom] = [block * BLOCK, envelope.bottoms[block]];
      for (let k = start; k < start + BLOCK; k++) this.eliminateColumn(k, start, bottom);
      this.eliminateRight(block);
      done += envelope.workOf(block);
      yield done / envelope.work;
    }
  }

  /** In place. */
  solve(x: Float64Array): void {
    const { values, origins, ends, pivots, envelope } = this;
    for (let start = 0; start < this.size; start += BLOCK) {
      for (let k = start; k < start + BLOCK; k++) [x[k], x[pivots[k]]] = [x[pivots[k]], x[k]];
      for (let row = start + 1; row < envelope.bottoms[start / BLOCK]; row++)
        x[row] -= dot(values, origins[row], x, start, Math.min(row, start + BLOCK));
    }
    for (let row = this.size - 1; row >= 0; row--)
      x[row] = (x[row] - dot(values, origins[row], x, row + 1, ends[row])) / values[origins[row] + row];
    this.machine.work += envelope.entries;
  }

  /** Within the columns of one block. Rows are exchanged from the start of that block on. */
  private eliminateColumn(k: number, start: number, bottom: number): void {
    const { values, origins, ends } = this;
    let pivot = k;
    for (let row = k + 1, best = 2 * Math.abs(values[origins[k] + k]); row < bottom; row++) {
      const size = Math.abs(values[origins[row] + k]);
      if (size > best) [pivot, best] = [row, size];
    }
    this.pivots[k] = pivot;
    const top = origins[k];
    if (pivot !== k) {
      for (let j = start, other = origins[pivot], end = Math.max(ends[k], ends[pivot]); j < end; j++) {
        const kept = values[top + j];
        values[top + j] = values[other + j];
        values[other + j] = kept;
      }
      [ends[k], ends[pivot]] = [ends[pivot], ends[k]];
    }
    for (let row = k + 1; row < bottom; row++) {
      const origin = origins[row];
      if (values[origin + k] === 0) continue;
      const multiplier = values[origin + k] / values[top + k];
      values[origin + k] = multiplier;
      for (let j = k + 1; j < start + BLOCK; j++) values[origin + j] -= multiplier * values[top + j];
      ends[row] = Math.max(ends[row], ends[k]);
    }
  }

  /** Does to the columns right of a block what was done within it. */
  private eliminateRight(block: number): void {
    const { values, origins, ends, rows, machine, envelope } = this;
    const start = block * BLOCK;
    const address = (row: number): number => values.byteOffset + 8 * (origins[row] + start);
    const width = Math.max(...ends.subarray(start, start + BLOCK)) - start - BLOCK;
    const eliminate = (count: number, pivots: number): void => {
      const stride = address(start + 1) - address(start);
      machine.run(
        "eliminate",
        count,
        0.1 * count * pivots * width,
        rows.byteOffset,
        address(start),
        stride,
        pivots,
        8 * width,
      );
    };
    machine.work += 30 * BLOCK * (envelope.bottoms[block] - start);
    if (width <= 0) return;
    for (let k = 1; k < BLOCK; k++) {
      rows[0] = address(start + k);
      eliminate(1, k);
    }
    let count = 0;
    for (let row = start + BLOCK; row < envelope.bottoms[block]; row++) {
      let k = 0;
      while (k < BLOCK && values[origins[row] + start + k] === 0) k++;
      if (k < BLOCK) rows[count++] = address(row);
    }
    if (count > 0) eliminate(count, BLOCK);
  }
}

function dot(values: Float64Array, origin: number, x: Float64Array, from: number, to: number): number {
  let total = 0;
  for (let j = from; j < to; j++) total += values[origin + j] * x[j];
  return total;
}
