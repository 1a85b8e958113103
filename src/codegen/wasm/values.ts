/** Values in a printed kernel, and the operations on them. */
import { WAYS } from "../../core/blocks.ts";
import type { BinaryOperator, Node } from "../../core/kernel.ts";
import type { Body } from "../../core/wasm/body.ts";
import { cosAndSin, cosAndSinOfSmall, exp, expOfSmall, ifLess, log } from "../../core/wasm/elementary.ts";
import type { V128 } from "../../core/wasm/encoding.ts";
import { f32x4, i32, i32x4, v128 } from "../../core/wasm/instructions.ts";

/** A vector for each way. A uniform pack is the same in every lane of the whole kernel. */
export interface Pack {
  /** Equal for packs that are known to be equal. */
  readonly name: string;
  readonly ways: readonly V128[];
  readonly isUniform: boolean;
}

export const eachWay = <Made>(make: (way: number) => Made): Made[] => Array.from({ length: WAYS }, (_, k) => make(k));

export function literal(value: number): Pack {
  const vector = f32x4.const(value);
  return { name: `${value}`, ways: eachWay(() => vector), isUniform: true };
}

/** The body of one loop. What was computed once, here or in a scope around it, is not computed again. */
export class Scope {
  private readonly known = new Map<string, Pack[]>();
  private readonly root: Scope;
  private count = 0;

  constructor(
    readonly body: Body,
    private readonly outer?: Scope,
  ) {
    this.root = outer?.root ?? this;
  }

  /** Names vectors that have been computed. */
  adopt(ways: readonly V128[], isUniform = false): Pack {
    return { name: `v${this.root.count++}`, ways, isUniform };
  }

  define(key: string, compute: () => Pack[]): Pack[] {
    const packs = this.find(key) ?? compute();
    this.known.set(key, packs);
    return packs;
  }

  pack(key: string, vector: (way: number) => V128): Pack {
    return this.define(key, () => [this.adopt(eachWay((k) => this.body.let(vector(k))))])[0];
  }

  /** Computed once, at the start of the kernel. */
  uniform(key: string, vector: () => V128): Pack {
    return this.root.define(key, () => {
      const value = this.body.atEntry(() => this.body.let(vector()));
      return [
        this.adopt(
          eachWay(() => value),
          true,
        ),
      ];
    })[0];
  }

  /** Applies a formula to each way of the operands. */
  apply(title: string, operands: readonly Pack[], formula: (...vectors: V128[]) => V128): Pack {
    const key = [title, ...operands.map(({ name }) => name)].join(" ");
    const vector = (way = 0): V128 => formula(...operands.map(({ ways }) => ways[way]));
    return operands.every(({ isUniform }) => isUniform) ? this.uniform(key, vector) : this.pack(key, vector);
  }

  private find(key: string): Pack[] | undefined {
    return this.known.get(key) ?? this.outer?.find(key);
  }
}

export type Operation = Extract<Node, { kind: "unary" | "binary" | "select" }>;

/** Where the operands do not compare, `min` and `max` give the second, as the C does. */
const BINARY: Record<BinaryOperator, (x: V128, y: V128) => V128> = {
  add: f32x4.add,
  subtract: f32x4.sub,
  multiply: f32x4.mul,
  min: (x, y) => f32x4.pmin(y, x),
  max: (x, y) => f32x4.pmax(y, x),
};

const UNARY = {
  negate: (_, x) => v128.xor(x, 2 ** 31),
  reciprocal: (_, x) => f32x4.div(1, x),
  sqrt: (_, x) => f32x4.sqrt(x),
  roughRsqrt: (_, x) => f32x4.div(1, f32x4.sqrt(x)),
  log,
  exp,
  cos: (body, x) => cosAndSin(body, x)[0],
  sin: (body, x) => cosAndSin(body, x)[1],
} satisfies Record<string, (body: Body, x: V128) => V128>;

/** A function with a short form for x² below ½. One step's exponents are nearly always that small. */
interface Reducible {
  readonly title: string;
  readonly results: number;
  ofSmall(x: V128, square: V128): V128[];
  ofAny(body: Body, x: V128): V128[];
}

const EXP: Reducible = {
  title: "exp",
  results: 1,
  ofSmall: (x, square) => [expOfSmall(x, square)],
  ofAny: (body, x) => [exp(body, x)],
};
const COS_AND_SIN: Reducible = { title: "cis", results: 2, ofSmall: cosAndSinOfSmall, ofAny: cosAndSin };

function reduceIfLarge(scope: Scope, { title, results, ofSmall, ofAny }: Reducible, x: Pack): Pack[] {
  const { body } = scope;
  return scope.define(`${title} ${x.name}`, () => {
    const squares = x.ways.map((vector) => body.let(f32x4.mul(vector, vector)));
    const values = Array.from({ length: results }, () => eachWay(() => body.let(f32x4.const(0))));
    const assign = (form: (way: number) => V128[]) => () =>
      eachWay((k) => form(k).map((value, result) => body.set(values[result][k], value)));
    const total = squares.reduce<V128>((sum, square, k) => (k === 0 ? square : f32x4.add(sum, square)), squares[0]);
    body.if(
      i32.eq(i32x4.bitmask(f32x4.lt(total, 0.5)), 0b1111),
      assign((k) => ofSmall(x.ways[k], squares[k])),
      assign((k) => ofAny(body, x.ways[k])),
    );
    return values.map((ways) => scope.adopt(ways));
  });
}

export function operate(scope: Scope, node: Operation, operands: readonly Pack[]): Pack {
  if (node.kind === "select") return scope.apply("select", operands, (...x) => ifLess(x[0], x[1], x[2], x[3]));
  if (node.kind === "binary") return scope.apply(node.operator, operands, BINARY[node.operator]);
  const [{ operator }, [x]] = [node, operands];
  if (operator === "constant") return x;
  if (!x.isUniform) {
    if (operator === "exp") return reduceIfLarge(scope, EXP, x)[0];
    if (operator === "cos" || operator === "sin")
      return reduceIfLarge(scope, COS_AND_SIN, x)[Number(operator === "sin")];
  }
  return scope.apply(operator, operands, (vector) => UNARY[operator](scope.body, vector));
}
