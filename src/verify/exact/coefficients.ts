import type { Varying } from "../fock/tree.ts";
import type { Factor } from "./polynomial.ts";

/** Sums of factors, laid out to be evaluated at every stage. Complex arrays hold real and imaginary parts side by side. */
export class Coefficients {
  /** One for each slot, as of the last evaluation. */
  values = new Float64Array(0);
  private readonly slotEnds: number[] = [];
  private readonly weights: number[] = [];
  private readonly factorEnds: number[] = [];
  private readonly variables: number[] = [];

  get isConstant(): boolean {
    return this.variables.length === 0;
  }

  /** The complex products in one evaluation. */
  get size(): number {
    return this.variables.length + this.factorEnds.length;
  }

  /** Gives the sum a slot. */
  add(factors: readonly Factor[]): number {
    for (const { weight, variables } of factors) {
      this.weights.push(weight.re, weight.im);
      this.factorEnds.push(this.variables.push(...variables));
    }
    return this.slotEnds.push(this.factorEnds.length) - 1;
  }

  evaluate(numbers: Float64Array): Float64Array {
    const { slotEnds, weights, factorEnds, variables } = this;
    if (this.values.length !== 2 * slotEnds.length) this.values = new Float64Array(2 * slotEnds.length);
    const { values } = this;
    for (let slot = 0, factor = 0, k = 0; slot < slotEnds.length; slot++) {
      let [sumRe, sumIm] = [0, 0];
      for (; factor < slotEnds[slot]; factor++) {
        let re = weights[2 * factor];
        let im = weights[2 * factor + 1];
        for (; k < factorEnds[factor]; k++) {
          const x = numbers[variables[k] & ~1];
          const y = variables[k] & 1 ? -numbers[variables[k]] : numbers[variables[k] + 1];
          const next = re * x - im * y;
          im = re * y + im * x;
          re = next;
        }
        sumRe += re;
        sumIm += im;
      }
      values[2 * slot] = sumRe;
      values[2 * slot + 1] = sumIm;
    }
    return values;
  }
}

/** The model's functions of time are the first numbers. */
export function readSignals(signals: readonly Varying[], time: number, numbers: Float64Array): void {
  for (let k = 0; k < signals.length; k++) {
    const { re, im } = signals[k](time);
    numbers[2 * k] = re;
    numbers[2 * k + 1] = im;
  }
}
