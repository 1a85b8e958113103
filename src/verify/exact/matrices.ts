/**
 * Sparse operators acting on dense Hermitian matrices. A Hermitian ρ is packed into the real matrix R = Re ρ + Im ρ,
 * whose symmetric part is Re ρ. Then w ρ packs to Re w R + Im w Rᵀ, and a real operator acts on R as it does on ρ.
 */
import { add, type Complex, complex, conjugate, I, multiply, ONE, ZERO } from "../../core/complex.ts";

export interface Entry {
  readonly row: number;
  readonly column: number;
  readonly value: Complex;
}

/** `unit` × a real matrix, with its entries in the order of the rows. */
interface RealMatrix {
  readonly unit: Complex;
  readonly rows: Int32Array;
  readonly columns: Int32Array;
  readonly values: Float64Array;
}

/** The real and the imaginary part, where they are not zero. */
export type Matrix = readonly RealMatrix[];

/** Entries in one place add up. */
export function matrixOf(entries: readonly Entry[], size: number): Matrix {
  const totals = new Map<number, Complex>();
  for (const { row, column, value } of entries)
    totals.set(row * size + column, add(totals.get(row * size + column) ?? ZERO, value));
  const sorted = [...totals].sort(([a], [b]) => a - b);
  return (["re", "im"] as const).flatMap((part) => {
    const kept = sorted.filter(([, value]) => value[part] !== 0);
    if (kept.length === 0) return [];
    return {
      unit: part === "re" ? ONE : I,
      rows: Int32Array.from(kept, ([place]) => Math.floor(place / size)),
      columns: Int32Array.from(kept, ([place]) => place % size),
      values: Float64Array.from(kept, ([, value]) => value[part]),
    };
  });
}

/** The entries of M† L. */
export function adjointProduct(m: readonly Entry[], l: readonly Entry[], size: number): Entry[] {
  const byRow = Array.from({ length: size }, (): Entry[] => []);
  for (const entry of l) byRow[entry.row].push(entry);
  return m.flatMap((first) =>
    byRow[first.row].map(({ column, value }) => ({
      row: first.column,
      column,
      value: multiply(conjugate(first.value), value),
    })),
  );
}

/** target += factor × A × source. Up to four entries of a row go in one pass; `| 0` spares the checks for overflow. */
function addProduct(
  target: Float64Array,
  factor: number,
  { rows, columns, values }: RealMatrix,
  source: Float64Array,
  size: number,
): void {
  if (factor === 0) return;
  for (let k = 0, count = 1; k < values.length; k += count) {
    for (count = 1; count < 4 && k + count < values.length && rows[k + count] === rows[k]; ) count++;
    const to = rows[k] * size;
    const a = factor * values[k];
    const p = columns[k] * size;
    if (count === 1) {
      for (let j = 0; j < size; j++) target[(to + j) | 0] += a * source[(p + j) | 0];
      continue;
    }
    const b = factor * values[k + 1];
    const c = count > 2 ? factor * values[k + 2] : 0;
    const d = count > 3 ? factor * values[k + 3] : 0;
    const q = columns[k + 1] * size;
    const r = count > 2 ? columns[k + 2] * size : p;
    const s = count > 3 ? columns[k + 3] * size : p;
    for (let j = 0; j < size; j++) {
      target[(to + j) | 0] +=
        a * source[(p + j) | 0] + b * source[(q + j) | 0] + c * source[(r + j) | 0] + d * source[(s + j) | 0];
    }
  }
}

/** target += factor × A × source × Bᵀ */
function addRealSandwich(
  target: Float64Array,
  factor: number,
  a: RealMatrix,
  source: Float64Array,
  { rows, columns, values }: RealMatrix,
  size: number,
): void {
  if (factor === 0) return;
  for (let k = 0; k < a.values.length; k++) {
    const to = a.rows[k] * size;
    const from = a.columns[k] * size;
    const weight = factor * a.values[k];
    for (let j = 0; j < values.length; j++)
      target[(to + rows[j]) | 0] += weight * values[j] * source[(from + columns[j]) | 0];
  }
}

const TILE = 16;

/** target += sourceᵀ, in tiles that stay in the cache. */
export function addTranspose(target: Float64Array, source: Float64Array, size: number): void {
  for (let first = 0; first < size; first += TILE) {
    const end = Math.min(first + TILE, size);
    for (let i = 0; i < size; i++) for (let j = first; j < end; j++) target[i * size + j] += source[j * size + i];
  }
}

/** A packed Hermitian matrix with its transpose. */
export class Operand {
  private readonly transposed: Float64Array;
  private packed: Float64Array = new Float64Array(0);

  constructor(private readonly size: number) {
    this.transposed = new Float64Array(size * size);
  }

  load(packed: Float64Array): this {
    this.packed = packed;
    addTranspose(this.transposed.fill(0), packed, this.size);
    return this;
  }

  /** Adds w K ρ to `target`, and the transpose of its adjoint to `mirror`. */
  addProducts(target: Float64Array, mirror: Float64Array, weight: Complex, matrix: Matrix): void {
    const { packed, transposed, size } = this;
    for (const part of matrix) {
      const { re, im } = multiply(weight, part.unit);
      addProduct(target, re, part, packed, size);
      addProduct(target, im, part, transposed, size);
      addProduct(mirror, re, part, transposed, size);
      addProduct(mirror, -im, part, packed, size);
    }
  }

  /** Adds w L ρ M†. The terms added to one target must be Hermitian together. */
  addSandwich(target: Float64Array, weight: Complex, left: Matrix, right: Matrix): void {
    for (const l of left) {
      for (const m of right) {
        const { re, im } = multiply(weight, multiply(l.unit, conjugate(m.unit)));
        addRealSandwich(target, re, l, this.packed, m, this.size);
        addRealSandwich(target, im, l, this.transposed, m, this.size);
      }
    }
  }
}

/** Tr(A ρ) */
export function traceWith(matrix: Matrix, packed: Float64Array, size: number): Complex {
  return matrix.reduce((total, { unit, rows, columns, values }) => {
    let [along, across] = [0, 0];
    for (let k = 0; k < values.length; k++) {
      along += values[k] * packed[columns[k] * size + rows[k]];
      across += values[k] * packed[rows[k] * size + columns[k]];
    }
    return add(total, multiply(unit, complex((along + across) / 2, (along - across) / 2)));
  }, ZERO);
}
