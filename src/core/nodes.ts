import type { BinaryOperator, MapStatement, Node, NodeId, UnaryOperator } from "./kernel.ts";

export const UNARY: Readonly<Record<UnaryOperator, (x: number) => number>> = {
  negate: (x) => -x,
  exp: Math.exp,
  log: Math.log,
  sin: Math.sin,
  cos: Math.cos,
  sqrt: Math.sqrt,
  reciprocal: (x) => 1 / x,
  roughRsqrt: (x) => 1 / Math.sqrt(x),
  constant: (x) => x,
};

export const BINARY: Readonly<Record<BinaryOperator, (x: number, y: number) => number>> = {
  add: (x, y) => x + y,
  subtract: (x, y) => x - y,
  multiply: (x, y) => x * y,
  min: Math.min,
  max: Math.max,
};

export function operandsOf(node: Node): NodeId[] {
  switch (node.kind) {
    case "unary":
      return [node.operand];
    case "binary":
      return [node.left, node.right];
    case "select":
      return [node.left, node.right, node.whenLess, node.otherwise];
    default:
      return [];
  }
}

/** The roots and all that they are made from, operands first. The search does not look inside the `leaves`. */
export function reachable(
  nodes: readonly Node[],
  roots: readonly NodeId[],
  leaves: ReadonlySet<NodeId> = new Set(),
): NodeId[] {
  const found = new Set(roots);
  for (const id of found) {
    if (!leaves.has(id)) for (const operand of operandsOf(nodes[id])) found.add(operand);
  }
  return [...found].sort((a, b) => a - b);
}

/** The nodes that a map evaluates, operands first. */
export const nodesOf = (nodes: readonly Node[], { stores }: Pick<MapStatement, "stores">): NodeId[] =>
  reachable(
    nodes,
    stores.map((store) => store.value),
  );
