import { abs, type Complex } from "../../core/complex.ts";

/** Row by row: column to entry. Hermitian, with the entries on both sides of the diagonal present. */
export type SparseMatrix = readonly ReadonlyMap<number, Complex>[];

/** Entries of the Cholesky factor of one block, at 16 bytes each. */
const LARGEST_ENVELOPE = 8_000_000;

/** The connected blocks, each in reversed breadth-first order, which keeps its entries near the diagonal. */
function blocks(matrix: SparseMatrix): number[][] {
  const seen = new Set<number>();
  return matrix.flatMap((_, start) => {
    if (seen.has(start)) return [];
    const block = new Set([start]);
    for (const row of block) {
      seen.add(row);
      for (const column of matrix[row].keys()) block.add(column);
    }
    return [[...block].reverse()];
  });
}

function isDominant(row: ReadonlyMap<number, Complex>, n: number, slack: number): boolean {
  let margin = slack;
  for (const [column, entry] of row) margin += column === n ? entry.re : -abs(entry);
  return margin >= 0;
}

/** Cholesky, L L† = A + slack, storing each row of L from its first entry on. Gives the row at which it breaks down. */
function breakdown(
  matrix: SparseMatrix,
  block: readonly number[],
  slack: readonly number[],
): number | null | "too large" {
  const position = new Map(block.map((row, n) => [row, n]));
  const entries = block.map((row) =>
    [...matrix[row]].map(([column, entry]) => ({ at: position.get(column) ?? 0, entry })),
  );
  const first = entries.map((row, n) => row.reduce((least, { at }) => Math.min(least, at), n));
  let size = 0;
  const offset = first.map((start, n) => {
    size += n - start + 1;
    return size - n - 1;
  });
  if (size > LARGEST_ENVELOPE) return "too large";
  const [re, im] = [new Float64Array(size), new Float64Array(size)];
  for (const [i, row] of entries.entries()) {
    const a = offset[i];
    for (const { at, entry } of row) if (at <= i) [re[a + at], im[a + at]] = [entry.re, entry.im];
    for (let j = first[i]; j <= i; j++) {
      const b = offset[j];
      let x = re[a + j];
      let y = im[a + j];
      for (let k = Math.max(first[i], first[j]); k < j; k++) {
        x -= re[a + k] * re[b + k] + im[a + k] * im[b + k];
        y -= im[a + k] * re[b + k] - re[a + k] * im[b + k];
      }
      if (j === i && !(x + slack[block[i]] > 0)) return block[i];
      re[a + j] = j < i ? x / re[b + j] : Math.sqrt(x + slack[block[i]]);
      im[a + j] = j < i ? y / re[b + j] : 0;
    }
  }
  return null;
}

/** A row that keeps the matrix from being positive semidefinite once `slack` is added to its diagonal; or null. */
export function indefiniteRow(matrix: SparseMatrix, slack: readonly number[]): number | null | "too large" {
  for (const block of blocks(matrix)) {
    if (block.every((row) => isDominant(matrix[row], row, slack[row]))) continue;
    const row = breakdown(matrix, block, slack);
    if (row !== null) return row;
  }
  return null;
}
