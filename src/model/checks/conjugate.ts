import { abs } from "../../core/complex.ts";
import type { Polynomial } from "../../core/polynomial.ts";
import { joinScopes } from "../../core/scalar.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import type { Span } from "../../diagnostics/span.ts";
import type { Operator } from "../../symbolic/operator.ts";
import { asOperator, type Written } from "../arithmetic.ts";
import { type Context, quote } from "../context.ts";
import { contains, nodesOf } from "../trees.ts";
import { antiHermitianPart, ordered } from "./monomials.ts";
import { findValue } from "./sampling.ts";
import { checkSize } from "./size.ts";

/**
 * Hermitian as it is written, not by an accident of the values: `F * a' * a` with a complex F that is real today is
 * not, nor is `J * a' * b` at J = 0. Only whether a root or a logarithm is real has to be settled by its value.
 */
function isHermitian(operator: Operator, span: Span, { scope, place, names: { numbers } }: Context): boolean {
  checkSize(operator, span);
  const residual = ordered(antiHermitianPart(operator), scope, span, numbers);
  const polynomial = () => ordered(operator, scope, span, numbers);
  if (residual.length === 0) return polynomial().length > 0;
  const complex = new Set(numbers.parameters.filter((parameter) => parameter.complex).map(({ name }) => name));
  const nodes = nodesOf(operator);
  const mayBeComplex = nodes.some(
    (node) => node.kind === "imaginaryUnit" || (node.kind === "parameter" && complex.has(node.name)),
  );
  if (place === "definition" || mayBeComplex) return false;
  const vanishes = (term: Polynomial[number]) =>
    !findValue(
      { scope: joinScopes(scope, term.scope), value: term.coefficient },
      span,
      numbers,
      (value) => abs(value) !== 0,
    );
  return residual.every(vanishes) && !polynomial().some(vanishes);
}

function wouldBeDoubled(term: Written, context: Context): boolean {
  const { value, span } = term;
  if (value.type !== "dissipator") {
    return !contains(value, "expectation") && !contains(value, "at") && isHermitian(asOperator(term), span, context);
  }
  return value.terms.every(({ left, right, rate, scope }) => {
    const within = { ...context, scope: joinScopes(context.scope, scope) };
    return JSON.stringify(left) === JSON.stringify(right) && isHermitian({ kind: "scalar", value: rate }, span, within);
  });
}

/** Papers differ on whether `h.c.` doubles a Hermitian term before it, so the model has to say which it means. */
export function refuseAmbiguousConjugate(
  before: readonly Written[],
  span: Span,
  repeated: boolean,
  context: Context,
): void {
  if (repeated) {
    const hint = "give each its own brackets: `(A + h.c.) + (B + h.c.)`";
    throw new Refusal(span, "this second `h.c.` would double the terms that the first one has completed", hint);
  }
  const doubled = before.find((term) => wouldBeDoubled(term, context));
  if (doubled === undefined) return;
  const term = quote(context.text, doubled.span);
  const hint =
    before.length > 1
      ? `put the terms that need it in brackets, as in \`${term.slice(1, -1)} + (… + h.c.)\``
      : "remove the `h.c.`, or write the factor 2 if it is meant";
  throw new Refusal(doubled.span, `\`h.c.\` is ambiguous: it would double the Hermitian term ${term}`, hint);
}
