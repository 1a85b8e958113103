/** A formula as it is set on the page. What stands side by side is a list of factors, whatever it means. */
import type { Span } from "../../diagnostics/span.ts";

export type Bracket = "round" | "square" | "brace" | "angle" | "bars";

export type Node = { readonly span: Span } & (
  | { readonly kind: "number"; readonly value: number }
  /** A letter, a command without its backslash, a word, or one of the signs * / ' */
  | { readonly kind: "name"; readonly name: string }
  | { readonly kind: "group"; readonly bracket: Bracket; readonly items: readonly Item[] }
  | { readonly kind: "fraction"; readonly above: Node; readonly below: Node }
  | { readonly kind: "accent"; readonly accent: string; readonly operand: Node }
  | { readonly kind: "scripted"; readonly base: Node; readonly below: readonly Node[]; readonly above: readonly Node[] }
);

export interface Product {
  readonly negative: boolean;
  readonly factors: readonly Node[];
}

export type Expression = readonly Product[];

/** One entry of a list with commas: an expression, or a relation between two. */
export interface Item {
  readonly left: Expression;
  readonly relation?: { readonly sign: string; readonly right: Expression };
}

export const itemsOf = (node: Node): readonly Item[] =>
  node.kind === "group" && node.bracket === "brace" ? node.items : [{ left: [{ negative: false, factors: [node] }] }];

/** The factors, if the items are a single product with no sign. */
export function plainFactors(items: readonly Item[]): readonly Node[] | undefined {
  const [{ left, relation }] = items;
  return items.length === 1 && !relation && left.length === 1 && !left[0].negative ? left[0].factors : undefined;
}

export const isName = (node: Node | undefined, ...names: string[]): boolean =>
  node?.kind === "name" && names.includes(node.name);

/** The letters and digits of something as plain as `th` or `1`. */
export function spelling(node: Node): string | undefined {
  if (node.kind === "name") return node.name;
  if (node.kind === "number") return String(node.value);
  if (node.kind === "accent" && /^(bar|tilde)$/.test(node.accent)) return spelling(node.operand)?.concat(node.accent);
  const parts = node.kind === "group" && node.bracket === "brace" ? plainFactors(node.items)?.map(spelling) : undefined;
  return parts?.every((part) => part !== undefined) ? parts.join("") : undefined;
}

export const nodesOf = ({ left, relation }: Item): Node[] =>
  [...left, ...(relation?.right ?? [])].flatMap(({ factors }) => factors);

/** The node and all that is inside it. */
export function descendants(node: Node): Node[] {
  switch (node.kind) {
    case "group":
      return [node, ...node.items.flatMap(nodesOf).flatMap(descendants)];
    case "fraction":
      return [node, ...descendants(node.above), ...descendants(node.below)];
    case "accent":
      return [node, ...descendants(node.operand)];
    case "scripted":
      return [node, ...[node.base, ...node.below, ...node.above].flatMap(descendants)];
    default:
      return [node];
  }
}
