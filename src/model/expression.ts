import type { Scalar } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { LIMITS } from "../diagnostics/limits.ts";
import { decimalComma } from "../parser/explain.ts";
import type { Expression, ExpressionOf } from "../parser/syntax.ts";
import type { Operator } from "../symbolic/operator.ts";
import { add, adjoint, asOperator, multiply, negate, type Written } from "./arithmetic.ts";
import { average } from "./averages.ts";
import { call } from "./calls.ts";
import { refuseAmbiguousConjugate } from "./checks/conjugate.ts";
import { checkSize, degreeError } from "./checks/size.ts";
import { type Context, quote } from "./context.ts";
import { coordinate, reference } from "./references.ts";
import { mapAll } from "./reporter.ts";
import { contains, indicesIn, nodesOf } from "./trees.ts";
import { literal, numberValue, operatorValue, raised, scalarProduct, type Value } from "./values.ts";

/** A level of brackets holds at most a sum, a product, a power and the bracketed thing itself. */
const MAXIMUM_DEPTH = 4 * LIMITS.nesting;

export const NOT_POLYNOMIAL = "only polynomials in the modes are allowed; expand it to the order that you need";

/** What an expression stands for, with each name looked up and each `let` written out. */
export function elaborate(expression: Expression, outer: Context): Value {
  const { span } = expression;
  outer.names.grow(1, span);
  if (outer.depth > MAXIMUM_DEPTH) {
    const message = `with each \`let\` written out, this is past the limit of ${MAXIMUM_DEPTH} nested operations`;
    throw new Refusal(span, message, "use fewer names that are defined by one another");
  }
  const context = { ...outer, depth: outer.depth + 1 };
  switch (expression.kind) {
    case "number": {
      const size = literal(expression.value);
      return numberValue(expression.imaginary ? scalarProduct([size, { kind: "imaginaryUnit" }]) : size);
    }
    case "name":
      return reference(expression, [], span, context);
    case "subscript":
      return reference(expression.target, expression.indices, span, context);
    case "coordinate":
      return numberValue(coordinate(expression, context));
    case "call":
      return call(expression, context);
    case "add":
      return sum(expression, context);
    case "multiply":
      return product(expression, context);
    case "power":
      return power(expression, context);
    case "negate":
      return negate(elaborate(expression.operand, context));
    case "adjoint":
      return adjoint(elaborate(expression.operand, context));
    case "average":
      return numberValue(average(expression, context));
    case "hermitianConjugate":
      throw new Refusal(span, "`h.c.` must be a term of its own, after others", "write `F * a' + h.c.`");
    case "tuple":
      throw decimalComma(context.text, span) ?? new Refusal(span, "a pair cannot stand here", "remove the comma");
    case "list":
      throw new Refusal(span, "a list cannot stand here", "group with round brackets; a list is for `param g[sites]`");
    case "range":
      throw new Refusal(span, "a range cannot stand here", "write `sum(… for m in -K..K)` or `mode a[-K..K]`");
    case "text":
      throw new Refusal(span, "text in quotes cannot stand here", "remove the quotes");
  }
}

export const written = (expression: Expression, context: Context): Written => ({
  value: elaborate(expression, context),
  span: expression.span,
});

/** `role` names what the number is for, as in "the size of a lattice". */
export function toScalar(expression: Expression, context: Context, role: string, hint?: string): Scalar {
  const value = elaborate(expression, context);
  if (value.type === "number") return value.scalar;
  const what = value.type === "operator" ? "an operator" : "a dissipator";
  const message = `${role} must be a number, but ${quote(context.text, expression.span)} is ${what}`;
  throw new Refusal(expression.span, message, hint);
}

/** A number that is known before the simulation starts. It may differ from site to site. */
export function toStatic(expression: Expression, context: Context, role: string, hint?: string): Scalar {
  const scalar = toScalar(expression, context, role, hint);
  if (contains(scalar, "time")) throw new Refusal(expression.span, `${role} cannot depend on \`t\``, hint);
  if (contains(scalar, "expectation")) throw new Refusal(expression.span, `${role} cannot depend on an average`, hint);
  return scalar;
}

/** One number for all sites and times. */
export function toConstant(expression: Expression, context: Context, role: string): Scalar {
  const scalar = toStatic(expression, context, role);
  const used = indicesIn(scalar);
  const index = context.scope.indices.find(({ name }) => used.has(name));
  if (index) throw new Refusal(expression.span, `${role} cannot depend on the index \`${index.name}\``);
  return scalar;
}

export function toOperator(expression: Expression, context: Context): Operator {
  const operator = asOperator(written(expression, context));
  checkSize(operator, expression.span);
  return operator;
}

function sum({ terms }: ExpressionOf<"add">, context: Context): Value {
  const signed = (sign: "+" | "-", value: Value) => (sign === "-" ? negate(value) : value);
  const plain = mapAll(terms, ({ sign, value }, n) =>
    value.kind === "hermitianConjugate" && n > 0 ? null : signed(sign, elaborate(value, context)),
  );
  const all: Written[] = [];
  for (const [n, { sign, value }] of terms.entries()) {
    const { span } = value;
    if (plain[n] !== null) {
      all.push({ value: plain[n], span });
      continue;
    }
    context.names.grow(nodesOf(all).length, span);
    refuseAmbiguousConjugate(all, span, plain.indexOf(null) < n, context);
    all.push({ value: signed(sign, adjoint(add(all))), span });
  }
  return add(all);
}

function product({ factors, span }: ExpressionOf<"multiply">, context: Context): Value {
  const above: Written[] = [];
  const below: Scalar[] = [];
  mapAll(factors, ({ sign, value }) =>
    sign === "*"
      ? above.push(written(value, context))
      : below.push(toScalar(value, context, "a divisor", NOT_POLYNOMIAL)),
  );
  const value = multiply(above, below, span);
  // Each term of a dissipator takes its own copy of the coefficient.
  if (value.type === "dissipator" && value.terms.length > 1) {
    for (const { rate } of value.terms) context.names.grow(nodesOf(rate).length, span);
  }
  return value;
}

function power({ base, exponent, span }: ExpressionOf<"power">, context: Context): Value {
  const lower = written(base, context);
  if (lower.value.type === "number") {
    const upper = toScalar(exponent, context, "an exponent", NOT_POLYNOMIAL);
    return numberValue({ kind: "power", base: lower.value.scalar, exponent: upper });
  }
  const role = "the power of an operator";
  const scalar = toConstant(exponent, context, role);
  const { re, im } = context.names.numbers.constant(scalar, exponent.span);
  if (im !== 0 || !Number.isInteger(re) || re < 0) {
    throw new Refusal(exponent.span, `${role} must be a whole number from 0 up`, NOT_POLYNOMIAL);
  }
  if (re > LIMITS.degree) throw degreeError(re, span);
  return operatorValue(raised(asOperator(lower), re), span);
}
