/** The equation of any watched moment, from the equations of the products that equations.ts lists. */
import { keyOfProduct, type Product } from "../../codegen/lowering/probe.ts";
import { runningProduct } from "../../codegen/typescript/equations/moments.ts";
import type { Polynomial } from "../../core/polynomial.ts";
import { ONCE, type Scope } from "../../core/scalar.ts";
import type { Model } from "../../model/model.ts";
import { toPolynomial } from "../../symbolic/algebra/export.ts";
import { Algebra } from "../../symbolic/algebra/operators.ts";
import { AS_IS, index, withBindings } from "../../symbolic/algebra/scalars.ts";
import { namesInUse } from "../../symbolic/derive.ts";

export interface ProductRate {
  readonly product: Product;
  readonly rhs: Polynomial;
}

/** The rate of Σ c × (earlier factors) × P is Σ c × (earlier factors) × (the rate of P). */
export function rateOf(model: Model, rates: readonly ProductRate[], free: Scope, operator: Polynomial): Polynomial {
  const algebra = new Algebra(model, free);
  const terms = operator.flatMap(({ scope, coefficient, factors }) => {
    const running = factors.filter(({ at }) => at === null);
    if (running.length === 0) return [];
    const product = runningProduct(free, scope, factors);
    const listed = rates.find((rate) => keyOfProduct(rate.product) === keyOfProduct(product));
    if (!listed) throw new Error("A run watches a moment that listedMoments leaves out.");
    // A product on one site is listed for every site.
    const isMoved = running.some(({ site }, k) => site !== product.factors[k].site);
    const positions = product.free.indices.map(({ name }) => (isMoved && running[0].site?.position) || index(name));
    const constant = [{ scope: ONCE, coefficient, factors: factors.filter(({ at }) => at !== null) }];
    return algebra.sumOver(scope, AS_IS, (reading) => {
      const there = withBindings(
        listed.product.free.indices.map(({ name }, k) => [name, algebra.scalars.argument(positions[k], reading)]),
      );
      return algebra.multiplyCommuting(
        algebra.fromPolynomial(constant, reading),
        algebra.fromPolynomial(listed.rhs, there),
      );
    });
  });
  return toPolynomial(algebra, algebra.collect(terms), namesInUse(model, free));
}
