/** Factors of a sparse complex matrix. Each connected block is factorised by itself, so the factors stay sparse. */
import {
  abs,
  add,
  type Complex,
  complex,
  conjugate,
  divide,
  multiply,
  ONE,
  scale,
  sqrt,
  subtract,
  ZERO,
} from "../../core/complex.ts";
import { memo } from "../../core/memo.ts";
import { largest, sum } from "./numbers.ts";

export interface Entry extends Complex {
  readonly row: number;
  readonly column: number;
}

/** The columns of a factor, each as its entries that are not zero. */
export type Factor = (readonly (Complex & { readonly row: number })[])[];

/** Relative to the largest entry of a block, or to the terms of a sum, what is below this is rounding. */
const ROUNDING = 1e-13;
/** A block is written out in full only if this share of it is filled. Bipartite blocks and stars are sparse, yet of low rank. */
const LEAST_FILLED = { product: 1 / 2, symmetric: 1 / 128 };
/** A column costs a kernel about as much as this many entries. */
const COLUMN_COST = 8;
const BALANCING = { mostSweeps: 20, mostWork: 5e8, tolerance: 1e-3 };

export const costOf = (factor: Factor): number => sum(factor.map(({ length }) => length + COLUMN_COST));

/** Adds the entries on each place, and leaves out what cancels. */
function collected(entries: readonly Entry[]): Entry[] {
  const width = largest(entries.map(({ column }) => column)) + 1;
  const places = new Map<number, { row: number; column: number; re: number; im: number; bulk: number }>();
  for (const { row, column, re, im } of entries) {
    const total = memo(places, row * width + column, () => ({ row, column, re: 0, im: 0, bulk: 0 }));
    total.re += re;
    total.im += im;
    total.bulk += Math.abs(re) + Math.abs(im);
  }
  return [...places.values()].filter(({ re, im, bulk }) => Math.abs(re) + Math.abs(im) > ROUNDING * bulk);
}

/** Rows and columns are numbered together, as the nodes of a graph. */
function connectedBlocks(entries: readonly Entry[]): Entry[][] {
  const parents: number[] = [];
  const rootOf = (start: number): number => {
    let node = start;
    while ((parents[node] ?? node) !== node) node = parents[node] = parents[parents[node]] ?? parents[node];
    return node;
  };
  for (const { row, column } of entries) parents[rootOf(column)] = rootOf(row);
  const blocks = new Map<number, Entry[]>();
  for (const entry of entries) memo(blocks, rootOf(entry.row), () => []).push(entry);
  return [...blocks.values()];
}

/** Real and imaginary parts side by side. */
type Vector = Float64Array;

const vectorOf = (length: number, at: (k: number) => Complex): Vector => {
  const vector = new Float64Array(2 * length);
  for (let k = 0; k < length; k++) ({ re: vector[2 * k], im: vector[2 * k + 1] } = at(k));
  return vector;
};

function sparseOf(vector: Vector, rows: readonly number[]): Factor[number] {
  const all = rows.map((row, k) => ({ row, re: vector[2 * k], im: vector[2 * k + 1] }));
  const least = (ROUNDING / 100) * largest(all.map(abs));
  return all.filter((entry) => abs(entry) > least);
}

/** What is left of a block as products u vᵀ are taken from it. */
class Remainder {
  /** The place of the largest entry; null once all is rounding. */
  pivot: readonly [row: number, column: number] | null = null;
  private readonly values: Float64Array;
  private readonly negligible: number;

  constructor(
    block: readonly Entry[],
    readonly rows: readonly number[],
    readonly columns: readonly number[],
  ) {
    const [down, across] = [rows, columns].map((nodes) => new Map(nodes.map((node, k) => [node, k])));
    this.values = new Float64Array(2 * rows.length * columns.length);
    for (const { row, column, re, im } of block) {
      const place = 2 * ((down.get(row) as number) * columns.length + (across.get(column) as number));
      this.values[place] = re;
      this.values[place + 1] = im;
    }
    this.negligible = ROUNDING * largest(block.map(({ re, im }) => Math.abs(re) + Math.abs(im)));
    this.subtract(new Float64Array(2 * rows.length), new Float64Array(2 * columns.length));
  }

  at(row: number, column: number): Complex {
    const place = 2 * (row * this.columns.length + column);
    return complex(this.values[place], this.values[place + 1]);
  }

  subtract(u: Vector, v: Vector): void {
    const { values } = this;
    let [top, best] = [this.negligible, -1];
    for (let i = 0, place = 0; i < u.length; i += 2) {
      for (let j = 0; j < v.length; j += 2, place += 2) {
        values[place] -= u[i] * v[j] - u[i + 1] * v[j + 1];
        values[place + 1] -= u[i] * v[j + 1] + u[i + 1] * v[j];
        const size = Math.abs(values[place]) + Math.abs(values[place + 1]);
        if (size <= top) continue;
        top = size;
        best = place / 2;
      }
    }
    this.pivot = best < 0 ? null : [Math.floor(best / this.columns.length), best % this.columns.length];
  }
}

const distinct = (nodes: readonly number[]): number[] => [...new Set(nodes)];

/** Gaussian elimination with full pivoting. Null if its factors would have more entries than the block. */
function eliminated(block: readonly Entry[]): Factor | null {
  const [rows, columns] = [distinct(block.map(({ row }) => row)), distinct(block.map(({ column }) => column))];
  if (block.length < LEAST_FILLED.product * rows.length * columns.length) return null;
  const rest = new Remainder(block, rows, columns);
  const factor: Factor = [];
  while (rest.pivot) {
    if (factor.length * (rows.length + columns.length) >= block.length) return null;
    const [i, j] = rest.pivot;
    const u = vectorOf(rows.length, (k) => rest.at(k, j));
    const v = vectorOf(columns.length, (k) => divide(rest.at(i, k), rest.at(i, j)));
    rest.subtract(u, v);
    factor.push([...sparseOf(u, rows), ...sparseOf(v, columns)]);
  }
  return factor;
}

/** A = A × 1. */
function columnByColumn(block: readonly Entry[]): Factor {
  const columns = new Map<number, Factor[number][number][]>();
  for (const entry of block) memo(columns, entry.column, () => [{ row: entry.column, ...ONE }]).push(entry);
  return [...columns.values()];
}

/** F with A[r][c] = Σ F[r][k] F[c][k], for a matrix in which no row has the number of a column. */
export const productFactor = (entries: readonly Entry[]): Factor =>
  connectedBlocks(collected(entries)).flatMap((block) => {
    const [plain, short] = [columnByColumn(block), eliminated(block)];
    return short && costOf(short) < costOf(plain) ? short : plain;
  });

/** Turns x and y by the imaginary angle that makes |x|² + |y|² least; x xᵀ + y yᵀ stays. Returns whether it had to. */
function balancePair(x: Vector, y: Vector): boolean {
  let [overlap, total] = [0, 0];
  for (let k = 0; k < x.length; k += 2) {
    overlap += x[k] * y[k + 1] - x[k + 1] * y[k];
    total += x[k] ** 2 + x[k + 1] ** 2 + y[k] ** 2 + y[k + 1] ** 2;
  }
  const slope = (2 * overlap) / total;
  if (!(Math.abs(slope) > BALANCING.tolerance)) return false;
  const angle = Math.atanh(Math.max(-0.999, Math.min(0.999, slope))) / 2;
  const [cosh, sinh] = [Math.cosh(angle), Math.sinh(angle)];
  for (let k = 0; k < x.length; k += 2) {
    const [re, im] = [x[k], x[k + 1]];
    x[k] = cosh * re - sinh * y[k + 1];
    x[k + 1] = cosh * im + sinh * y[k];
    y[k] = cosh * y[k] + sinh * im;
    y[k + 1] = cosh * y[k + 1] - sinh * re;
  }
  return true;
}

/** Jacobi sweeps towards the L of least norm with the same L Lᵀ, which is Takagi's up to a real rotation. */
function balance(columns: readonly Vector[]): void {
  const work = (columns.length ** 2 * (columns[0]?.length ?? 0)) / 2;
  for (let sweep = 1; sweep <= BALANCING.mostSweeps && sweep * work <= BALANCING.mostWork; sweep++) {
    let turned = false;
    for (const [k, x] of columns.entries()) for (const y of columns.slice(0, k)) turned = balancePair(x, y) || turned;
    if (!turned) return;
  }
}

/** Taking away (A w)(A w)ᵀ / wᵀA w lowers the rank by one. With w = eᵢ ± eⱼ at the largest entry, no factor grows large. */
function symmetricallyEliminated(triangle: readonly Entry[]): Factor | null {
  const block = [...triangle, ...triangle.map(({ row, column, re, im }) => ({ row: column, column: row, re, im }))];
  const nodes = distinct(block.map(({ row }) => row));
  if (triangle.length < LEAST_FILLED.symmetric * nodes.length ** 2) return null;
  const rest = new Remainder(block, nodes, nodes);
  const columns: Vector[] = [];
  while (rest.pivot) {
    if (columns.length > nodes.length) return null;
    const [i, j] = rest.pivot;
    const times = (sign: number) => (k: number) => add(rest.at(k, i), scale(rest.at(k, j), sign));
    const square = (sign: number): Complex => add(times(sign)(i), scale(times(sign)(j), sign));
    const sign = abs(square(1)) >= abs(square(-1)) ? 1 : -1;
    const root = sqrt(square(sign));
    const column = vectorOf(nodes.length, (k) => divide(times(sign)(k), root));
    rest.subtract(column, column);
    columns.push(column);
  }
  balance(columns);
  return columns.map((column) => sparseOf(column, nodes));
}

/** One column for an entry on the diagonal, and two for any other. */
const entryByEntry = (triangle: readonly Entry[]): Factor =>
  triangle.flatMap((entry): Factor => {
    const { row, column } = entry;
    if (row === column) return [[{ row, ...sqrt(entry) }]];
    return [ONE, complex(0, 1)].map((phase, k) => {
      const root = multiply(sqrt(scale(entry, 0.5)), phase);
      return [
        { row, ...root },
        { row: column, ...scale(root, k === 0 ? 1 : -1) },
      ];
    });
  });

const squaredNorm = (factor: Factor): number => sum(factor.flat().map(({ re, im }) => re * re + im * im));

/** L with L Lᵀ = A + Aᵀ. As a noise it is never dearer, nor larger, than one for each entry. */
export function symmetricFactor(entries: readonly Entry[]): Factor {
  const triangle = entries.map(({ row, column, re, im }) => {
    const count = row === column ? 2 : 1;
    return { row: Math.min(row, column), column: Math.max(row, column), re: count * re, im: count * im };
  });
  return connectedBlocks(collected(triangle)).flatMap((block) => {
    const [plain, short] = [entryByEntry(block), symmetricallyEliminated(block)];
    return short && costOf(short) < costOf(plain) && squaredNorm(short) < 1.01 * squaredNorm(plain) ? short : plain;
  });
}

/** The same for A = Σ u vᵀ, without listing its entries: in an orthonormal basis of the vectors, A is small. */
export function symmetricFactorOfProducts(products: readonly (readonly Factor[number][])[]): Factor {
  const rows = distinct(products.flat(2).map(({ row }) => row));
  const places = new Map(rows.map((row, k) => [row, k]));
  const basis: Complex[][] = [];
  const lengthOf = (vector: readonly Complex[]): number => Math.sqrt(sum(vector.map((value) => abs(value) ** 2)));
  const coordinatesOf = (entries: Factor[number]): Complex[] => {
    let rest = rows.map(() => ZERO);
    for (const entry of entries) {
      const place = places.get(entry.row) as number;
      rest[place] = add(rest[place], entry);
    }
    const negligible = ROUNDING * lengthOf(rest);
    const coordinates = basis.map((unit) => {
      const overlap = unit.map((value, k) => multiply(conjugate(value), rest[k])).reduce(add);
      rest = rest.map((value, k) => subtract(value, multiply(overlap, unit[k])));
      return abs(overlap) > negligible ? overlap : ZERO;
    });
    const length = lengthOf(rest);
    if (length <= negligible) return coordinates;
    basis.push(rest.map((value) => scale(value, 1 / length)));
    return [...coordinates, complex(length)];
  };
  const small = products
    .map((pair) => pair.map(coordinatesOf))
    .flatMap(([u, v]) => u.flatMap((x, row) => v.map((y, column) => ({ row, column, ...multiply(x, y) }))));
  return symmetricFactor(small).map((column) => {
    const at = (k: number): Complex => column.map((entry) => multiply(entry, basis[entry.row][k])).reduce(add, ZERO);
    return sparseOf(vectorOf(rows.length, at), rows);
  });
}
