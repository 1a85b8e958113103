/** Reads what stands under a summation sign. */
import type { Comparison, Condition, Scalar, Site } from "../../core/scalar.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import { descendants, type Expression, type Item, itemsOf, type Node, nodesOf } from "../../parser/latex/syntax.ts";
import { spanOf } from "../../parser/latex/tokens.ts";
import { number } from "../../symbolic/algebra/coefficient.ts";
import { index } from "../../symbolic/algebra/scalars.ts";
import type { Index } from "../../symbolic/algebra/terms.ts";

export interface Sites {
  /** The value of an expression in indices and parameters. */
  position(expression: Expression): Scalar;
  site(position: Scalar): Site;
  /** The index that the name stands for. */
  index(name: string): Scalar;
  /** Whether the name is an index of this sum or one outside. */
  isIndex(name: string): boolean;
  /** Whether the name is an index or one of the model's. */
  isKnown(name: string): boolean;
  isSiteCount(count: Scalar, lattice: string): boolean;
}

const COMPARISONS = new Map<string, Comparison>([
  ["=", "=="],
  ["neq", "!="],
  ["<", "<"],
  ["le", "<="],
  [">", ">"],
  ["ge", ">="],
]);

export const namesIn = (nodes: readonly Node[]): string[] =>
  nodes.flatMap(descendants).flatMap((node) => (node.kind === "name" ? node.name : []));

export const isIndexLike = (name: string): boolean => /^([a-z]|ell|mu|nu|delta)$/.test(name);

/** The names under the sign that could be indices: not the set in j ∈ N(i), nor the letters of "nn". */
export function candidateIndices(item: Item): string[] {
  const nodes =
    item.relation?.sign === "in" || item.relation?.sign === "=" ? nodesOf({ left: item.left }) : nodesOf(item);
  const names = namesIn(nodes).filter(isIndexLike);
  return names.filter((name) => name !== "n" || names.indexOf(name) === names.lastIndexOf(name));
}

/** i ≠ j, j ∼ i (neighbours) and i → j (a bond, in its order). */
export function relationCondition({ left, relation }: Item, sites: Sites): Condition | undefined {
  if (!relation) return undefined;
  const comparison = COMPARISONS.get(relation.sign);
  if (!comparison && relation.sign === "in") return undefined;
  const [x, y] = [sites.position(left), sites.position(relation.right)];
  if (comparison) return { kind: "compare", comparison, left: x, right: y };
  return { kind: relation.sign === "to" ? "bond" : "neighbours", left: sites.site(x), right: sites.site(y) };
}

/**
 * The conditions of one item, for a sum that binds `fresh`. Two indices named together are neighbours, as in ⟨i,j⟩,
 * j ∈ N(i), j(i) and j n.n. i, and so is the step δ; if the sum binds both, it takes each bond once. `anchor` is the equation's own site.
 */
export function rangeConditions(
  item: Item,
  fresh: readonly string[],
  anchor: string | undefined,
  sites: Sites,
): Condition[] {
  const direct = relationCondition(item, sites);
  if (direct) return [direct];
  const nodes = nodesOf(item);
  const names = namesIn(nodes);
  const indices = [...new Set(names.filter(sites.isIndex))];
  const isPlainIndex = (node: Node) => node.kind === "name" && node.name !== "delta" && fresh.includes(node.name);
  if (!item.relation && nodes.every(isPlainIndex)) return [];
  const saysNeighbours = /^(nn|n\.n\.?|neighbou?rs?|nbrs?)$/i.test(
    names.filter((name) => !sites.isIndex(name)).join(""),
  );
  if (indices.length === 1 && item.relation && !saysNeighbours) return [];
  const pair = indices.length === 1 && anchor ? [anchor, indices[0]] : indices;
  if (pair.length !== 2) {
    throw new Refusal(
      spanOf(nodes),
      "cannot tell which sites this sum runs over",
      "write the neighbours of site i as \\sum_{j \\sim i}",
    );
  }
  const [left, right] = pair.map((name) => sites.site(sites.index(name)));
  return [{ kind: pair.every((name) => fresh.includes(name)) ? "bond" : "neighbours", left, right }];
}

/** Σ_{j=a}^{b}. As many terms as there are sites, or a limit M that the model does not name, mean all sites. */
export function limitConditions({ relation }: Item, top: Node, { name, lattice }: Index, sites: Sites): Condition[] {
  if (relation?.sign !== "=") {
    throw new Refusal(top.span, "a sum with an upper limit needs a lower one, as in \\sum_{j=0}^{N-1}");
  }
  if (namesIn([top]).some((limit) => /^[LMN]$/.test(limit) && !sites.isKnown(limit))) return [];
  const [low, high] = [sites.position(relation.right), sites.position(itemsOf(top)[0].left)];
  const count: Scalar = { kind: "add", terms: [high, { kind: "multiply", factors: [number(-1), low] }, number(1)] };
  if (sites.isSiteCount(count, lattice)) return [];
  const atMost = (left: Scalar, right: Scalar): Condition => ({ kind: "compare", comparison: "<=", left, right });
  return [atMost(low, index(name)), atMost(index(name), high)];
}
