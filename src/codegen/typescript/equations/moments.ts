/** The moments whose equations stand in equations.ts. Every equation that a run or a training uses follows from them. */
import { groupBy } from "../../../core/group.ts";
import type { Factor } from "../../../core/polynomial.ts";
import { ONCE, type Scope } from "../../../core/scalar.ts";
import type { MomentEquation } from "../../../symbolic/equations.ts";
import { estimatorOf } from "../../../symbolic/number-functions.ts";
import type { DerivedModel } from "../../lower.ts";
import { plusOne } from "../../lowering/coefficients.ts";
import { keyOfProduct, type Product, productOf, watchlistOf } from "../../lowering/probe.ts";
import { claim, rateName } from "./names.ts";

export interface ListedMoment {
  /** Of its function. */
  readonly name: string;
  readonly product: Product;
  readonly equation: MomentEquation;
}

/** The product of the factors at the running time. Those at earlier times are constants to its equation. */
export const runningProduct = (free: Scope, scope: Scope, factors: readonly Factor[]): Product =>
  productOf(free, { scope, coefficient: plusOne, factors: factors.filter(({ at }) => at === null) });

export function listedMoments({ model, channels, momentOf }: DerivedModel): ListedMoment[] {
  const observed = model.expectations.map((expectation) => estimatorOf(model, expectation).polynomial);
  const products = watchlistOf(model, channels, observed)
    .products.map(({ free, scope, factors }) => runningProduct(free, scope, factors))
    .filter(({ factors }) => factors.length > 0);
  const taken = new Set<string>();
  return groupBy(products, keyOfProduct).map(([product]) => ({
    name: claim(rateName(product.free, product.factors), taken),
    product,
    equation: momentOf(product.free, [{ scope: ONCE, coefficient: plusOne, factors: product.factors }]),
  }));
}
