import type { Condition, Scalar } from "./scalar.ts";

export const conditionOperands = (condition: Condition): Scalar[] =>
  condition.kind === "compare"
    ? [condition.left, condition.right]
    : [condition.left.position, condition.right.position];

export function operands(scalar: Scalar): readonly Scalar[] {
  switch (scalar.kind) {
    case "parameter":
      return [scalar.site, scalar.column].flatMap((site) => site?.position ?? []);
    case "coordinate":
      return [scalar.site.position];
    case "add":
      return scalar.terms;
    case "multiply":
      return scalar.factors;
    case "divide":
      return [scalar.numerator, scalar.denominator];
    case "power":
      return [scalar.base, scalar.exponent];
    case "call":
    case "interpolation":
      return [scalar.argument];
    case "binary":
      return [scalar.left, scalar.right];
    case "sum":
      return [scalar.body, ...scalar.scope.conditions.flatMap(conditionOperands)];
    case "expectation":
      return scalar.indices;
    default:
      return [];
  }
}

export const dependsOnTime = (scalar: Scalar): boolean =>
  scalar.kind === "time" || operands(scalar).some(dependsOnTime);

export function freeIndices(scalar: Scalar): Set<string> {
  if (scalar.kind === "index") return new Set([scalar.name]);
  const names = new Set(operands(scalar).flatMap((operand) => [...freeIndices(operand)]));
  if (scalar.kind === "sum") for (const { name } of scalar.scope.indices) names.delete(name);
  return names;
}

/** The terms of a scalar that are curved in time, without their constant factors. */
export function varyingTerms(scalar: Scalar): Scalar[] {
  const varying = operands(scalar).filter(dependsOnTime);
  const isLinear =
    scalar.kind === "add" ||
    (scalar.kind === "multiply" && varying.length === 1) ||
    (scalar.kind === "divide" && !dependsOnTime(scalar.denominator));
  if (isLinear) return varying.flatMap(varyingTerms);
  return varying.length > 0 ? [scalar] : [];
}

/** The numbers of the expectations in an observable. */
export const expectationsIn = (scalar: Scalar): number[] =>
  scalar.kind === "expectation" ? [scalar.id] : operands(scalar).flatMap(expectationsIn);
