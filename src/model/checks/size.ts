import { Refusal } from "../../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../../diagnostics/limits.ts";
import type { Span } from "../../diagnostics/span.ts";
import type { Operator } from "../../symbolic/operator.ts";

interface Size {
  readonly degree: number;
  /** Once the brackets are multiplied out, with the order of the factors of a power ignored. */
  readonly terms: number;
}

function sizeOf(operator: Operator): Size {
  switch (operator.kind) {
    case "scalar":
      return { degree: 0, terms: 1 };
    case "mode":
    case "numberFunction":
      return { degree: 1, terms: 1 };
    case "adjoint":
    case "at":
      return sizeOf(operator.operand);
    case "sum":
      return sizeOf(operator.body);
    case "add":
      return operator.terms
        .map(sizeOf)
        .reduce((a, b) => ({ degree: Math.max(a.degree, b.degree), terms: a.terms + b.terms }));
    case "product":
      return operator.factors.map(sizeOf).reduce((a, b) => ({ degree: a.degree + b.degree, terms: a.terms * b.terms }));
    case "power": {
      const base = sizeOf(operator.base);
      // Commutators add terms of lower degree, as if the base had one term more.
      const choices = base.terms > 1 ? base.terms + 1 : 1;
      let terms = 1;
      for (let k = 1; k <= operator.exponent; k++) terms = (terms * (choices + k - 1)) / k;
      return { degree: Math.max(base.degree, 1) * operator.exponent, terms };
    }
  }
}

export const degreeError = (degree: number, span: Span): Refusal =>
  new Refusal(
    span,
    `this has degree ${degree}, past the limit of ${LIMITS.degree}`,
    "lower the power; positive-P equations need at most two creation or annihilation operators in a term",
  );

/** Done by counting, before anything is multiplied out. */
export function checkSize(operator: Operator, span: Span): void {
  const { degree, terms } = sizeOf(operator);
  if (degree > LIMITS.degree) throw degreeError(degree, span);
  if (terms <= LIMITS.terms) return;
  const message = `multiplied out, this has more terms than the limit of ${grouped(LIMITS.terms)}`;
  throw new Refusal(span, message, "lower the power, or put the modes on a lattice: a sum over sites counts once");
}
