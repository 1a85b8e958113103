/**
 * Normal order for products that hold a parity or a projector. With z = αβ, parity is exp(−2z) and |n⟩⟨n| is
 * zⁿ exp(−z)/n!. Ladder operators pass them by a f(n̂) = f(n̂ + 1) a. Whether two sites are the same is left to the
 * scalars, in which δ is 0 or 1 on each row.
 */
import type { Factor, Polynomial, Term } from "../core/polynomial.ts";
import { type Condition, type Definitions, joinScopes, ONCE, type Scalar, type Scope } from "../core/scalar.ts";
import { normalOrder } from "./derive.ts";
import { hasNumberFunction, type ModeOperator, type Operator, type OperatorFamily } from "./operator.ts";

type Place = Pick<Factor, "mode" | "site">;

/** z^quanta exp(−decay z)/quanta! on one site. */
export interface Exponential extends Place {
  readonly decay: Scalar;
  readonly quanta: Scalar | null;
}

/** In phase space, the term times its exponentials. */
export interface ExponentialTerm extends Term {
  readonly exponentials: readonly Exponential[];
}

/** An observed operator in phase space. */
export interface Estimator {
  readonly polynomial: Polynomial;
  readonly terms: readonly ExponentialTerm[];
}

/** The projector on `quanta`, or with null the parity. */
interface NumberFunction extends Place {
  readonly quanta: Scalar | null;
}

/** The functions stand to the left of the term's factors. */
interface Product extends Term {
  readonly functions: readonly NumberFunction[];
}

const number = (value: number): Scalar => ({ kind: "number", value });

function times(...all: readonly Scalar[]): Scalar {
  const constant = all.reduce((product, x) => product * (x.kind === "number" ? x.value : 1), 1);
  const factors = all.filter((x) => x.kind !== "number");
  if (constant === 0 || factors.length === 0) return number(constant);
  return { kind: "multiply", factors: constant === 1 ? factors : [number(constant), ...factors] };
}

/** x + factor × y */
function plus(x: Scalar, factor: number, y: Scalar): Scalar {
  const addend = times(number(factor), y);
  if (addend.kind !== "number") return { kind: "add", terms: [x, addend] };
  if (x.kind === "number") return number(x.value + addend.value);
  return addend.value === 0 ? x : { kind: "add", terms: [x, addend] };
}

const whether = (condition: Condition): Scalar => ({
  kind: "sum",
  scope: { indices: [], conditions: [condition] },
  body: number(1),
});
const unless = (x: Scalar): Scalar => plus(number(1), -1, x);
/** (−1)ˣ for x of 0 or 1. */
const signOf = (x: Scalar): Scalar => plus(number(1), -2, x);

function delta(x: Place, y: Place): Scalar {
  if (x.mode !== y.mode) return number(0);
  if (!x.site || !y.site || JSON.stringify(x.site) === JSON.stringify(y.site)) return number(1);
  return whether({ kind: "sameSite", left: x.site, right: y.site });
}

/** f(n̂ − shift) for each function, where each factor adds its `shiftOf` on its own site. */
function shifted(functions: readonly NumberFunction[], factors: readonly Factor[], shiftOf: (by: Factor) => number) {
  const odd = factors.filter((factor) => shiftOf(factor) % 2 !== 0);
  return {
    sign: times(...functions.flatMap((f) => (f.quanta ? [] : odd.map((factor) => signOf(delta(f, factor)))))),
    functions: functions.map((f) => ({
      ...f,
      quanta: f.quanta && factors.reduce((n, factor) => plus(n, shiftOf(factor), delta(f, factor)), f.quanta),
    })),
  };
}

function operatorOf(factors: readonly Factor[]): Operator {
  const powers = (power: "creation" | "annihilation"): Operator[] =>
    factors.map(({ mode, site, [power]: exponent }) => {
      const operand: ModeOperator = { kind: "mode", mode, site };
      return { kind: "power", base: power === "creation" ? { kind: "adjoint", operand } : operand, exponent };
    });
  return { kind: "product", factors: [...powers("creation"), ...powers("annihilation")] };
}

function adjointOf(operator: Operator): Operator {
  switch (operator.kind) {
    case "numberFunction":
      return operator;
    case "adjoint":
      return operator.operand;
    case "add":
      return { ...operator, terms: operator.terms.map(adjointOf) };
    case "product":
      return { ...operator, factors: operator.factors.map(adjointOf).reverse() };
    case "power":
      return { ...operator, base: adjointOf(operator.base) };
    case "sum":
      return { ...operator, body: adjointOf(operator.body) };
    default:
      return { kind: "adjoint", operand: operator };
  }
}

/** The same sum, with indices that no other sum of its product has. */
function withOwnIndices(sum: Operator & { kind: "sum" }, outer: Scope): typeof sum {
  const names = new Set(sum.scope.indices.map(({ name }) => name));
  const text = JSON.stringify(sum, function (this: object, key, value: string) {
    const isIndex = key === "name" && ("kind" in this ? this.kind === "index" : "lattice" in this);
    return isIndex && names.has(value) ? `${value}~${outer.indices.length}` : value;
  });
  return JSON.parse(text);
}

function productsOf(definitions: Definitions, free: Scope, operator: Operator): Product[] {
  const timesNext = (left: Product, next: Operator): Product[] =>
    productsOf(definitions, joinScopes(free, left.scope), next).flatMap((right) => {
      const scope = joinScopes(left.scope, right.scope);
      const { sign, functions } = shifted(right.functions, left.factors, (by) => by.creation - by.annihilation);
      const ladders: Operator = { kind: "product", factors: [operatorOf(left.factors), operatorOf(right.factors)] };
      return normalOrder(definitions, { free: joinScopes(free, scope), operator: ladders }).map((term) => ({
        scope: joinScopes(scope, term.scope),
        coefficient: times(left.coefficient, right.coefficient, sign, term.coefficient),
        factors: term.factors,
        functions: [...left.functions, ...functions],
      }));
    });
  const one: Product = { scope: ONCE, coefficient: number(1), factors: [], functions: [] };
  const productOf = (factors: readonly Operator[]): Product[] =>
    factors.reduce((products, next) => products.flatMap((left) => timesNext(left, next)), [one]);
  if (hasNumberFunction(operator)) {
    switch (operator.kind) {
      case "numberFunction":
        return [{ ...one, functions: [{ ...operator.operand, quanta: operator.quanta }] }];
      case "adjoint":
        return productsOf(definitions, free, adjointOf(operator.operand));
      case "add":
        return operator.terms.flatMap((term) => productsOf(definitions, free, term));
      case "product":
        return productOf(operator.factors);
      case "power":
        return productOf(new Array<Operator>(operator.exponent).fill(operator.base));
      case "sum": {
        const { scope, body } = withOwnIndices(operator, free);
        return productsOf(definitions, joinScopes(free, scope), body).map((product) => ({
          ...product,
          scope: joinScopes(scope, product.scope),
        }));
      }
    }
  }
  return normalOrder(definitions, { free, operator }).map((term) => ({ ...term, functions: [] }));
}

/**
 * Moves the creation operators to the left, and leaves one function on each site: its first projector, which takes the
 * value of all the others, or else a parity for an odd number of them.
 */
function toExponentials({ functions: written, ...term }: Product): ExponentialTerm {
  const { sign, functions } = shifted(written, term.factors, (by) => -by.creation);
  const parities = functions.filter(({ quanta }) => quanta === null);
  const projectors = functions.flatMap(({ quanta, ...place }) => (quanta ? [{ ...place, quanta }] : []));
  const isApart = (f: Place, others: readonly Place[]): Scalar => times(...others.map((g) => unless(delta(f, g))));
  const firsts = projectors.map((f, k) => isApart(f, projectors.slice(0, k)));
  const values = projectors.flatMap((f, k) => {
    const isOdd: Scalar = { kind: "binary", name: "mod", left: f.quanta, right: number(2) };
    const differsFrom = (right: Scalar) => whether({ kind: "compare", comparison: "!=", left: f.quanta, right });
    return [
      whether({ kind: "compare", comparison: ">=", left: f.quanta, right: number(0) }),
      ...projectors.slice(0, k).map((g) => unless(times(delta(f, g), differsFrom(g.quanta)))),
      ...parities.map((g) => signOf(times(delta(f, g), firsts[k], isOdd))),
    ];
  });
  const exponentials: Exponential[] = [
    ...parities.map(({ mode, site }, k) => {
      const signs = parities.slice(0, k).map((g) => signOf(delta({ mode, site }, g)));
      return { mode, site, quanta: null, decay: times(number(2), isApart({ mode, site }, projectors), ...signs) };
    }),
    ...projectors.map(({ mode, site, quanta }, k) => ({
      mode,
      site,
      decay: firsts[k],
      quanta: times(firsts[k], { kind: "binary", name: "max", left: quanta, right: number(0) }),
    })),
  ];
  return { ...term, coefficient: times(term.coefficient, sign, ...values), exponentials };
}

export function estimatorOf(definitions: Definitions, { free, operator }: OperatorFamily): Estimator {
  const products = productsOf(definitions, free, operator);
  return {
    polynomial: products.flatMap(({ functions, ...term }) => (functions.length === 0 ? [term] : [])),
    terms: products.filter(({ functions }) => functions.length > 0).map(toExponentials),
  };
}
