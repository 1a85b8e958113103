/** Sums over sites: a product is worked out where its factors are, and gathered. */
import { groupBy } from "../../core/group.ts";
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import type { Polynomial, Term } from "../../core/polynomial.ts";
import type { Part, RelationRecipe, Scale } from "../../core/recipe.ts";
import { joinScopes, ONCE, type Scope, type Site } from "../../core/scalar.ts";
import { freeIndices } from "../../core/traverse.ts";
import type { Dimension } from "../../core/units.ts";
import type { InnerSum, SumProduct } from "../../symbolic/separation.ts";
import { keyOf, productKey } from "./builder.ts";
import { plusOne } from "./coefficients.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import { type Context, degreeOf, type Field } from "./context.ts";
import { factorisedSum } from "./factorised-sum.ts";
import { gatherPair, gatherVariable, monomial, readVariable } from "./variables.ts";

export interface Summation {
  readonly free: Scope;
  readonly field: Field;
  /** Multiplies every term; cheaper than multiplying the result. */
  readonly scale?: NodeId;
  /** Of the coefficients; by default they are rates. */
  readonly dimension?: Dimension;
}

export const partOf = (free: Scope, { scope, coefficient }: Term): Part => ({ free, scope, value: coefficient });

/** The one site that all the factors of a term are on, if there is one. */
function soleSite({ factors }: Term): Site | null {
  const sites = groupBy(factors, ({ site }) => keyOf(site));
  return sites.length === 1 ? sites[0][0].site : null;
}

const hasOwnCoefficient = (term: Term): boolean => freeIndices(term.coefficient).size > 0;

/** Terms with equal keys differ only in their scopes, their sites and coefficients that depend on sites. */
function sumKey(term: Term, number: number): string {
  if (term.factors.length === 0) return "";
  if (soleSite(term) === null) return `alone ${number}`;
  const shape = productKey(term.factors.map((factor) => ({ ...factor, site: null })));
  return `${shape} ${hasOwnCoefficient(term) ? "" : keyOf(term.coefficient)}`;
}

const scaled = ({ complex }: Context, value: Pair, scale: NodeId | undefined): Pair =>
  scale === undefined ? value : complex.times(value, scale);

/** The relation of terms with one `sumKey`, and their sum over it. Anything but a lone variable is first worked out on its source. */
function gathering(
  context: Context,
  terms: Polynomial,
  free: Scope,
  field: Field,
): { relation: number; sumWith: (weights: number | null) => Pair } {
  const { builder } = context;
  const [first] = terms;
  const links = terms
    .map((term) => partOf(free, term))
    .map((part) => (hasOwnCoefficient(first) ? part : { ...part, value: plusOne }));
  const site = soleSite(first);
  const source = site ? builder.scopeOf(builder.sites(site.lattice)) : joinScopes(free, first.scope);
  const recipe: RelationRecipe = site
    ? { kind: "sites", links: links.map((link, number) => ({ ...link, site: soleSite(terms[number]) as Site })) }
    : { kind: "rows", links: [links[0]] };
  const relation = builder.relation(builder.domain(free), builder.domain(source), recipe);
  if (degreeOf(first.factors) === 1)
    return { relation, sumWith: (weights) => gatherVariable(context, field, first.factors[0], relation, weights) };
  const product = monomial(context, first.factors, (factor, adjoint) =>
    readVariable(context, source, field, site ? { ...factor, site: null } : factor, adjoint),
  );
  const buffer = builder.keepOnce("summand", "Products to be summed", builder.domain(source), flatten([product]));
  return { relation, sumWith: (weights) => gatherPair(context, relation, weights, buffer, 0) };
}

/** Σ coefficient × factors, for terms with one `sumKey`. */
function plainSum(context: Context, terms: Polynomial, { free, field, scale, dimension = "rate" }: Summation): Pair {
  const { builder, complex, coefficients } = context;
  const parts = terms.map((term) => partOf(free, term));
  const domain = builder.domain(free);
  if (terms[0].factors.length === 0) return scaled(context, coefficients.sum(parts, domain, dimension), scale);
  const { relation, sumWith } = gathering(context, terms, free, field);
  if (!hasOwnCoefficient(terms[0])) {
    const coefficient = coefficients.sum([{ ...parts[0], scope: ONCE }], SINGLE, dimension);
    return complex.multiply(scaled(context, coefficient, scale), sumWith(null));
  }
  const total = coefficients.components(
    parts.map(({ value }) => value),
    (component) =>
      sumWith(builder.table("linkWeight", { relation }, { kind: "entries", relation, component, dimension })),
  );
  return scaled(context, total, scale);
}

/** A sum divided by its scales. */
interface Relative {
  readonly value: Pair;
  readonly scales: readonly Scale[];
}

function relativeSum(context: Context, sum: InnerSum, field: Field): Relative {
  const { kind, terms, free } = sum;
  if (kind !== "plain") return factorisedSum(context, kind, sum, field);
  const { relation, sumWith } = gathering(context, terms, free, field);
  if (!hasOwnCoefficient(terms[0])) return { value: sumWith(null), scales: [] };
  const value = context.coefficients.components([terms[0].coefficient], (component) =>
    sumWith(context.builder.table("linkWeight", { relation }, { kind: "relativeEntries", relation, component })),
  );
  return { value, scales: [{ relation }] };
}

/** Σ w* f is the conjugate of Σ w f† on the mirrored field. So a_k and a_k† share their tables, and with their mirror images their work. */
function sharingSum(context: Context, sum: InnerSum, field: Field): Relative {
  const [{ scope, coefficient, factors }, ...others] = sum.terms;
  const conjugate = context.separation.conjugate(coefficient);
  if (others.length > 0 || keyOf(conjugate, sum.free) >= keyOf(coefficient, sum.free))
    return relativeSum(context, sum, field);
  const adjoint = factors.map((factor) => ({
    ...factor,
    creation: factor.annihilation,
    annihilation: factor.creation,
  }));
  const terms = [{ scope, coefficient: conjugate, factors: adjoint }];
  const { value, scales } = relativeSum(context, { ...sum, terms }, { ...field, mirrored: !field.mirrored });
  return { value: context.complex.conjugate(value), scales };
}

/** The sum on each row of `free`. */
function innerSum(context: Context, sum: InnerSum, free: Scope, field: Field): Relative {
  const { builder } = context;
  const found = sharingSum(context, sum, field);
  const [own, wanted] = [builder.domain(sum.free), builder.domain(free)];
  if (own === wanted) return found;
  const buffer = builder.keepOnce("sum", "A sum that many elements share", own, flatten([found.value]));
  if (own === SINGLE) return { ...found, value: builder.loadPair(buffer, 0) };
  const [{ name, lattice }] = sum.free.indices;
  const links = [{ free, scope: ONCE, value: plusOne, site: { lattice, position: { kind: "index", name } } } as const];
  const relation = builder.relation(wanted, own, { kind: "sites", links });
  return { ...found, value: gatherPair(context, relation, null, buffer, 0) };
}

/** Only the coefficient has a dimension. The sums' weights are at most 1, so that none leaves the range of float32. */
function productOfSums(context: Context, { scope, coefficient, sums }: SumProduct, at: Summation): Pair {
  const { builder, complex, coefficients } = context;
  const isSummed = scope.indices.length > 0;
  const free = isSummed ? joinScopes(at.free, scope) : at.free;
  const inner = sums.map((sum) => innerSum(context, sum, free, at.field));
  const part = { free, scope: isSummed ? ONCE : scope, value: coefficient };
  const outer = coefficients.sum(
    [part],
    builder.domain(free),
    at.dimension,
    inner.flatMap(({ scales }) => scales),
  );
  const product = complex.product(inner.map(({ value }) => value));
  if (!isSummed) return complex.multiply(scaled(context, outer, at.scale), product);
  const terms = flatten([complex.multiply(outer, product)]);
  const buffer = builder.keepOnce("summand", "Products of sums, to be summed", builder.domain(free), terms);
  const links = [{ free: at.free, scope, value: plusOne }] as const;
  const relation = builder.relation(builder.domain(at.free), builder.domain(free), { kind: "rows", links });
  return scaled(context, gatherPair(context, relation, null, buffer, 0), at.scale);
}

/** The sum of terms that have only factors on summed sites. It may add statements that the value needs. */
export function sumOver(context: Context, terms: Polynomial, at: Summation): Pair {
  const { products, rest } = context.separation.separate(terms, at.free);
  return context.complex.add(
    ...groupBy(rest, (term) => sumKey(term, rest.indexOf(term))).map((alike) => plainSum(context, alike, at)),
    ...products.map((product) => productOfSums(context, product, at)),
  );
}
