import type { Scalar } from "../core/scalar.ts";
import type { Span } from "../diagnostics/span.ts";
import type { Dissipator, Operator } from "../symbolic/operator.ts";

/** One term of an operator, with the place where it was written, so that an error can name it. */
export interface WrittenTerm {
  readonly operator: Operator;
  readonly span: Span;
}

/** What an expression stands for. */
export type Value =
  | { readonly type: "number"; readonly scalar: Scalar }
  | { readonly type: "operator"; readonly terms: readonly WrittenTerm[] }
  | { readonly type: "dissipator"; readonly terms: readonly Dissipator[] };

export const numberValue = (scalar: Scalar): Value => ({ type: "number", scalar });
export const operatorValue = (operator: Operator, span: Span): Value => ({
  type: "operator",
  terms: [{ operator, span }],
});

export const literal = (value: number): Scalar => ({ kind: "number", value });
export const indexScalar = (name: string): Scalar => ({ kind: "index", name });

export function scalarProduct(all: readonly Scalar[]): Scalar {
  const factors = all
    .flatMap((factor) => (factor.kind === "multiply" ? factor.factors : [factor]))
    .filter((factor) => factor.kind !== "number" || factor.value !== 1);
  return factors.length > 1 ? { kind: "multiply", factors } : (factors[0] ?? literal(1));
}

export const negated = (scalar: Scalar): Scalar =>
  scalar.kind === "number" ? literal(0 - scalar.value) : scalarProduct([literal(-1), scalar]);

export const conjugated = (argument: Scalar): Scalar =>
  argument.kind === "number" ? argument : { kind: "call", name: "conj", argument };

export const operatorSum = (terms: readonly Operator[]): Operator =>
  terms.length === 1 ? terms[0] : { kind: "add", terms };

export function operatorProduct(all: readonly Operator[]): Operator {
  const factors = all
    .flatMap((factor) => (factor.kind === "product" ? factor.factors : [factor]))
    .filter((factor) => factor.kind !== "scalar" || factor.value.kind !== "number" || factor.value.value !== 1);
  return factors.length > 1 ? { kind: "product", factors } : (factors[0] ?? { kind: "scalar", value: literal(1) });
}

export const scaled = (value: Scalar, operator: Operator): Operator =>
  operatorProduct([{ kind: "scalar", value }, operator]);

export const adjointOf = (operand: Operator): Operator =>
  operand.kind === "adjoint" ? operand.operand : { kind: "adjoint", operand };

export const raised = (base: Operator, exponent: number): Operator =>
  exponent > 1 ? { kind: "power", base, exponent } : operatorProduct(exponent === 1 ? [base] : []);
