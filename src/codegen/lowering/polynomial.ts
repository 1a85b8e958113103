/** Polynomials in the phase-space variables, with their sums over sites, as IR values on a domain. */
import { groupBy } from "../../core/group.ts";
import type { Factor, Polynomial, Term } from "../../core/polynomial.ts";
import type { Scope } from "../../core/scalar.ts";
import { freeIndices } from "../../core/traverse.ts";
import { productKey } from "./builder.ts";
import type { Pair } from "./complex-graph.ts";
import { type Context, isOwnSite } from "./context.ts";
import { type Summation, sumOver } from "./sums.ts";
import { monomial, readVariable } from "./variables.ts";

export interface Evaluation extends Summation {
  /** Stands in for the field in the product of the factors on the element's own site. */
  readonly own?: (factors: readonly Factor[]) => Pair;
  readonly weight?: Pair;
}

const isSummed = ({ site }: Factor, { indices }: Scope): boolean =>
  site !== null && indices.some(({ name }) => freeIndices(site.position).has(name));

export const summedPart = (term: Term): Term => ({
  ...term,
  factors: term.factors.filter((factor) => isSummed(factor, term.scope)),
});
const fixedFactors = (term: Term): Factor[] => term.factors.filter((factor) => !isSummed(factor, term.scope));

/** The polynomial on each element of `evaluation.free`. It may add statements that the value needs. */
export function evaluate(context: Context, polynomial: Polynomial, evaluation: Evaluation): Pair {
  const { complex } = context;
  const { free, field, own, weight = complex.one } = evaluation;
  const isOwn = ({ site, at }: Factor): boolean => own !== undefined && at === null && isOwnSite(site, free);
  return groupBy(polynomial, (term) => productKey(fixedFactors(term))).reduce((total, alike) => {
    const factors = fixedFactors(alike[0]);
    const product = monomial(
      context,
      factors.filter((factor) => !isOwn(factor)),
      (factor, adjoint) => readVariable(context, free, field, factor, adjoint),
      own ? complex.multiply(weight, own(factors.filter(isOwn))) : weight,
    );
    return complex.multiply(sumOver(context, alike.map(summedPart), evaluation), product, total);
  }, complex.zero);
}

/** An `own` that reads a group's variables from a list of values. */
export const ownValues =
  (context: Context, values: readonly Pair[]) =>
  (factors: readonly Factor[]): Pair =>
    monomial(context, factors, ({ mode }, adjoint) => values[context.slotOf(mode, adjoint)]);
