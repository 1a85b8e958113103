import type { Complex } from "../../core/complex.ts";

/** A small square complex matrix. Products skip zeros, so block-sparse ones stay cheap. */
export class ComplexMatrix {
  /** Row by row, with real and imaginary parts side by side. */
  readonly values: Float64Array;

  constructor(readonly size: number) {
    this.values = new Float64Array(2 * size * size);
  }

  static identity(size: number): ComplexMatrix {
    const matrix = new ComplexMatrix(size);
    for (let k = 0; k < size; k++) matrix.values[2 * k * (size + 1)] = 1;
    return matrix;
  }

  /** Σ weight × matrix */
  static combine(...terms: readonly (readonly [number, ComplexMatrix])[]): ComplexMatrix {
    const sum = new ComplexMatrix(terms[0][1].size);
    for (const [weight, { values }] of terms)
      for (let k = 0; k < values.length; k++) sum.values[k] += weight * values[k];
    return sum;
  }

  addTo(row: number, column: number, { re, im }: Complex): void {
    this.values[2 * (row * this.size + column)] += re;
    this.values[2 * (row * this.size + column) + 1] += im;
  }

  times(other: ComplexMatrix): ComplexMatrix {
    const { size, values } = this;
    const product = new ComplexMatrix(size);
    for (let entry = 0; entry < size * size; entry++) {
      const re = values[2 * entry];
      const im = values[2 * entry + 1];
      if (re === 0 && im === 0) continue;
      const to = 2 * (entry - (entry % size));
      const from = 2 * (entry % size) * size;
      for (let k = 0; k < 2 * size; k += 2) {
        product.values[to + k] += re * other.values[from + k] - im * other.values[from + k + 1];
        product.values[to + k + 1] += re * other.values[from + k + 1] + im * other.values[from + k];
      }
    }
    return product;
  }

  /** The largest row sum. */
  norm(): number {
    const rows = new Float64Array(this.size);
    for (let k = 0; k < this.values.length; k++) rows[Math.floor(k / (2 * this.size))] += Math.abs(this.values[k]);
    return Math.max(0, ...rows);
  }
}

const TAYLOR_TERMS = 11;
const LARGEST_SCALED_NORM = 0.25;
const MOST_DOUBLINGS = 200;

/** φₖ(Z) = Σⱼ Zʲ/(j + k)! for k = 0 to 3, by a series at Z/2ⁿ and n doublings. φ₀ is the exponential. */
export function phiFunctions(matrix: ComplexMatrix): ComplexMatrix[] {
  const { combine } = ComplexMatrix;
  const doublings = Math.min(MOST_DOUBLINGS, Math.max(0, Math.ceil(Math.log2(matrix.norm() / LARGEST_SCALED_NORM))));
  const small = combine([2 ** -doublings, matrix]);
  const one = ComplexMatrix.identity(matrix.size);
  let series = one;
  for (let term = TAYLOR_TERMS; term > 3; term--) series = combine([1, one], [1 / term, small.times(series)]);
  let phi3 = combine([1 / 6, series]);
  let phi2 = combine([1 / 2, one], [1, small.times(phi3)]);
  let phi1 = combine([1, one], [1, small.times(phi2)]);
  let phi0 = combine([1, one], [1, small.times(phi1)]);
  for (let doubling = 0; doubling < doublings; doubling++) {
    phi3 = combine([1 / 8, phi0.times(phi3)], [1 / 16, phi1], [1 / 8, phi2], [1 / 8, phi3]);
    phi2 = combine([1 / 4, phi0.times(phi2)], [1 / 4, phi1], [1 / 4, phi2]);
    phi1 = combine([1 / 2, phi0.times(phi1)], [1 / 2, phi1]);
    phi0 = phi0.times(phi0);
  }
  return [phi0, phi1, phi2, phi3];
}
