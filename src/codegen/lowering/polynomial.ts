/** Polynomials in the phase-space variables, with their sums over sites, as IR values on a domain. */
import { groupBy } from "../../core/group.ts";
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import type { Factor, Polynomial, Term } from "../../core/polynomial.ts";
import type { Part, RelationRecipe } from "../../core/recipe.ts";
import { ONCE, type Scope, type Site } from "../../core/scalar.ts";
import { freeIndices } from "../../core/traverse.ts";
import type { Dimension } from "../../core/units.ts";
import { place } from "../graph.ts";
import { keyOf } from "./builder.ts";
import { plusOne } from "./coefficients.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import { type Context, degreeOf, type Field, isOwnSite } from "./context.ts";

export interface Evaluation {
  readonly free: Scope;
  readonly field: Field;
  /** Stands in for the field in the product of the factors on the element's own site. */
  readonly own?: (factors: readonly Factor[]) => Pair;
  /** Multiplies every term; cheaper than multiplying the result. */
  readonly scale?: NodeId;
  readonly weight?: Pair;
  /** Of the coefficients; by default they are rates. */
  readonly dimension?: Dimension;
}

export const partOf = (free: Scope, { scope, coefficient }: Term): Part => ({ free, scope, value: coefficient });

/** Equal for equal products, in whatever order their factors stand. */
export const productKey = (factors: readonly Factor[], ...scopes: readonly Scope[]): string =>
  factors
    .map((factor) => keyOf(factor, ...scopes))
    .sort()
    .join();

/** first × Π β^m α^n, through the powers of αβ so that neighbouring moments share their work. */
export function monomial(
  context: Context,
  factors: readonly Factor[],
  read: (factor: Factor, adjoint: boolean) => Pair,
  first: Pair = context.complex.one,
): Pair {
  const { complex } = context;
  return factors.reduce((total, factor) => {
    const pairs = Math.min(factor.creation, factor.annihilation);
    const repeat = (count: number, value: () => Pair): Pair[] => Array.from({ length: count }, value);
    return complex.product([
      total,
      ...repeat(factor.creation - pairs, () => read(factor, true)),
      ...repeat(factor.annihilation - pairs, () => read(factor, false)),
      ...repeat(pairs, () => complex.multiply(read(factor, false), read(factor, true))),
    ]);
  }, first);
}

export function gatherPair(
  context: Context,
  relation: number,
  weights: number | null,
  buffer: number,
  slot: number,
): Pair {
  const [re, im] = [0, 1].map((part) =>
    context.graph.node({ kind: "gather", relation, weights, place: place(buffer, 2 * slot + part) }),
  );
  return { re, im };
}

/** One variable of a field, as `fetch` gets it from a buffer. */
function fetchVariable(
  context: Context,
  field: Field,
  { mode, at }: Factor,
  adjoint: boolean,
  fetch: (buffer: number, slot: number) => Pair,
): Pair {
  const buffer = context.bufferOf(at === null ? field : context.savedAt(at, mode), context.groupOf(mode));
  const slot = context.slotOf(mode, field.mirrored ? !adjoint : adjoint);
  const value = context.readSlot(slot, (place) => fetch(buffer, place));
  return field.mirrored ? context.complex.conjugate(value) : value;
}

/** A variable on the one site that an element names. */
export function readVariable(context: Context, free: Scope, field: Field, factor: Factor, adjoint: boolean): Pair {
  const { builder } = context;
  const { site } = factor;
  return fetchVariable(context, field, factor, adjoint, (buffer, slot) => {
    if (site === null || isOwnSite(site, free)) return builder.loadPair(buffer, slot);
    const links = [{ free, scope: ONCE, value: plusOne, site }];
    const relation = builder.relation(builder.domain(free), builder.sites(site.lattice), { kind: "sites", links });
    return gatherPair(context, relation, null, buffer, slot);
  });
}

const isSummed = ({ site }: Factor, { indices }: Scope): boolean =>
  site !== null && indices.some(({ name }) => freeIndices(site.position).has(name));

const summedFactors = (term: Term): Factor[] => term.factors.filter((factor) => isSummed(factor, term.scope));
const fixedFactors = (term: Term): Factor[] => term.factors.filter((factor) => !isSummed(factor, term.scope));

/** The one site that all the summed factors of a term are on, if there is one. */
export function summedSite(term: Term): Site | null {
  const sites = groupBy(summedFactors(term), ({ site }) => keyOf(site));
  return sites.length === 1 ? sites[0][0].site : null;
}

const hasOwnCoefficient = (term: Term): boolean => freeIndices(term.coefficient).size > 0;

/** Terms with equal keys differ only in their scopes, their summed sites and coefficients that depend on sites. */
function sumKey(term: Term, number: number): string {
  if (summedFactors(term).length === 0) return "";
  if (summedSite(term) === null) return `alone ${number}`;
  const shape = productKey(summedFactors(term).map((factor) => ({ ...factor, site: null })));
  return `${shape} ${hasOwnCoefficient(term) ? "" : keyOf(term.coefficient)}`;
}

/** Σ coefficient × summed factors, for terms with one `sumKey`. */
function summedPart(
  context: Context,
  terms: readonly Term[],
  { free, field, scale, dimension = "rate" }: Evaluation,
): Pair {
  const { builder, complex, coefficients } = context;
  const domain = builder.domain(free);
  const [first] = terms;
  const scaled = (value: Pair): Pair => (scale === undefined ? value : complex.times(value, scale));
  const factors = summedFactors(first);
  const parts = terms.map((term) => partOf(free, term));
  if (factors.length === 0) return scaled(coefficients.sum(parts, domain, dimension));

  const weighted = hasOwnCoefficient(first);
  const links = parts.map((part) => (weighted ? part : { ...part, value: plusOne }));
  const site = summedSite(first);
  const source: Scope = site
    ? builder.domains.entries[builder.sites(site.lattice)]
    : {
        indices: [...free.indices, ...first.scope.indices],
        conditions: [...free.conditions, ...first.scope.conditions],
      };
  const recipe: RelationRecipe = site
    ? { kind: "sites", links: links.map((link, number) => ({ ...link, site: summedSite(terms[number]) as Site })) }
    : { kind: "rows", links: [links[0]] };
  const relation = builder.relation(domain, builder.domain(source), recipe);
  const sumWith = summer(context, relation, source, field, factors, site !== null);
  if (!weighted) {
    return complex.multiply(scaled(coefficients.sum([{ ...parts[0], scope: ONCE }], SINGLE, dimension)), sumWith(null));
  }
  const values = parts.map(({ value }) => value);
  return scaled(
    coefficients.components(values, (component) =>
      sumWith(builder.table("linkWeight", { relation }, { kind: "entries", relation, component, dimension })),
    ),
  );
}

/** Sums a product over a relation. Anything but a lone variable is first worked out on the relation's source. */
function summer(
  context: Context,
  relation: number,
  source: Scope,
  field: Field,
  factors: readonly Factor[],
  onOneSite: boolean,
): (weights: number | null) => Pair {
  const { builder } = context;
  if (degreeOf(factors) === 1) {
    return (weights) =>
      fetchVariable(context, field, factors[0], factors[0].creation > 0, (buffer, slot) =>
        gatherPair(context, relation, weights, buffer, slot),
      );
  }
  const product = monomial(context, factors, (factor, adjoint) =>
    readVariable(context, source, field, onOneSite ? { ...factor, site: null } : factor, adjoint),
  );
  const buffer = builder.keep("summand", "Products to be summed", builder.domain(source), flatten([product]));
  return (weights) => gatherPair(context, relation, weights, buffer, 0);
}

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
    const sums = groupBy(alike, (term) => sumKey(term, alike.indexOf(term)));
    return complex.multiply(
      complex.add(...sums.map((terms) => summedPart(context, terms, evaluation))),
      product,
      total,
    );
  }, complex.zero);
}

/** An `own` that reads a group's variables from a list of values. */
export const ownValues =
  (context: Context, values: readonly Pair[]) =>
  (factors: readonly Factor[]): Pair =>
    monomial(context, factors, ({ mode }, adjoint) => values[context.slotOf(mode, adjoint)]);
