/** `parity(a)` and `projector(a, n)`: the functions of a mode's number that can be observed. */
import type { Scalar } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import type { Span } from "../diagnostics/span.ts";
import type { Expression, ExpressionOf } from "../parser/syntax.ts";
import { hasNumberFunction, type ModeOperator, type Operator } from "../symbolic/operator.ts";
import { argumentsOf } from "./calls.ts";
import { type Context, quote } from "./context.ts";
import { toOperator, toStatic } from "./expression.ts";
import { formatNumber } from "./numbers.ts";
import { contains, narrow } from "./trees.ts";
import { operatorValue, type Value } from "./values.ts";

type Call = ExpressionOf<"call">;

function checkPlace({ callee: { name }, span }: Call, { place, text }: Context): void {
  if (place === "observable")
    throw new Refusal(span, `\`${name}\` is an operator`, `write ${quote(text, span).replace(/^`(.*)`$/, "`<$1>`")}`);
  if (place === "statement") {
    const hint = "the Hamiltonian, dissipators and channels are polynomials in the modes";
    throw new Refusal(span, `\`${name}\` can only stand inside an observable's \`<…>\``, hint);
  }
}

function toMode(argument: Expression, { callee: { name } }: Call, context: Context): ModeOperator {
  const operator = toOperator(argument, context);
  if (operator.kind === "mode") return operator;
  const hint = "name one mode, as `a` or `a[i]`; for several, multiply: `parity(a) * parity(b)`";
  throw new Refusal(argument.span, `\`${name}\` takes a mode, and ${quote(context.text, argument.span)} is none`, hint);
}

function toQuanta(argument: Expression, context: Context): Scalar {
  const role = "the number of a `projector`";
  const quanta = toStatic(argument, context, role);
  if (context.place === "definition") return quanta;
  for (const value of context.names.numbers.values(quanta, narrow(context.scope, quanta), argument.span)) {
    if (value.im === 0 && Number.isInteger(value.re) && value.re >= 0 && value.re <= LIMITS.projectedQuanta) continue;
    const range = `a whole number from 0 to ${grouped(LIMITS.projectedQuanta)}`;
    throw new Refusal(argument.span, `${role} must be ${range}, not ${formatNumber(value)}`);
  }
  return quanta;
}

export function parity(call: Call, context: Context): Value {
  checkPlace(call, context);
  const [mode] = argumentsOf(call, [1], "parity(a)", context);
  return operatorValue({ kind: "numberFunction", operand: toMode(mode, call, context), quanta: null }, call.span);
}

export function projector(call: Call, context: Context): Value {
  checkPlace(call, context);
  const [mode, number] = argumentsOf(call, [2], "projector(a, 0)", context);
  const operand = toMode(mode, call, context);
  return operatorValue({ kind: "numberFunction", operand, quanta: toQuanta(number, context) }, call.span);
}

/** How many products an operator has, multiplied out. A polynomial counts as one. */
function productsOf(operator: Operator): number {
  if (!hasNumberFunction(operator)) return 1;
  switch (operator.kind) {
    case "add":
      return operator.terms.reduce((count, term) => count + productsOf(term), 0);
    case "product":
      return operator.factors.reduce((count, factor) => count * productsOf(factor), 1);
    case "power":
      return productsOf(operator.base) ** operator.exponent;
    case "sum":
      return productsOf(operator.body);
    case "adjoint":
      return productsOf(operator.operand);
    default:
      return 1;
  }
}

export function checkNumberFunctions(operator: Operator, span: Span): void {
  if (!hasNumberFunction(operator)) return;
  if (contains(operator, "at")) {
    const hint = "they are observed at the running time only; put each in an average of its own";
    throw new Refusal(span, "`parity` and `projector` cannot share an average with `at`", hint);
  }
  if (productsOf(operator) > LIMITS.numberFunctionTerms) {
    const message = `multiplied out, this has more terms with \`parity\` or \`projector\` than the limit of ${LIMITS.numberFunctionTerms}`;
    throw new Refusal(span, message, "write them as a `sum`, which counts once");
  }
}
