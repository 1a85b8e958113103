import { joinScopes, type Scalar, type Scope } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import type { Span } from "../diagnostics/span.ts";
import type { Operator } from "../symbolic/operator.ts";
import {
  adjointOf,
  conjugated,
  literal,
  negated,
  numberValue,
  operatorProduct,
  operatorSum,
  operatorValue,
  scalarProduct,
  scaled,
  type Value,
  type WrittenTerm,
} from "./values.ts";

export interface Written {
  readonly value: Value;
  readonly span: Span;
}

const DISSIPATOR_FORM = "a dissipator is a sum of `rate * D(L)`, in a `dissipator` statement";

export function asTerms({ value, span }: Written): readonly WrittenTerm[] {
  if (value.type === "dissipator") throw new Refusal(span, "`D(…)` is not an operator", DISSIPATOR_FORM);
  return value.type === "operator" ? value.terms : [{ operator: { kind: "scalar", value: value.scalar }, span }];
}

export const asOperator = (written: Written): Operator => operatorSum(asTerms(written).map((term) => term.operator));

export function asDissipators({ value, span }: Written) {
  if (value.type === "dissipator") return value.terms;
  throw new Refusal(span, "this term has no `D(…)`", DISSIPATOR_FORM);
}

const scalarsOf = (all: readonly Written[]): Scalar[] =>
  all.flatMap(({ value }) => (value.type === "number" ? [value.scalar] : []));

export function add(terms: readonly Written[]): Value {
  const scalars = scalarsOf(terms);
  if (scalars.length === terms.length) return numberValue({ kind: "add", terms: scalars });
  return terms.some(({ value }) => value.type === "dissipator")
    ? { type: "dissipator", terms: terms.flatMap(asDissipators) }
    : { type: "operator", terms: terms.flatMap(asTerms) };
}

/** Numbers commute with everything, so they gather into one coefficient; operators keep their order. */
export function multiply(factors: readonly Written[], divisors: readonly Scalar[], span: Span): Value {
  const over = (numerator: Scalar): Scalar =>
    divisors.length === 0 ? numerator : { kind: "divide", numerator, denominator: scalarProduct(divisors) };
  const coefficient = over(scalarProduct(scalarsOf(factors)));
  const rest = factors.filter(({ value }) => value.type !== "number");
  if (rest.length === 0) return numberValue(coefficient);
  const [{ value }] = rest;
  if (rest.length === 1 && value.type === "dissipator") {
    const terms = value.terms.map((term) => ({
      ...term,
      rate: scalarProduct([coefficient, term.rate]),
      span: value.terms.length === 1 ? span : term.span,
    }));
    return { type: "dissipator", terms };
  }
  return operatorValue(scaled(coefficient, operatorProduct(rest.map(asOperator))), span);
}

export function negate(value: Value): Value {
  if (value.type === "number") return numberValue(negated(value.scalar));
  return value.type === "operator"
    ? { ...value, terms: value.terms.map((term) => ({ ...term, operator: scaled(literal(-1), term.operator) })) }
    : { ...value, terms: value.terms.map((term) => ({ ...term, rate: negated(term.rate) })) };
}

/** The adjoint of rate × D(L, M) is conj(rate) × D(M, L): the entry across the diagonal of the rate matrix. */
export function adjoint(value: Value): Value {
  if (value.type === "number") return numberValue(conjugated(value.scalar));
  if (value.type === "operator") {
    return { ...value, terms: value.terms.map((term) => ({ ...term, operator: adjointOf(term.operator) })) };
  }
  const terms = value.terms.map((term) => ({
    ...term,
    rate: conjugated(term.rate),
    left: term.right,
    right: term.left,
  }));
  return { ...value, terms };
}

export function sumOver(scope: Scope, value: Value): Value {
  if (value.type === "number") return numberValue({ kind: "sum", scope, body: value.scalar });
  if (value.type === "dissipator") {
    return { ...value, terms: value.terms.map((term) => ({ ...term, scope: joinScopes(scope, term.scope) })) };
  }
  const terms = value.terms.map(({ operator, span }): WrittenTerm => {
    return { operator: { kind: "sum", scope, body: operator }, span };
  });
  return { ...value, terms };
}

/** The same value, as if all of it had been written at one place. */
export function relocate(value: Value, span: Span): Value {
  if (value.type === "number") return value;
  if (value.type === "operator") return operatorValue(asOperator({ value, span }), span);
  return { ...value, terms: value.terms.map((term) => ({ ...term, span })) };
}
