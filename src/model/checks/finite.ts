import { isFiniteNumber } from "../../core/complex.ts";
import { joinScopes, type Scope } from "../../core/scalar.ts";
import type { Coefficient } from "../../core/times.ts";
import type { Span } from "../../diagnostics/span.ts";
import type { Dissipator, Operator } from "../../symbolic/operator.ts";
import { type Numbers, notFinite } from "../numbers.ts";
import { withoutPhases } from "./phases.ts";
import { findValue } from "./sampling.ts";

export function coefficientsOf(operator: Operator, scope: Scope): Coefficient[] {
  switch (operator.kind) {
    case "scalar":
      return [{ scope, value: operator.value }];
    case "mode":
    case "numberFunction":
      return [];
    case "adjoint":
    case "at":
      return coefficientsOf(operator.operand, scope);
    case "power":
      return coefficientsOf(operator.base, scope);
    case "sum":
      return coefficientsOf(operator.body, joinScopes(scope, operator.scope));
    case "add":
      return operator.terms.flatMap((term) => coefficientsOf(term, scope));
    case "product":
      return operator.factors.flatMap((factor) => coefficientsOf(factor, scope));
  }
}

export const dissipatorCoefficients = ({ scope, rate, left, right }: Dissipator): Coefficient[] => [
  { scope, value: rate },
  ...[left, right].flatMap((jump) => coefficientsOf(jump, scope)),
];

export function checkFinite(coefficient: Coefficient, span: Span, numbers: Numbers): void {
  const found = findValue(withoutPhases(coefficient, span, numbers), span, numbers, (value) => !isFiniteNumber(value));
  // A term on the bonds of a single site is never used, whatever its coefficient.
  if (found && numbers.rows(coefficient.scope, span).count > 0) throw notFinite(span, found.where);
}

export function checkCoefficients(operator: Operator, scope: Scope, span: Span, numbers: Numbers): void {
  for (const coefficient of coefficientsOf(operator, scope)) checkFinite(coefficient, span, numbers);
}
