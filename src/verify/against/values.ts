import type { Scalar } from "../../core/scalar.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import type { Span } from "../../diagnostics/span.ts";
import * as C from "../../symbolic/algebra/coefficient.ts";
import { type Algebra, monomial } from "../../symbolic/algebra/operators.ts";
import { type Sum, weighted } from "../../symbolic/algebra/terms.ts";

/** What a piece of an equation stands for. An average is held as the operator inside its brackets. */
export interface Value {
  readonly kind: "number" | "operator" | "average";
  readonly sum: Sum;
}

export const numberValue = (algebra: Algebra, x: Scalar): Value => ({
  kind: "number",
  sum: weighted([monomial([])], algebra.scalars.read(x)),
});

export function scalarOf({ kind, sum }: Value, span: Span): Scalar {
  if (kind !== "number" || sum.some(({ indices, conditions }) => indices.length + conditions.length > 0)) {
    throw new Refusal(span, "only a plain number can stand here", "exact moment equations are linear in the averages");
  }
  return C.toScalar(C.sum(sum.map(({ weight }) => weight)));
}

function jointKind(a: Value, b: Value, span: Span): Value["kind"] {
  if (a.kind === "number" || a.kind === b.kind) return b.kind;
  if (b.kind === "number") return a.kind;
  throw new Refusal(span, "operators and averages are mixed here", "put each operator between \\langle and \\rangle");
}

export const plus = (algebra: Algebra, a: Value, b: Value, span: Span): Value => ({
  kind: jointKind(a, b, span),
  sum: algebra.add(a.sum, b.sum),
});

export function times(algebra: Algebra, a: Value, b: Value, span: Span): Value {
  if (a.kind === "average" && b.kind === "average") {
    throw new Refusal(
      span,
      "this is a product of averages",
      "exact moment equations are linear in the averages: ⟨AB⟩ is not ⟨A⟩⟨B⟩",
    );
  }
  return { kind: jointKind(a, b, span), sum: algebra.multiply(a.sum, b.sum) };
}

export const conjugate = (algebra: Algebra, { kind, sum }: Value): Value => ({ kind, sum: algebra.adjoint(sum) });
