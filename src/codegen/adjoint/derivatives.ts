import type { BinaryOperator, NodeId, UnaryOperator } from "../../core/kernel.ts";
import type { Graph } from "../graph.ts";

/**
 * For y = f(x): the adjoint of x, given that of y (`bar`). Products start from `bar`, so that a zero adjoint stays
 * zero where y is finite and f′ overflows.
 */
type UnaryRule = (g: Graph, bar: NodeId, x: NodeId, y: NodeId) => NodeId;
type BinaryRule = (g: Graph, bar: NodeId, left: NodeId, right: NodeId) => readonly [NodeId, NodeId];

/** Hands the adjoint to the first of a pair if left < right, else to the second. */
const route: BinaryRule = (g, bar, left, right) => [
  g.ifLess(left, right, bar, g.literal(0)),
  g.ifLess(left, right, g.literal(0), bar),
];

const swap = ([first, second]: readonly [NodeId, NodeId]) => [second, first] as const;

const RULES: Readonly<Record<UnaryOperator, UnaryRule> & Record<BinaryOperator, BinaryRule>> = {
  negate: (g, bar) => g.negate(bar),
  exp: (g, bar, _, y) => g.multiply(bar, y),
  log: (g, bar, x) => g.multiply(bar, g.unary("reciprocal", x)),
  sin: (g, bar, x) => g.multiply(bar, g.unary("cos", x)),
  cos: (g, bar, x) => g.negate(g.multiply(bar, g.unary("sin", x))),
  // The infinite slope at 0 is taken as 0.
  sqrt: (g, bar, _, y) =>
    g.ifLess(g.literal(0), y, g.multiply(g.scale(bar, 0.5), g.unary("reciprocal", y)), g.literal(0)),
  reciprocal: (g, bar, _, y) => g.negate(g.multiply(g.multiply(bar, y), y)),
  roughRsqrt: (g, bar, _, y) => g.multiply(g.multiply(g.multiply(bar, y), y), g.scale(y, -0.5)),
  constant: (g) => g.literal(0),
  add: (_, bar) => [bar, bar],
  subtract: (g, bar) => [bar, g.negate(bar)],
  multiply: (g, bar, left, right) => [g.multiply(bar, right), g.multiply(bar, left)],
  // A tie goes to the left operand.
  min: (g, bar, left, right) => swap(route(g, bar, right, left)),
  max: (g, bar, left, right) => swap(route(g, bar, left, right)),
};

/** What each operand of a node gains from the node's adjoint. */
export function pullBackNode(g: Graph, id: NodeId, bar: NodeId): [operand: NodeId, gain: NodeId][] {
  const node = g.nodes[id];
  const pair = (first: NodeId, second: NodeId, gains: readonly [NodeId, NodeId]): [NodeId, NodeId][] => [
    [first, gains[0]],
    [second, gains[1]],
  ];
  switch (node.kind) {
    case "unary":
      return [[node.operand, RULES[node.operator](g, bar, node.operand, id)]];
    case "binary":
      return pair(node.left, node.right, RULES[node.operator](g, bar, node.left, node.right));
    case "select":
      return pair(node.whenLess, node.otherwise, route(g, bar, node.left, node.right));
    default:
      return [];
  }
}
