/** Prints IR nodes as expressions: plain arithmetic on what is the same for all trajectories, tfjs on the rest. */
import type { BinaryOperator, Node, NodeId, UnaryOperator } from "../../core/kernel.ts";
import { operandsOf } from "../../core/nodes.ts";
import { Names } from "./names.ts";

/** A longer expression gets a line of its own. */
const LONGEST_NESTED = 60;

const ON_TENSORS: Readonly<Record<UnaryOperator | BinaryOperator, (x: string, y: string) => string>> = {
  negate: (x) => `tf.neg(${x})`,
  exp: (x) => `tf.exp(${x})`,
  log: (x) => `tf.log(${x})`,
  sin: (x) => `tf.sin(${x})`,
  cos: (x) => `tf.cos(${x})`,
  sqrt: (x) => `tf.sqrt(${x})`,
  reciprocal: (x) => `tf.reciprocal(${x})`,
  roughRsqrt: (x) => `tf.reciprocal(tf.sqrt(${x}))`,
  constant: (x) => `constant(${x})`,
  add: (x, y) => `tf.add(${x}, ${y})`,
  subtract: (x, y) => `tf.sub(${x}, ${y})`,
  multiply: (x, y) => `tf.mul(${x}, ${y})`,
  min: (x, y) => `tf.minimum(${x}, ${y})`,
  max: (x, y) => `tf.maximum(${x}, ${y})`,
};

/** Text that is safe as an argument. It is `compound` if it needs brackets to be an operand. */
interface Expression {
  readonly text: string;
  readonly compound: boolean;
}

const simple = (text: string): Expression => ({ text, compound: false });
const compound = (text: string): Expression => ({ text, compound: true });
const operand = ({ text, compound }: Expression): string => (compound ? `(${text})` : text);

const ON_NUMBERS: Readonly<Record<UnaryOperator | BinaryOperator, (x: Expression, y: Expression) => Expression>> = {
  negate: (x) => compound(`-${operand(x)}`),
  exp: (x) => simple(`Math.exp(${x.text})`),
  log: (x) => simple(`Math.log(${x.text})`),
  sin: (x) => simple(`Math.sin(${x.text})`),
  cos: (x) => simple(`Math.cos(${x.text})`),
  sqrt: (x) => simple(`Math.sqrt(${x.text})`),
  reciprocal: (x) => compound(`1 / ${operand(x)}`),
  roughRsqrt: (x) => compound(`1 / Math.sqrt(${x.text})`),
  constant: (x) => x,
  add: (x, y) => compound(`${operand(x)} + ${operand(y)}`),
  subtract: (x, y) => compound(`${operand(x)} - ${operand(y)}`),
  multiply: (x, y) => compound(`${operand(x)} * ${operand(y)}`),
  min: (x, y) => simple(`Math.min(${x.text}, ${y.text})`),
  max: (x, y) => simple(`Math.max(${x.text}, ${y.text})`),
};

/** A program's nodes, and what is known of them. */
export interface Nodes {
  readonly nodes: readonly Node[];
  /** Whether a node is the same for all elements and trajectories. */
  readonly isNumber: readonly boolean[];
  /** What some formula calls a channel of a buffer, by "buffer channel". */
  readonly channelNames: ReadonlyMap<string, string>;
}

/** The lines of one function. Nodes are printed operands first; one that is used once is nested in its user. */
export class Block {
  readonly lines: string[] = [];
  readonly names: Names;
  private readonly printed = new Map<NodeId, Expression>();
  private temporaries = 0;

  private readonly uses = new Map<NodeId, number>();

  /** `uses` lists a node once for each time that it is needed. */
  constructor(
    private readonly graph: Nodes,
    uses: readonly NodeId[],
    taken: readonly string[] = [],
  ) {
    this.names = new Names(taken);
    for (const id of uses) this.uses.set(id, (this.uses.get(id) ?? 0) + 1);
  }

  text(id: NodeId): string {
    return this.expression(id).text;
  }

  /** The node is known by this text, which is cheap to repeat. */
  alias(id: NodeId, text: string): void {
    this.printed.set(id, simple(text));
  }

  /** Gives a text a line of its own, and returns its name. */
  declare(wanted: string, text: string): string {
    const name = this.names.claim(wanted);
    this.lines.push(`const ${name} = ${text};`);
    return name;
  }

  /** Prints a node from its operands. */
  compute(id: NodeId, name?: string): void {
    const value = this.combine(id);
    const isNested = name === undefined && this.uses.get(id) === 1 && value.text.length <= LONGEST_NESTED;
    if (isNested || this.graph.nodes[id].kind === "literal") this.printed.set(id, value);
    else this.alias(id, this.declare(name ?? `v${++this.temporaries}`, value.text));
  }

  private expression(id: NodeId): Expression {
    return this.printed.get(id) ?? this.combine(id);
  }

  private combine(id: NodeId): Expression {
    const node = this.graph.nodes[id];
    const isNumber = this.graph.isNumber[id];
    const parts = operandsOf(node).map((operand) => this.expression(operand));
    const texts = parts.map(({ text }) => text);
    switch (node.kind) {
      case "literal":
        return { text: `${node.value}`, compound: node.value < 0 };
      case "unary":
      case "binary":
        if (isNumber) return ON_NUMBERS[node.operator](parts[0], parts[1]);
        return simple(ON_TENSORS[node.operator](texts[0], texts[1]));
      case "select": {
        if (!isNumber) return simple(`select(${texts.join(", ")})`);
        const [left, right, whenLess, otherwise] = parts.map(operand);
        return compound(`${left} < ${right} ? ${whenLess} : ${otherwise}`);
      }
      default:
        throw new Error(`The ${node.kind} node ${id} was used before it was read.`);
    }
  }
}
