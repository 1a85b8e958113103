/** Recovers the products of sums that normal ordering has multiplied out: Σ_jl f(j) g(l) = (Σ_j f(j)) (Σ_l g(l)). */
import type { Side } from "../core/factorisation.ts";
import { groupBy } from "../core/group.ts";
import type { Factor, Polynomial, Term } from "../core/polynomial.ts";
import { type Condition, type Definitions, joinScopes, ONCE, type Scalar, type Scope } from "../core/scalar.ts";
import { dependsOnTime, freeIndices } from "../core/traverse.ts";
import type { Coefficient, Monomial, Power } from "./algebra/coefficient.ts";
import * as C from "./algebra/coefficient.ts";
import { conditionIndices, keyOf, siteIndices } from "./algebra/conditions.ts";
import * as Q from "./algebra/exact.ts";
import { degree } from "./algebra/export.ts";
import { Reality } from "./algebra/reality.ts";
import { AS_IS, index, Scalars, withBindings } from "./algebra/scalars.ts";

import type { Operator } from "./operator.ts";

/** A sum that has to be worked out only for each row of `free`, which may have fewer indices than the product's. */
export interface InnerSum {
  readonly free: Scope;
  /**
   * dense: with three or more independent indices. transform: with a phase like e^{ikj}, and no other use of a free
   * index. Both have coefficients that are constant in time.
   */
  readonly kind: "plain" | "dense" | "transform";
  /** Several only if it is dense. They are then alike in their factors, but for the sites. */
  readonly terms: Polynomial;
}

/** Σ over `scope` of coefficient × Π sums. To the sums, the indices of `scope` are free. */
export interface SumProduct {
  readonly scope: Scope;
  readonly coefficient: Scalar;
  readonly sums: readonly InnerSum[];
}

/** A sum with one monomial for its coefficient. */
interface Piece {
  readonly free: Scope;
  readonly scope: Scope;
  readonly weight: Monomial;
  readonly factors: readonly Factor[];
}

/** One monomial of a term: Σ over `scope` of outer × Π pieces. */
interface Split {
  readonly scope: Scope;
  readonly outer: Monomial;
  readonly pieces: readonly Piece[];
}

const isTie = (condition: Condition): boolean =>
  condition.kind === "compare" ? condition.comparison === "==" : condition.kind !== "differentSites";

/** About the power of the lattice's size at which the rows of a scope grow. */
export const independentIndices = ({ indices, conditions }: Scope): number =>
  indices.length - conditions.filter(isTie).length;

/** The factors with one power each. */
export const singleFactors = (factors: readonly Factor[]): Factor[] =>
  factors.flatMap((factor) => [
    ...new Array<Factor>(factor.creation).fill({ ...factor, creation: 1, annihilation: 0 }),
    ...new Array<Factor>(factor.annihilation).fill({ ...factor, creation: 0, annihilation: 1 }),
  ]);

/** Equal for factors that differ only in their sites. */
export const kindOf = ({ mode, creation, annihilation, at }: Factor): string =>
  JSON.stringify([mode, creation, annihilation, at]);

const touches = (names: Iterable<string>, indices: Scope["indices"]): boolean =>
  [...names].some((name) => indices.some((each) => each.name === name));
const indicesOf = ({ powers }: Monomial): string[] => powers.flatMap(([atom]) => [...atom.indices]);
const varies = ({ powers }: Pick<Monomial, "powers">): boolean => powers.some(([{ scalar }]) => dependsOnTime(scalar));

function kindOfSum({ free, scope, weight, factors }: Piece): InnerSum["kind"] {
  if (varies(weight)) return "plain";
  const sites = new Set(factors.map(({ site }) => keyOf(site)));
  if (independentIndices(joinScopes(free, scope)) >= 3 && sites.size > 1 && independentIndices(scope) > 1)
    return "dense";
  const places = [...factors.flatMap(({ site }) => siteIndices(site)), ...scope.conditions.flatMap(conditionIndices)];
  const isBilinear = (phase: Monomial): boolean =>
    phase.value.re === 0n &&
    [free, scope].every(({ indices }) => touches(indicesOf(phase), indices)) &&
    phase.powers.every(([atom]) => ![free, scope].every(({ indices }) => touches(atom.indices, indices)));
  const hasPhase = weight.powers.some(([{ logarithm }]) => logarithm?.some(isBilinear));
  return hasPhase && !touches(places, free.indices) ? "transform" : "plain";
}

export class Separation {
  private readonly scalars: Scalars;
  private readonly reality: Reality;

  constructor(definitions: Definitions) {
    this.scalars = new Scalars(definitions);
    this.reality = new Reality(definitions);
  }

  /** The sum of the terms, each of whose factors is summed over, as `products` plus `rest`. */
  separate(terms: Polynomial, free: Scope): { products: SumProduct[]; rest: Term[] } {
    const splits: Split[] = [];
    const rest = terms.flatMap((term) => {
      if (term.factors.length === 0 || independentIndices(joinScopes(free, term.scope)) < 2) return [term];
      const monomials = this.scalars.read(term.coefficient);
      const mayCancel = new Set(monomials.map((monomial) => sizesKey(monomial, term.scope))).size > 1;
      const left = monomials.filter((monomial) => {
        const found = this.splitUnderSum(term, monomial, free) ?? this.splits(term, monomial, free);
        const isBetter = found.every((split) => savesWork(split, free) && (!mayCancel || isOneDense(split)));
        if (isBetter) splits.push(...found);
        return !isBetter;
      });
      if (left.length === monomials.length) return [term];
      return left.length === 0 ? [] : [{ ...term, coefficient: C.toScalar(left) }];
    });
    const products = splits
      .filter((split) => !isOneDense(split))
      .map(({ scope, outer, pieces }) => ({
        scope,
        coefficient: C.toScalar([outer]),
        sums: pieces.map((piece) => ({ free: piece.free, kind: kindOfSum(piece), terms: [termOf(piece)] })),
      }));
    return { products: [...products, ...groupBy(splits.filter(isOneDense), denseKey).map(joined)], rest };
  }

  /** The operator with each weight such as j − K made one symbol, which normal ordering then does not multiply out. */
  withWeightsWhole(operator: Operator, summed: Scope["indices"] = []): Operator {
    const whole = (operand: Operator): Operator => this.withWeightsWhole(operand, summed);
    switch (operator.kind) {
      case "scalar": {
        const used = freeIndices(operator.value);
        if (summed.filter(({ name }) => used.has(name)).length !== 1) return operator;
        const keys = this.scalars.read(operator.value).map((each) => sizesKey(each, { ...ONCE, indices: summed }));
        return new Set(keys).size < 2
          ? operator
          : { ...operator, value: { kind: "sum", scope: ONCE, body: operator.value } };
      }
      case "adjoint":
      case "at":
        return { ...operator, operand: whole(operator.operand) };
      case "add":
        return { ...operator, terms: operator.terms.map(whole) };
      case "product":
        return { ...operator, factors: operator.factors.map(whole) };
      case "power":
        return { ...operator, base: whole(operator.base) };
      case "sum":
        return { ...operator, body: this.withWeightsWhole(operator.body, [...summed, ...operator.scope.indices]) };
      default:
        return operator;
    }
  }

  /** A coefficient as Σ f g, where f uses only the named indices and g only the others; null if it is not of that form. */
  asProducts({ indices, conditions }: Scope, coefficient: Scalar, names: readonly string[]): [Side, Side][] | null {
    const [own, others] = [true, false].map((side) => indices.filter(({ name }) => names.includes(name) === side));
    const monomials = this.scalars.read(coefficient).flatMap((monomial) => this.withPhasesApart(monomial));
    const ties = [
      ...conditions.map(conditionIndices),
      ...monomials.flatMap(({ powers }) => powers.map(([atom]) => atom.indices)),
    ];
    if (ties.some((tied) => touches(tied, own) && touches(tied, others))) return null;
    const side = ({ value, powers }: Monomial, isOther: boolean): Side => ({
      scope: {
        indices: isOther ? others : own,
        conditions: conditions.filter((condition) => touches(conditionIndices(condition), others) === isOther),
      },
      value: C.toScalar([
        {
          value: isOther ? Q.ONE : value,
          powers: powers.filter(([atom]) => touches(atom.indices, others) === isOther),
        },
      ]),
    });
    return monomials.map((monomial) => [side(monomial, false), side(monomial, true)]);
  }

  conjugate(scalar: Scalar): Scalar {
    return C.toScalar(this.scalars.read(scalar, { ...AS_IS, conjugated: true }));
  }

  private splits(term: Term, monomial: Monomial, free: Scope): Split[] {
    return this.withPhasesApart(monomial).map((each) => this.split(term, each, free));
  }

  /** Σ_k ε_k a_k† a_k comes with its sum over k inside the coefficient. Taken out again, it leaves a product of sums. */
  private splitUnderSum(term: Term, { value, powers }: Monomial, free: Scope): Split[] | null {
    const isTying = ([atom, n]: Power): boolean =>
      n === 1 && term.scope.indices.filter(({ name }) => atom.indices.has(name)).length > 1;
    const tying = powers.find((power) => power[0].scalar.kind === "sum" && isTying(power));
    const sum = tying?.[0].scalar;
    if (sum?.kind !== "sum") return null;
    const indices = sum.scope.indices.map(({ lattice }, k) => ({ name: `%${k}`, lattice }));
    const reading = withBindings(sum.scope.indices.map(({ name }, k) => [name, index(indices[k].name)]));
    const conditions = sum.scope.conditions.map((condition) => this.scalars.condition(condition, reading));
    if (touches(conditions.flatMap(conditionIndices), term.scope.indices)) return null;
    const others = { value, powers: powers.filter((power) => power !== tying) };
    const found = C.multiply([others], this.scalars.read(sum.body, reading)).flatMap((monomial) =>
      this.splits(term, monomial, joinScopes(free, { indices, conditions })),
    );
    if (found.some(({ pieces }) => pieces.length < 2)) return null;
    return found.map((split) => ({ ...split, scope: joinScopes({ indices, conditions }, split.scope) }));
  }

  /** e^{i(x + y)} = e^{ix} e^{iy} where x and y use different indices, and so for cos and sin. A real exponent might overflow. */
  private withPhasesApart({ value, powers }: Monomial): Coefficient {
    return powers
      .map(([atom, n]): Coefficient => {
        const whole = [{ value: Q.ONE, powers: [[atom, n] as const] }];
        if (atom.logarithm) return this.exponential(C.scale(atom.logarithm, Q.exact(BigInt(n)))) ?? whole;
        const { scalar } = atom;
        if (scalar.kind !== "call" || (scalar.name !== "cos" && scalar.name !== "sin") || n < 1 || n > 2) return whole;
        const phase = C.scale(this.scalars.read(scalar.argument, { ...AS_IS, inArgument: true }), Q.I);
        const [forward, backward] = [this.exponential(phase), this.exponential(C.negate(phase))];
        if (!forward || !backward) return whole;
        const half = scalar.name === "cos" ? Q.HALF : Q.exact(0n, -1n, 2n);
        return C.power(C.sum([...C.scale(forward, half), ...C.scale(backward, Q.conjugate(half))]), n);
      })
      .reduce(C.multiply, C.constant(value));
  }

  /** Null if it has only one factor. */
  private exponential(exponent: Coefficient): Coefficient | null {
    const isPhase = ({ value, powers }: Monomial): boolean =>
      value.re === 0n && powers.every(([{ scalar }]) => this.reality.isReal(scalar));
    const groups = groupBy(exponent, (part) =>
      isPhase(part) ? `${[...new Set(indicesOf(part))].sort()} ${varies(part)}` : "",
    );
    if (groups.length < 2) return null;
    return groups
      .map((parts) => this.scalars.read({ kind: "call", name: "exp", argument: C.toScalar(parts) }))
      .reduce(C.multiply);
  }

  /** Indices belong to one sum if a factor, a condition or a part of the coefficient uses them together. */
  private split({ scope, factors }: Term, monomial: Monomial, free: Scope): Split {
    const ties = [
      ...factors.map(({ site }) => siteIndices(site)),
      ...scope.conditions.map(conditionIndices),
      ...monomial.powers.map(([atom]) => [...atom.indices]),
    ];
    const groups = ties.reduce(
      (sets, names) => {
        const tied = sets.filter((set) => touches(names, set));
        return tied.length < 2 ? sets : [...sets.filter((set) => !tied.includes(set)), tied.flat()];
      },
      scope.indices.map((each) => [each]),
    );
    const guards = scope.conditions.filter((condition) => !touches(conditionIndices(condition), scope.indices));
    const pieces = groups.map((group): Piece => {
      const used = ties.filter((names) => touches(names, group)).flat();
      const needed = free.indices.filter((each) => touches(used, [each]));
      // Where a condition fails, a coefficient need not be finite.
      const isGuarded = needed.length > 0 && guards.length + free.conditions.length > 0;
      const conditions = scope.conditions.filter((condition) => touches(conditionIndices(condition), group));
      return this.renamed({
        free: isGuarded || needed.length > 1 ? free : { indices: needed, conditions: [] },
        scope: {
          indices: scope.indices.filter((each) => group.includes(each)),
          conditions: isGuarded ? [...guards, ...conditions] : conditions,
        },
        weight: { value: Q.ONE, powers: monomial.powers.filter(([atom]) => touches(atom.indices, group)) },
        factors: factors.filter(({ site }) => touches(siteIndices(site), group)),
      });
    });
    const powers = monomial.powers.filter(([atom]) => !touches(atom.indices, scope.indices));
    return { scope: { indices: [], conditions: guards }, outer: { value: monomial.value, powers }, pieces };
  }

  /** Equal sums get equal names for their indices, so that they are worked out once. */
  private renamed({ free, scope, weight, factors }: Piece): Piece {
    const { scalars } = this;
    const reading = withBindings(scope.indices.map(({ name }, k) => [name, index(`#${k}`)]));
    return {
      free,
      scope: {
        indices: scope.indices.map(({ lattice }, k) => ({ name: `#${k}`, lattice })),
        conditions: scope.conditions.map((condition) => scalars.condition(condition, reading)),
      },
      weight: scalars.reread(weight, reading),
      factors: factors.map((factor) => ({ ...factor, site: factor.site && scalars.site(factor.site, reading) })),
    };
  }
}

const isOneDense = ({ pieces }: Split): boolean => pieces.length === 1 && kindOfSum(pieces[0]) === "dense";

/**
 * The weights of a monomial that are not phases. Where they differ, as in (j − K)(l − K) multiplied out, separate sums
 * could be far larger than their total, which float32 would then lose.
 */
function sizesKey({ powers }: Monomial, { indices }: Scope): string {
  const isPhase = ({ scalar, logarithm }: C.Atom): boolean =>
    logarithm?.every(({ value }) => value.re === 0n) ??
    (scalar.kind === "call" && ["cos", "sin"].includes(scalar.name));
  return C.powersKey(powers.filter(([atom]) => touches(atom.indices, indices) && !isPhase(atom)));
}

function savesWork({ pieces }: Split, free: Scope): boolean {
  if (pieces.some(({ factors }) => degree(factors) === 0)) return false;
  return pieces.length > 1 || pieces[0].free.indices.length < free.indices.length || kindOfSum(pieces[0]) !== "plain";
}

const termOf = ({ scope, weight, factors }: Piece, times: Monomial = { value: Q.ONE, powers: [] }): Term => ({
  scope,
  coefficient: C.toScalar([C.multiplyMonomials(times, weight)]),
  factors,
});

/** Dense sums with equal keys can share a matrix, and its factorisation. */
function denseKey({ scope, outer, pieces: [{ free, factors }] }: Split): string {
  const outside = outer.powers.filter((power) => varies({ powers: [power] }) || power[0].indices.size > 0);
  return JSON.stringify([scope, C.powersKey(outside), free, singleFactors(factors).map(kindOf).sort()]);
}

/** What their coefficients have in common stays outside, so that multiples of a sum are the same sum. */
function joined(splits: readonly Split[]): SumProduct {
  const [{ scope, outer, pieces }] = splits;
  const isShared = ([{ key }, n]: Power): boolean =>
    splits.every((split) => split.outer.powers.some(([atom, m]) => atom.key === key && m === n));
  const common = { value: outer.value, powers: outer.powers.filter(isShared) };
  const terms = splits.map((split) =>
    termOf(split.pieces[0], C.multiplyMonomials(split.outer, C.monomialPower(common, -1))),
  );
  const alike = groupBy(terms, (term) => JSON.stringify([term.scope, term.factors])).map((group): Term => {
    const coefficients = group.map(({ coefficient }) => coefficient);
    return { ...group[0], coefficient: group.length > 1 ? { kind: "add", terms: coefficients } : coefficients[0] };
  });
  return {
    scope,
    coefficient: C.toScalar([common]),
    sums: [{ free: pieces[0].free, kind: "dense", terms: alike }],
  };
}
