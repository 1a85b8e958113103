/** A small real matrix, row by row. */
export interface Matrix {
  readonly rows: number;
  readonly columns: number;
  readonly values: Float64Array;
}

export const zeros = (rows: number, columns = rows): Matrix => ({
  rows,
  columns,
  values: new Float64Array(rows * columns),
});

export function identity(size: number): Matrix {
  const matrix = zeros(size);
  for (let k = 0; k < size; k++) matrix.values[k * (size + 1)] = 1;
  return matrix;
}

export function transpose({ rows, columns, values }: Matrix): Matrix {
  const turned = zeros(columns, rows);
  for (let i = 0; i < rows; i++)
    for (let j = 0; j < columns; j++) turned.values[j * rows + i] = values[i * columns + j];
  return turned;
}

export function multiply(left: Matrix, ...others: readonly Matrix[]): Matrix {
  return others.reduce((a, b) => {
    const product = zeros(a.rows, b.columns);
    for (let i = 0; i < a.rows; i++) {
      for (let k = 0; k < a.columns; k++) {
        const factor = a.values[i * a.columns + k];
        for (let j = 0; j < b.columns; j++) product.values[i * b.columns + j] += factor * b.values[k * b.columns + j];
      }
    }
    return product;
  }, left);
}

/** By Gauss–Jordan elimination, which needs no pivoting on a positive definite matrix. Any other gives NaN. */
export function invertPositive(matrix: Matrix): { inverse: Matrix; logDeterminant: number } {
  const size = matrix.rows;
  const values = matrix.values.slice();
  let logDeterminant = 0;
  for (let k = 0; k < size; k++) {
    const pivot = values[k * size + k];
    logDeterminant += Math.log(pivot);
    values[k * size + k] = 1;
    for (let j = 0; j < size; j++) values[k * size + j] /= pivot;
    for (let i = 0; i < size; i++) {
      if (i === k) continue;
      const factor = values[i * size + k];
      values[i * size + k] = 0;
      for (let j = 0; j < size; j++) values[i * size + j] -= factor * values[k * size + j];
    }
  }
  return { inverse: { ...matrix, values }, logDeterminant };
}

const MOST_SWEEPS = 30;

/** The eigenvectors of a symmetric matrix, as columns, by Jacobi rotations. */
export function eigenvectors(symmetric: Matrix): Matrix {
  const size = symmetric.rows;
  const a = symmetric.values.slice();
  const vectors = identity(size);
  const negligible = 1e-10 * a.reduce((largest, value) => Math.max(largest, Math.abs(value)), 0);
  const turn = (values: Float64Array, p: number, q: number, stride: number, angle: number): void => {
    const cos = Math.cos(angle);
    const sin = Math.sin(angle);
    for (let k = 0; k < size; k++) {
      const first = values[p + k * stride];
      const second = values[q + k * stride];
      values[p + k * stride] = cos * first - sin * second;
      values[q + k * stride] = sin * first + cos * second;
    }
  };
  for (let sweep = 0, turned = true; turned && sweep < MOST_SWEEPS; sweep++) {
    turned = false;
    for (let p = 0; p < size; p++) {
      for (let q = p + 1; q < size; q++) {
        if (!(Math.abs(a[p * size + q]) > negligible)) continue;
        const angle = Math.atan((2 * a[p * size + q]) / (a[q * size + q] - a[p * size + p])) / 2;
        turn(a, p, q, size, angle);
        turn(a, p * size, q * size, 1, angle);
        turn(vectors.values, p, q, size, angle);
        turned = true;
      }
    }
  }
  return vectors;
}
