/** Recognises what a run of factors says, where juxtaposition is not multiplication. */
import type { BinaryName, FunctionName } from "../../core/scalar.ts";
import {
  descendants,
  type Expression,
  isName,
  itemsOf,
  type Node,
  nodesOf,
  plainFactors,
} from "../../parser/latex/syntax.ts";

export const FUNCTIONS = new Map<string, FunctionName>([
  ["exp", "exp"],
  ["ln", "log"],
  ["log", "log"],
  ["sin", "sin"],
  ["cos", "cos"],
  ["tanh", "tanh"],
  ["Re", "real"],
  ["Im", "imag"],
  ["Theta", "step"],
  ["theta", "step"],
  ["step", "step"],
  ["floor", "floor"],
  ["erf", "erf"],
  ...(["sin", "cos", "tan"] as const).flatMap((name) => [
    [`arc${name}`, `a${name}`] as const,
    [`a${name}`, `a${name}`] as const,
  ]),
]);

/** These take a list in brackets. */
export const BINARIES = new Map<string, BinaryName>([
  ["min", "min"],
  ["max", "max"],
  ["mod", "mod"],
  ["atan2", "atan2"],
  ["arctan2", "atan2"],
]);

const INVERSES = new Map<string, FunctionName>([
  ["sin", "asin"],
  ["cos", "acos"],
  ["tan", "atan"],
]);

/** sin⁻¹ is the arcsine, and not 1/sin. */
export function inverseNamed(name: string, above: readonly Node[]): FunctionName | undefined {
  const [{ left }, ...others] = above.length === 1 ? itemsOf(above[0]) : [{ left: [] }];
  const [one] =
    others.length === 0 && left.length === 1 && left[0].negative && left[0].factors.length === 1 ? left[0].factors : [];
  return one?.kind === "number" && one.value === 1 ? INVERSES.get(name) : undefined;
}

const factorsIn = (node: Node): readonly Node[] => plainFactors(itemsOf(node)) ?? [node];

export const scriptsOf = (node: Node): { base: Node; below: readonly Node[]; above: readonly Node[] } =>
  node.kind === "scripted" ? node : { base: node, below: [], above: [] };

/** A power set on the dagger, as in a^{\dagger^2}, counts as one beside it. */
export const superscriptFactors = (script: Node): Node[] =>
  factorsIn(script).flatMap((node) =>
    node.kind === "scripted" && isName(node.base, "dagger") && node.below.length === 0
      ? [node.base, ...node.above]
      : node,
  );

const isDt = (factors: readonly Node[]): boolean =>
  factors.length === 2 && isName(factors[0], "d") && isName(factors[1], "t");

/** `(t)`, as in F(t) or ⟨a⟩(t). */
function isTimeArgument(node: Node): boolean {
  const factors = node.kind === "group" && node.bracket === "round" ? plainFactors(node.items) : undefined;
  return factors?.length === 1 && isName(factors[0], "t");
}

export const isBracketed = (node: Node | undefined): boolean => {
  const base = node && scriptsOf(node).base;
  return base?.kind === "group" && base.bracket !== "angle" && base.bracket !== "bars";
};

/** d/dt X, dX/dt or ∂_t X at the head of the factors: X, and the factors after it. */
export function leadingDerivative(
  factors: readonly Node[],
): { operand: readonly Node[]; rest: readonly Node[] } | undefined {
  const [first, ...rest] = factors;
  const split = (inner: readonly Node[], after: readonly Node[]) =>
    inner.length > 0 ? { operand: inner, rest: after } : { operand: after, rest: [] };
  if (first.kind === "fraction") {
    const [d, ...inner] = factorsIn(first.above);
    return isName(d, "d") && isDt(factorsIn(first.below)) ? split(inner, rest) : undefined;
  }
  const { base, below, above } = scriptsOf(first);
  if (!isName(base, "d") || above.length > 0) return undefined;
  if (below.length > 0) return below.length === 1 && isName(below[0], "t") ? split([], rest) : undefined;
  const slash = rest.findIndex((node, k) => isName(node, "/") && isDt(rest.slice(k + 1, k + 3)));
  return slash < 0 ? undefined : split(rest.slice(0, slash), rest.slice(slash + 3));
}

/** a(t)^\dagger is a^\dagger, and F(t) is F. */
export function withoutTimeArgument(node: Node, next: Node | undefined): Node | undefined {
  if (!next || node.kind === "number") return undefined;
  const { base, below, above } = scriptsOf(next);
  if (!isTimeArgument(base)) return undefined;
  const own = scriptsOf(node);
  return {
    kind: "scripted",
    base: own.base,
    below: [...own.below, ...below],
    above: [...own.above, ...above],
    span: node.span,
  };
}

/** Whether a time derivative stands anywhere in the expression. */
export function hasRate(expression: Expression): boolean {
  const nodes = nodesOf({ left: expression }).flatMap(descendants);
  const products = [
    ...expression,
    ...nodes.flatMap((node) => (node.kind === "group" ? node.items.flatMap(({ left }) => left) : [])),
  ];
  return (
    nodes.some((node) => node.kind === "accent" && node.accent === "dot") ||
    products.some(({ factors }) => factors.some((_, k) => leadingDerivative(factors.slice(k))))
  );
}
