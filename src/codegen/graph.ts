import type { BinaryOperator, Node, NodeId, Place, UnaryOperator } from "../core/kernel.ts";
import { BINARY, UNARY } from "../core/nodes.ts";

export const place = (buffer: number, channel = 0, wide = false): Place => ({ buffer, channel, wide });

/** Makes IR nodes. Equal nodes are shared, and constants and signs are folded as they are made. */
export class Graph {
  readonly nodes: Node[] = [];
  private readonly known = new Map<string, NodeId>();

  /** Starts from the nodes of another graph, which keep their numbers. */
  constructor(nodes: readonly Node[] = []) {
    for (const node of nodes) this.known.set(JSON.stringify(node), this.nodes.push(node) - 1);
  }

  node(node: Node): NodeId {
    const key = JSON.stringify(node);
    let id = this.known.get(key);
    if (id === undefined) {
      id = this.nodes.push(node) - 1;
      this.known.set(key, id);
    }
    return id;
  }

  literal(value: number): NodeId {
    return this.node({ kind: "literal", value: value + 0 });
  }

  load(from: Place): NodeId {
    return this.node({ kind: "load", place: from });
  }

  /** The number that a node is, if it is a literal. */
  valueOf(id: NodeId): number | undefined {
    const node = this.nodes[id];
    return node.kind === "literal" ? node.value : undefined;
  }

  unary(operator: UnaryOperator, operand: NodeId): NodeId {
    const value = this.valueOf(operand);
    if (value !== undefined && Number.isFinite(UNARY[operator](value))) return this.literal(UNARY[operator](value));
    const positive = this.negated(operand);
    if (positive !== undefined) {
      if (operator === "negate") return positive;
      if (operator === "cos") return this.unary("cos", positive);
      if (operator === "sin") return this.negate(this.unary("sin", positive));
    }
    return this.node({ kind: "unary", operator, operand });
  }

  negate(x: NodeId): NodeId {
    return this.unary("negate", x);
  }

  add(x: NodeId, y: NodeId): NodeId {
    if (this.valueOf(x) === 0) return y;
    if (this.valueOf(y) === 0) return x;
    const [minusX, minusY] = [this.negated(x), this.negated(y)];
    if (minusX !== undefined && minusY !== undefined) return this.negate(this.add(minusX, minusY));
    if (minusY !== undefined) return this.subtract(x, minusY);
    if (minusX !== undefined) return this.subtract(y, minusX);
    return this.commuting("add", x, y);
  }

  subtract(x: NodeId, y: NodeId): NodeId {
    if (x === y) return this.literal(0);
    const isPlain = [x, y].every((id) => this.valueOf(id) !== 0 && this.negated(id) === undefined);
    return isPlain ? this.binary("subtract", x, y) : this.add(x, this.negate(y));
  }

  multiply(x: NodeId, y: NodeId): NodeId {
    for (const [first, second] of [
      [x, y],
      [y, x],
    ]) {
      const value = this.valueOf(first);
      if (value === 0) return first;
      if (value === 1) return second;
      const positive = value !== undefined && value < 0 ? this.literal(-value) : this.negated(first);
      if (positive !== undefined) return this.negate(this.multiply(positive, second));
    }
    return this.commuting("multiply", x, y);
  }

  scale(x: NodeId, factor: number): NodeId {
    return this.multiply(x, this.literal(factor));
  }

  shift(x: NodeId, offset: number): NodeId {
    return this.add(x, this.literal(offset));
  }

  sum(terms: readonly NodeId[]): NodeId {
    return terms.reduce((total, term) => this.add(total, term), this.literal(0));
  }

  min(x: NodeId, y: NodeId): NodeId {
    return this.binary("min", x, y);
  }

  max(x: NodeId, y: NodeId): NodeId {
    return this.binary("max", x, y);
  }

  ifLess(left: NodeId, right: NodeId, whenLess: NodeId, otherwise: NodeId): NodeId {
    if (whenLess === otherwise) return whenLess;
    const [x, y] = [this.valueOf(left), this.valueOf(right)];
    if (x !== undefined && y !== undefined) return x < y ? whenLess : otherwise;
    return this.node({ kind: "select", left, right, whenLess, otherwise });
  }

  private commuting(operator: "add" | "multiply", x: NodeId, y: NodeId): NodeId {
    return this.binary(operator, Math.min(x, y), Math.max(x, y));
  }

  private binary(operator: BinaryOperator, left: NodeId, right: NodeId): NodeId {
    const [x, y] = [this.valueOf(left), this.valueOf(right)];
    if (x !== undefined && y !== undefined) return this.literal(BINARY[operator](x, y));
    return this.node({ kind: "binary", operator, left, right });
  }

  private negated(id: NodeId): NodeId | undefined {
    const node = this.nodes[id];
    return node.kind === "unary" && node.operator === "negate" ? node.operand : undefined;
  }
}
