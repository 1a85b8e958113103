import type { Scalar, Scope } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import type { ExpressionOf } from "../parser/syntax.ts";
import type { Operator } from "../symbolic/operator.ts";
import { checkCoefficients } from "./checks/finite.ts";
import { checkTimeOrder } from "./checks/time-order.ts";
import type { Context } from "./context.ts";
import { toOperator } from "./expression.ts";
import type { Expectation } from "./model.ts";
import { checkNumberFunctions } from "./number-functions.ts";
import { contains, indexNames, indicesIn, narrow, nodesOf, restrict } from "./trees.ts";
import { indexScalar, literal, operatorSum, scalarProduct, scaled } from "./values.ts";

export function average({ operand, span }: ExpressionOf<"average">, context: Context): Scalar {
  const { place } = context;
  if (place === "statement") {
    throw new Refusal(
      span,
      "an average can only stand in `observe`",
      "the master equation is linear: remove `<` and `>`",
    );
  }
  if (place === "average")
    throw new Refusal(span, "an average cannot stand inside another", "multiply it out: `<a * b> - <a> * <b>`");
  const operator = toOperator(operand, {
    ...context,
    place: place === "definition" ? place : "average",
    observables: 0,
  });
  checkNumberFunctions(operator, span);
  if (place === "observable") {
    checkCoefficients(operator, context.scope, span, context.names.numbers);
    checkTimeOrder(operator, span, context);
  }
  return expectationOf(operator, context);
}

/**
 * The rows on which an operator is needed. A bare index is good on every site; any other use of one, such as
 * `a[i+1]`, may rely on the conditions, and so keeps the indices that those tie it to.
 */
function freeScope(operator: Operator, scope: Scope): Scope {
  const nodes = nodesOf(operator);
  const latticeOf = new Map(scope.indices.map(({ name, lattice }) => [name, lattice]));
  const uses = nodes.filter((node) => node.kind === "index" && latticeOf.has(node.name));
  const bare = nodes.filter(
    (node) =>
      node.kind === "mode" &&
      node.site?.position.kind === "index" &&
      latticeOf.get(node.site.position.name) === node.site.lattice,
  );
  return uses.length === bare.length ? restrict(scope, indicesIn(operator)) : narrow(scope, operator);
}

function expectationOf(operator: Operator, { names, scope }: Context): Scalar {
  const free = freeScope(operator, scope);
  const times = nodesOf(operator).flatMap((node) => (node.kind === "at" ? [node.time] : []));
  const id = names.averages.push({ free, operator, times }) - 1;
  return { kind: "expectation", id, indices: indexNames(free).map(indexScalar) };
}

/** The operator whose average is `scalar`, if that is linear in averages with coefficients that are constant in time. */
function linearForm(scalar: Scalar, averages: readonly Expectation[]): Operator | null {
  const isCoefficient = (part: Scalar) => !contains(part, "expectation") && !contains(part, "time");
  const times = (coefficient: Scalar, rest: Scalar) => {
    const operator = isCoefficient(coefficient) ? linearForm(rest, averages) : null;
    return operator && scaled(coefficient, operator);
  };
  if (isCoefficient(scalar)) return { kind: "scalar", value: scalar };
  switch (scalar.kind) {
    case "expectation":
      return averages[scalar.id].operator;
    case "add": {
      const terms = scalar.terms.map((term) => linearForm(term, averages));
      return terms.every((term) => term !== null) ? operatorSum(terms) : null;
    }
    case "multiply": {
      const at = scalar.factors.findIndex((factor) => !isCoefficient(factor));
      return times(scalarProduct(scalar.factors.toSpliced(at, 1)), scalar.factors[at]);
    }
    case "divide":
      return times({ ...scalar, numerator: literal(1) }, scalar.numerator);
    default:
      return null;
  }
}

/** Σ <X> = <Σ X>, so that a mean over a lattice is one expectation instead of one a site. */
export function sumOfAverages(scope: Scope, body: Scalar, context: Context): Scalar {
  if (body.kind === "call" && (body.name === "real" || body.name === "imag" || body.name === "conj")) {
    return { ...body, argument: sumOfAverages(scope, body.argument, context) };
  }
  const operator = linearForm(body, context.names.averages);
  return operator ? expectationOf({ kind: "sum", scope, body: operator }, context) : { kind: "sum", scope, body };
}

/** The same text for two expectations that differ only in the names of their indices. */
function signature({ free, operator }: Expectation): string {
  const numbers = new Map<unknown, number>();
  return JSON.stringify([free, operator], function (this: object, key, value: unknown) {
    const isIndex = key === "name" && ("kind" in this ? this.kind === "index" : "lattice" in this);
    if (isIndex && !numbers.has(value)) numbers.set(value, numbers.size);
    return isIndex ? numbers.get(value) : value;
  });
}

/** The expectations of a model: those that its observables refer to, each once. */
export class Expectations {
  readonly list: Expectation[] = [];
  private readonly ids = new Map<string, number>();

  constructor(private readonly averages: readonly Expectation[]) {}

  /** `scalar`, referring to `list` instead of `averages`. */
  adopt(scalar: Scalar): Scalar {
    const copy = structuredClone(scalar);
    for (const node of new Set(nodesOf(copy))) {
      if (node.kind === "expectation") Object.assign(node, { id: this.idOf(this.averages[node.id]) });
    }
    return copy;
  }

  private idOf(expectation: Expectation): number {
    const key = signature(expectation);
    const id = this.ids.get(key) ?? this.list.push(expectation) - 1;
    this.ids.set(key, id);
    return id;
  }
}
