/** SIMD loops for what tfjs's WebAssembly does one value at a time, and for the noise. */
import type { Body, Local } from "../../../../core/wasm/body.ts";
import { cosAndSin, exp, ifLess, log, normalPairOf, uniformOf } from "../../../../core/wasm/elementary.ts";
import { type V128, VECTOR_BYTES } from "../../../../core/wasm/encoding.ts";
import { f32x4, i32x4, type Operand, v128 } from "../../../../core/wasm/instructions.ts";
import { Module } from "../../../../core/wasm/module.ts";
import { threefryOfVectors } from "../../wasm/threefry.ts";
import { SELECT_LESS } from "../ops.ts";

type Formula = (body: Body, ...inputs: V128[]) => V128;

/** By tfjs's kernel names: the names of the inputs, and the formula. */
export const ELEMENTWISE: Readonly<Record<string, [inputs: string, formula: Formula]>> = {
  Add: ["a b", (_, a, b) => f32x4.add(a, b)],
  Sub: ["a b", (_, a, b) => f32x4.sub(a, b)],
  Multiply: ["a b", (_, a, b) => f32x4.mul(a, b)],
  RealDiv: ["a b", (_, a, b) => f32x4.div(a, b)],
  Minimum: ["a b", (_, a, b) => f32x4.min(a, b)],
  Maximum: ["a b", (_, a, b) => f32x4.max(a, b)],
  Abs: ["x", (_, x) => f32x4.abs(x)],
  Neg: ["x", (_, x) => f32x4.neg(x)],
  Square: ["x", (_, x) => f32x4.mul(x, x)],
  Sqrt: ["x", (_, x) => f32x4.sqrt(x)],
  Reciprocal: ["x", (_, x) => f32x4.div(1, x)],
  Exp: ["x", exp],
  Log: ["x", log],
  Cos: ["x", (body, x) => cosAndSin(body, x)[0]],
  Sin: ["x", (body, x) => cosAndSin(body, x)[1]],
  [SELECT_LESS]: [
    "left right whenLess otherwise",
    (_, ...inputs) => ifLess(inputs[0], inputs[1], inputs[2], inputs[3]),
  ],
};

const integers = (count: number): "i32"[] => Array(count).fill("i32");

/** Reads at an address, and moves the address on. */
function read(body: Body, address: Local<"i32">, stride: Operand<"i32">): V128 {
  const value = body.let(v128.load(address));
  body.increase(address, stride);
  return value;
}

/** Parameters: the result's start and end, then each input's address and stride. */
function addElementwise(module: Module, name: string, [inputs, formula]: (typeof ELEMENTWISE)[string]): void {
  const names = inputs.split(" ");
  module.function(name, integers(2 + 2 * names.length), (body, start, end, ...rest) =>
    body.for(start, end, VECTOR_BYTES, (address) => {
      const values = names.map((_, k) => read(body, rest[2 * k], rest[2 * k + 1]));
      body.do(v128.store(address, formula(body, ...values)));
    }),
  );
}

/** `start` and `end` are those of the first halves of the pairs. */
function addNoise(module: Module, kind: "normal" | "uniform"): void {
  module.function(kind, integers(7), (body, start, end, seconds, trajectories, key, source, step) =>
    body.for(start, end, VECTOR_BYTES, (firsts) => {
      const counter = [read(body, trajectories, VECTOR_BYTES), i32x4.splat(step)];
      const [[x, y]] = threefryOfVectors(body, [{ key: [i32x4.splat(key), i32x4.splat(source)], counter }]);
      const pair = kind === "normal" ? normalPairOf(body, x, y) : [x, y].map(uniformOf);
      body.do(v128.store(firsts, pair[0]));
      body.do(v128.store(seconds, pair[1]));
      body.increase(seconds, VECTOR_BYTES);
    }),
  );
}

export function assembleLoops(): Uint8Array {
  const module = new Module();
  for (const [name, kernel] of Object.entries(ELEMENTWISE)) addElementwise(module, name, kernel);
  addNoise(module, "normal");
  addNoise(module, "uniform");
  return module.assemble();
}
