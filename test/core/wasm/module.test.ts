import fc from "fast-check";
import { expect, test } from "vitest";
import { f64, f64x2, i32, v128 } from "../../../src/core/wasm/instructions.ts";
import { Module } from "../../../src/core/wasm/module.ts";
import { instantiate } from "../../../src/runtime/backends/webassembly.ts";

/** The memory after a function of integers has run. */
function execute(write, ...operands) {
  const module = new Module();
  module.function("main", Array(operands.length).fill("i32"), write);
  const memory = new WebAssembly.Memory({ initial: 1 });
  instantiate(module.assemble(), memory).main(...operands);
  return new DataView(memory.buffer);
}

test("constants and offsets keep their values", () => {
  const keeps = (integer, double, offset) => {
    const memory = execute((body) => {
      body.do(i32.store(0, integer, offset));
      body.do(f64.store(4, double, offset));
      body.do(v128.store(12, f64x2.const(double), offset));
    });
    const doubles = [4, 12, 20].map((at) => memory.getFloat64(offset + at, true));
    expect([memory.getInt32(offset, true), ...doubles]).toEqual([integer, double, double, double]);
  };
  fc.assert(fc.property(fc.integer(), fc.double(), fc.nat(60_000), keeps), { seed: 1 });
});

test("a loop visits the same counters whether its bounds are constants or not", () => {
  const visits = (start, end, step) => {
    let expected = 0;
    for (let n = start; n < end; n += step) expected = (31 * expected + n + 1) | 0;
    const hash = (body, ...bounds) =>
      body.for(...bounds, (n) => body.do(i32.store(0, i32.add(i32.mul(i32.load(0), 31), i32.add(n, 1)))));
    expect(execute((body) => hash(body, start, end, step)).getInt32(0, true)).toBe(expected);
    expect(execute(hash, start, end, step).getInt32(0, true)).toBe(expected);
  };
  fc.assert(fc.property(fc.nat(6), fc.nat(12), fc.integer({ min: 1, max: 5 }), visits), { seed: 1 });
});

test("a value from outside a loop is not overwritten by the loop's own", () => {
  const memory = execute((body) => {
    const outer = body.let(i32.const(7));
    body.for(0, 3, 1, () =>
      body.for(0, 2, 1, () => {
        body.do(i32.store(0, i32.add(i32.load(0), outer)));
        body.do(i32.store(4, body.let(i32.const(1000))));
      }),
    );
  });
  expect(memory.getInt32(0, true)).toBe(42);
});
