/** Values in printed C, and the scopes that name them. The macros are those of runtime/backends/native/c/kernel.h. */
import type { BinaryOperator, Node, UnaryOperator } from "../../core/kernel.ts";
import { memo } from "../../core/memo.ts";

/** A uniform value is a float that is the same in the whole kernel. Any other is an array with a vector for each way. */
export interface Value {
  readonly name: string;
  readonly isUniform: boolean;
  /** If set, `name` is no array but an expression for way k, with this many operations. */
  readonly inlineOperations?: number;
  /** Of an operation: the same for equal ones, whichever of their parts were given names. */
  readonly identity?: string;
}

export const pack = (name: string): Value => ({ name, isUniform: false });

/** In way k. C mixes floats and vectors in arithmetic, but not as arguments. */
export const term = ({ name, isUniform, inlineOperations }: Value): string =>
  isUniform ? name : inlineOperations ? `(${name})` : `${name}[k]`;
export const vector = (value: Value): string => (value.isUniform ? `splat(${value.name})` : term(value));

const identityOf = ({ identity, name }: Value): string => identity ?? name;

export function named(scope: Scope, value: Value): Value {
  if (!value.inlineOperations) return value;
  const name = scope.define(identityOf(value), "v", (name) => [`LET(${name}, ${value.name})`]);
  return { ...pack(name), identity: value.identity };
}

/** The lines of one C block. What was defined once, here or in a block around it, is not defined again. */
export class Scope {
  readonly lines: string[] = [];
  private readonly names = new Map<string, string>();
  private readonly counter: { next: number };
  private readonly identities: Map<string, string>;

  constructor(private readonly outer?: Scope) {
    this.counter = outer?.counter ?? { next: 0 };
    this.identities = outer?.identities ?? new Map();
  }

  fresh(prefix: string): string {
    return `${prefix}${this.counter.next++}`;
  }

  define(key: string, prefix: string, definition: (name: string) => string[]): string {
    let name = this.find(key);
    if (name === undefined) {
      name = this.fresh(prefix);
      this.lines.push(...definition(name));
      this.names.set(key, name);
    }
    return name;
  }

  constant(type: string, expression: string): string {
    return this.define(expression, "c", (name) => [`${type} const ${name} = ${expression};`]);
  }

  /** A pack with this expression in each way. `version` tells apart equal texts that read changed memory. */
  pack(expression: string, version = 0): Value {
    return pack(this.define(`${expression} ${version}`, "v", (name) => [`LET(${name}, ${expression})`]));
  }

  /** A short text for an operation on these values. */
  identify(operator: string, operands: readonly Value[]): string {
    return memo(this.identities, [operator, ...operands.map(identityOf)].join(" "), () => `#${this.identities.size}`);
  }

  find(key: string): string | undefined {
    return this.names.get(key) ?? this.outer?.find(key);
  }
}

export function literal(value: number): Value {
  const rounded = Math.fround(value);
  const size = Number.isFinite(rounded) ? `${Math.abs(rounded).toExponential(8)}f` : "__builtin_inff()";
  const name = Number.isNaN(value) ? '__builtin_nanf("")' : rounded < 0 ? `(-${size})` : size;
  return { name, isUniform: true };
}

export type Operation = Extract<Node, { kind: "unary" | "binary" | "select" }>;

const INFIX: Partial<Record<BinaryOperator, string>> = { add: "+", subtract: "-", multiply: "*" };

const SCALAR: Record<UnaryOperator, (x: string) => string> = {
  negate: (x) => `-${x}`,
  exp: (x) => `__builtin_expf(${x})`,
  log: (x) => `__builtin_logf(${x})`,
  sin: (x) => `__builtin_sinf(${x})`,
  cos: (x) => `__builtin_cosf(${x})`,
  sqrt: (x) => `__builtin_sqrtf(${x})`,
  reciprocal: (x) => `1.0f / ${x}`,
  roughRsqrt: (x) => `1.0f / __builtin_sqrtf(${x})`,
  constant: (x) => x,
};

export function uniformOperation(node: Operation, operands: readonly Value[]): string {
  const [a, b, c, d] = operands.map(({ name }) => name);
  if (node.kind === "unary") return SCALAR[node.operator](a);
  if (node.kind === "select") return `${a} < ${b} ? ${c} : ${d}`;
  const infix = INFIX[node.operator];
  return infix ? `${a} ${infix} ${b}` : `${a} ${node.operator === "min" ? "<" : ">"} ${b} ? ${a} : ${b}`;
}

/** An adjoint repeats the operations of its forward pass, and takes their results if they are in the same loop. */
export function packOperation(scope: Scope, node: Operation, operands: readonly Value[]): Value {
  const identity = scope.identify(node.kind === "select" ? node.kind : node.operator, operands);
  const known = scope.find(identity);
  if (known) return { ...pack(known), identity };
  const inlineOperations = operands.reduce((total, operand) => total + (operand.inlineOperations ?? 0), 1);
  const inline = (name: string): Value => ({ name, isUniform: false, inlineOperations, identity });
  const call = (name: string): Value => inline(`${name}(${operands.map(vector).join(", ")})`);
  if (node.kind === "select") return call("select_less");
  if (node.kind === "binary") {
    const infix = INFIX[node.operator];
    return infix ? inline(operands.map(term).join(` ${infix} `)) : call(`${node.operator}imum`);
  }
  const [x] = operands;
  switch (node.operator) {
    case "constant":
      return x;
    case "negate":
    case "reciprocal":
      return inline(SCALAR[node.operator](term(x)));
    case "sqrt":
      return call("square_root");
    case "roughRsqrt":
      return call("rough_rsqrt");
    case "exp":
    case "log": {
      const argument = named(scope, x).name;
      const result = scope.define(identity, "v", (name) => [
        `vec ${name}[WAYS]; pack_${node.operator}(${name}, ${argument});`,
      ]);
      return { ...pack(result), identity };
    }
    case "sin":
    case "cos": {
      const angle = named(scope, x).name;
      const both = scope.define(`sincos ${angle}`, "v", (name) => [
        `vec ${name}_sin[WAYS], ${name}_cos[WAYS]; pack_sincos(${name}_sin, ${name}_cos, ${angle});`,
      ]);
      return pack(`${both}_${node.operator}`);
    }
  }
}
