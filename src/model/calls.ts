import {
  BINARY_FUNCTIONS,
  type BinaryName,
  type FunctionName,
  joinScopes,
  ONCE,
  REAL_FUNCTIONS,
  type Scalar,
  type Scope,
} from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { LIMITS } from "../diagnostics/limits.ts";
import { noSpins, SPIN_WORDS } from "../diagnostics/spins.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import { decimalComma } from "../parser/explain.ts";
import type { Expression, ExpressionOf } from "../parser/syntax.ts";
import { adjoint, multiply, sumOver } from "./arithmetic.ts";
import { sumOfAverages } from "./averages.ts";
import { bindClauses } from "./clauses.ts";
import { type Context, quote } from "./context.ts";
import { interpolation } from "./data.ts";
import { draw } from "./disorder.ts";
import { elaborate, NOT_POLYNOMIAL, toConstant, toOperator, toScalar } from "./expression.ts";
import { parity, projector } from "./number-functions.ts";
import { isComplex } from "./parameters.ts";
import { lookUp } from "./references.ts";
import { mapAll } from "./reporter.ts";
import { contains, narrow, nodesOf } from "./trees.ts";
import { literal, negated, numberValue, operatorValue, scalarProduct, type Value } from "./values.ts";

type Call = ExpressionOf<"call">;
type Builtin = (call: Call, context: Context) => Value;

const apply = (name: FunctionName, argument: Scalar): Scalar => ({ kind: "call", name, argument });
const ratio = (numerator: Scalar, denominator: Scalar): Scalar => ({ kind: "divide", numerator, denominator });
const halfSum = (...terms: Scalar[]): Scalar => ratio({ kind: "add", terms }, literal(2));

const PRIMITIVES = ["conj", "real", "imag", "abs", "sqrt", "exp", "log", "sin", "cos", "tanh", "step"] as const;

const BUILTINS: ReadonlyMap<string, Builtin> = new Map<string, Builtin>([
  ...PRIMITIVES.map((name) => [name, numeric((x) => apply(name, x))] as const),
  ...REAL_FUNCTIONS.map((name) => [name, ofRealNumber(name)] as const),
  ...BINARY_FUNCTIONS.map((name) => [name, binary(name)] as const),
  ["tan", numeric((x) => ratio(apply("sin", x), apply("cos", x)), 2)],
  ["cosh", numeric((x) => halfSum(apply("exp", x), apply("exp", negated(x))), 2)],
  ["sinh", numeric((x) => halfSum(apply("exp", x), negated(apply("exp", negated(x)))), 2)],
  ["dag", (call, context) => adjoint(elaborate(argumentsOf(call, [1], "dag(a)", context)[0], context))],
  ["interpolate", (call, context) => numberValue(interpolation(call, context))],
  ["uniform", (call, context) => numberValue(draw("uniform", call, context))],
  ["normal", (call, context) => numberValue(draw("normal", call, context))],
  ["load", misplacedLoad],
  ["sum", reduction],
  ["mean", reduction],
  ["D", dissipator],
  ["at", earlier],
  ["parity", (call, context) => parity(call, context)],
  ["projector", (call, context) => projector(call, context)],
]);

const SYNONYMS: ReadonlyMap<string, string> = new Map([
  ["Re", "real"],
  ["Im", "imag"],
  ["ln", "log"],
  ["arcsin", "asin"],
  ["arccos", "acos"],
  ["arctan", "atan"],
  ["arctan2", "atan2"],
  ["heaviside", "step"],
  ["dagger", "dag"],
  ["adjoint", "dag"],
]);

export function call(expression: Call, context: Context): Value {
  const { name, span } = expression.callee;
  const builtin = BUILTINS.get(name);
  if (builtin) return builtin(expression, context);
  if (lookUp(name, context) || context.bindings.has(name)) {
    const hint = `write \`${name} * (…)\` for a product, \`${name}[i]\` for a site, or \`${name}\` alone if it depends on \`t\``;
    throw new Refusal(span, `\`${name}\` is not a function`, hint);
  }
  if (SPIN_WORDS.test(name)) throw noSpins(span);
  const known = [...BUILTINS.keys()];
  const hint = didYouMean(SYNONYMS.get(name) ?? name, known) ?? `the functions are ${known.join(", ")}`;
  throw new Refusal(span, `unknown function \`${name}\``, hint);
}

/** The arguments of a call that takes no clauses. `form` shows how it is written. */
export function argumentsOf(
  call: Call,
  counts: readonly number[],
  form: string,
  context: Context,
): readonly Expression[] {
  const { callee, items, clauses, span } = call;
  if (clauses.length > 0) {
    throw new Refusal(
      span,
      `\`${callee.name}\` takes no \`for\` or \`if\``,
      "put `sum(… for i in sites)` inside or around it",
    );
  }
  if (counts.includes(items.length)) return items;
  const message = `\`${callee.name}\` takes ${counts.join(" or ")} argument${counts.at(-1) === 1 ? "" : "s"}, not ${items.length}`;
  const comma = items.length > Math.max(...counts) ? decimalComma(context.text, span) : undefined;
  throw comma ?? new Refusal(span, message, `write \`${form}\``);
}

/** `uses` is how often the formula holds its argument, each of which counts towards the size of the model. */
function numeric(formula: (argument: Scalar) => Scalar, uses = 1): Builtin {
  return (call, context) => {
    const { name } = call.callee;
    const [argument] = argumentsOf(call, [1], `${name}(x)`, context);
    const value = elaborate(argument, context);
    if (value.type === "number") {
      if (uses > 1) context.names.grow(nodesOf(value).length * (uses - 1), call.span);
      return numberValue(formula(value.scalar));
    }
    const message = `${quote(context.text, call.span)} is a function of an operator, not a polynomial`;
    if (name === "conj") throw new Refusal(call.span, "`conj` works on numbers", "the adjoint is `a'` or `dag(a)`");
    const hint = context.place === "observable" ? `take the average first: \`${name}(<…>)\`` : NOT_POLYNOMIAL;
    throw new Refusal(call.span, message, hint);
  };
}

export function toReal(argument: Expression, { callee }: Call, context: Context): Scalar {
  const role = `an argument of \`${callee.name}\``;
  const scalar = toScalar(
    argument,
    context,
    role,
    context.place === "observable" ? "take the average first" : NOT_POLYNOMIAL,
  );
  if (!isComplex(scalar, context.names)) return scalar;
  throw new Refusal(argument.span, `${role} must be real`, "take its `real`, `imag` or `abs`");
}

function ofRealNumber(name: FunctionName): Builtin {
  return (call, context) =>
    numberValue(apply(name, toReal(argumentsOf(call, [1], `${name}(x)`, context)[0], call, context)));
}

/** `min` and `max` take any number of arguments from two. */
function binary(name: BinaryName): Builtin {
  return (call, context) => {
    const count = name === "min" || name === "max" ? Math.min(Math.max(2, call.items.length), LIMITS.nesting) : 2;
    const items = argumentsOf(call, [count], name === "atan2" ? "atan2(y, x)" : `${name}(x, y)`, context);
    const values = mapAll(items, (item) => toReal(item, call, context));
    return numberValue(values.reduce((left, right) => ({ kind: "binary", name, left, right })));
  };
}

function misplacedLoad({ span }: Call): never {
  const hint = 'write `param J[sites, sites] = load("J.csv")`, and scale it where it is used';
  throw new Refusal(span, "`load` must be the whole value of a parameter with one or two indices", hint);
}

function rowCount(scope: Scope): Scalar {
  if (scope.conditions.length > 0) return { kind: "sum", scope, body: literal(1) };
  return scalarProduct(scope.indices.map(({ lattice }) => ({ kind: "siteCount", lattice })));
}

function reduction({ callee, items, clauses, span }: Call, outer: Context): Value {
  if (items.length !== 1 || clauses.length === 0) {
    const comma = items.length > 1 ? decimalComma(outer.text, span) : undefined;
    const hint = `write \`${callee.name}(… for i in sites)\``;
    throw comma ?? new Refusal(span, `\`${callee.name}\` takes one expression and a \`for\` clause`, hint);
  }
  const { scope, context } = bindClauses(clauses, outer);
  const body = elaborate(items[0], context);
  const averaged = body.type === "number" && contains(body, "expectation");
  const total = averaged ? numberValue(sumOfAverages(scope, body.scalar, outer)) : sumOver(scope, body);
  const count = rowCount(scope);
  if (outer.place !== "definition") {
    const { numbers } = outer.names;
    const sums = [total.type === "number" ? total.scalar : null, callee.name === "mean" ? count : null];
    for (const sum of sums)
      if (sum?.kind === "sum") numbers.checkRows(joinScopes(narrow(outer.scope, sum), scope), span);
    if (callee.name === "mean" && numbers.some(count, outer.scope, span, ({ re }) => re === 0)) {
      throw new Refusal(span, "this is a mean over nothing", "no site meets its clauses; a `sum` would be 0");
    }
  }
  return callee.name === "sum" ? total : multiply([{ value: total, span }], [count], span);
}

function dissipator(call: Call, context: Context): Value {
  const items = argumentsOf(call, [1, 2], "D(L)` or `D(L, M)", context);
  if (items.length === 2 && items[0].kind === "number") {
    const comma = decimalComma(context.text, { start: items[0].span.start, end: items[1].span.end });
    if (comma) throw comma;
  }
  const [left, right = left] = mapAll(items, (item) => toOperator(item, context));
  return { type: "dissipator", terms: [{ scope: ONCE, rate: literal(1), left, right, span: call.span }] };
}

function earlier(call: Call, context: Context): Value {
  if (context.place !== "average" && context.place !== "definition") {
    throw new Refusal(call.span, "`at` can only stand inside an observable's `<…>`", "write `<at(T, a') * a>`");
  }
  const [when, what] = argumentsOf(call, [2], "at(T, a')", context);
  const time = toConstant(when, context, "the time of `at`");
  if (context.place === "average") {
    const { re, im } = context.names.numbers.constant(time, when.span);
    if (re < 0 || im !== 0) throw new Refusal(when.span, "the time of `at` must be real and not negative");
  }
  const operand = toOperator(what, context);
  if (contains(operand, "at") || contains(operand, "time")) {
    throw new Refusal(what.span, "inside `at` there can be no other time", "move `t` or the inner `at` out of it");
  }
  return operatorValue({ kind: "at", time, operand }, call.span);
}
