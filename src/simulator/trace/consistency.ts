/** Whether edited equations still fit together. */
import { plusOne } from "../../codegen/lowering/coefficients.ts";
import { factorOf } from "../../codegen/lowering/context.ts";
import type { Environment } from "../../core/environment.ts";
import { LindcError } from "../../core/errors.ts";
import type { Factor } from "../../core/polynomial.ts";
import { ONCE, type Scope } from "../../core/scalar.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import type { Model } from "../../model/model.ts";
import { largest, range } from "../../runtime/numerics/numbers.ts";
import * as Q from "../../symbolic/algebra/exact.ts";
import { toPolynomial } from "../../symbolic/algebra/export.ts";
import { Algebra } from "../../symbolic/algebra/operators.ts";
import type { Sum, Summand } from "../../symbolic/algebra/terms.ts";
import { namesInUse } from "../../symbolic/derive.ts";
import { expand, rowsOf } from "../../symbolic/expand.ts";
import { applyIto, type Process } from "../../symbolic/ito.ts";
import type { ProductRate } from "./moments.ts";

/** Relative to the largest term. The parameters were multiplied together in float64. */
const ROUNDING = 1e-12;
/** Coefficients that depend on time are compared at this many times. */
const TIMES = 64;

const sizeOf = ({ weight: { value } }: Summand): number =>
  Math.hypot(Q.quotient(value.re, value.denominator), Q.quotient(value.im, value.denominator));

export class Consistency {
  constructor(
    private readonly model: Model,
    private readonly environment: Environment,
    private readonly process: Process,
    private readonly until: number,
  ) {}

  /** Whether Itô's formula gives this moment equation. */
  implies({ product: { free, factors }, rhs }: ProductRate): boolean {
    const algebra = new Algebra(this.model, free);
    const rate = applyIto(algebra, this.process, productIn(algebra, factors));
    return this.agree(algebra, free, rate, algebra.fromPolynomial(rhs));
  }

  /** Whether the rate of each variable and product is the conjugate of its adjoint's, as for a Hermitian ρ. */
  isHermitian(rates: readonly ProductRate[]): boolean {
    const variables = this.process.drift.map(({ free, variable }) => ({ free, factors: [factorOf(variable)] }));
    return [...variables, ...rates.map(({ product }) => product)].every(({ free, factors }) => {
      const algebra = new Algebra(this.model, free);
      const product = productIn(algebra, factors);
      const [rate, mirror] = [product, algebra.adjoint(product)].map((sum) => applyIto(algebra, this.process, sum));
      return this.agree(algebra, free, rate, algebra.adjoint(mirror));
    });
  }

  /** What algebra leaves of a difference may still be zero in another form, so numbers have the last word. */
  private agree(algebra: Algebra, free: Scope, a: Sum, b: Sum): boolean {
    const floor = ROUNDING * largest([...a, ...b].map(sizeOf));
    const left = algebra.subtract(a, b).filter((term) => sizeOf(term) > floor);
    if (left.length === 0) return true;
    const difference = toPolynomial(algebra, left, namesInUse(this.model, free));
    const count = difference.some(({ coefficient }) => dependsOnTime(coefficient)) ? TIMES : 1;
    try {
      const rows = rowsOf(free, this.environment);
      return range(count).every((k) => {
        const termsOn = expand(difference, free, this.environment, ((k + 0.5) / count) * this.until);
        return rows.every((row) => termsOn(row).length === 0);
      });
    } catch (error) {
      // There are too many terms to write out.
      if (error instanceof LindcError) return false;
      throw error;
    }
  }
}

const productIn = (algebra: Algebra, factors: readonly Factor[]): Sum =>
  algebra.fromPolynomial([{ scope: ONCE, coefficient: plusOne, factors }]);
