import fc from "fast-check";
import { expect, test } from "vitest";
import { Links } from "../../../../src/runtime/backends/tfjs/links.ts";
import { tf } from "../../../../src/runtime/backends/tfjs/ops.ts";
import { chooseParents } from "../../../../src/runtime/backends/tfjs/resample.ts";
import { openWasm } from "../../../../src/runtime/backends/tfjs/wasm/device.ts";

const listeners = process.listenerCount("uncaughtException");
await openWasm();

const valuesOf = (compute) => tf.tidy(() => [...compute().dataSync()]);

test("WebAssembly leaves no listener on the process", () => {
  expect(process.listenerCount("uncaughtException")).toBe(listeners);
});

test.each([
  ["exp", (u) => 160 * u - 80, 0],
  ["log", (u) => Math.exp(160 * u - 80), 0],
  ["log", (u) => 0.5 + u, 0],
  ["sin", (u) => 2000 * u - 1000, 1],
  ["cos", (u) => 2000 * u - 1000, 1],
])("the SIMD %s is accurate to float32", (name, spread, floor) => {
  const x = Float32Array.from({ length: 10_001 }, (_, k) => spread(k / 10_000));
  const errors = valuesOf(() => tf[name](x)).map((y, k) => {
    const exact = Math[name](x[k]);
    return Math.abs(y - exact) / Math.max(Math.abs(exact), floor, 1e-37);
  });
  expect(Math.max(...errors)).toBeLessThan(3e-7);
});

test("the SIMD functions treat the ends of their ranges as JavaScript does", () => {
  const ends = [Number.NaN, Infinity, -Infinity, 0];
  for (const name of ["exp", "log", "sin", "cos"]) expect(valuesOf(() => tf[name](ends))).toEqual(ends.map(Math[name]));
});

test("resampling is systematic, and leaves an island of zeros alone", () => {
  const island = fc.array(fc.constantFrom(0, 0, 1, 2, 8), { minLength: 48, maxLength: 48 });
  const check = (q) => {
    const u = Math.SQRT1_2;
    const mean = q.reduce((sum, value) => sum + value) / q.length;
    let total = 0;
    const running = q.map((value) => (total += value));
    const parents = q.map((_, slot) => running.findIndex((sum) => sum > (slot + u) * mean));
    tf.tidy(() => {
      const importance = tf.tensor([q.map((value) => value * 2 ** 124), q.map(() => 0)]);
      const chosen = chooseParents(importance, tf.tensor([u, u]), tf.range(0, 48));
      expect(valuesOf(() => chosen.parents)).toEqual([...parents, ...q.map((_, slot) => 48 + slot)]);
      const shares = [...parents.map((parent) => Math.log(mean / q[parent])), ...q.map(() => 0)];
      expect(valuesOf(() => chosen.logShare)).toEqual(shares.map((share) => expect.closeTo(share, 5)));
    });
  };
  fc.assert(
    fc.property(
      island.filter((q) => q.some(Boolean)),
      check,
    ),
    { seed: 1, numRuns: 30 },
  );
});

test("rounding never picks a parent of no importance", () => {
  const q = Array.from({ length: 2048 }, (_, slot) => (slot % 3 === 0 && slot < 1500 ? 1 / (slot + 1) : 0));
  const parents = valuesOf(() => chooseParents(tf.tensor([q]), tf.tensor([1]), tf.range(0, 2048)).parents);
  expect(parents.filter((parent) => !(q[parent] > 0))).toEqual([]);
});

test("a gather is the sparse product, and a NaN reaches only the elements linked to it", () => {
  const x = [Number.NaN, 1, 10, 100, 1000];
  const check = (rows) => {
    const sources = Int32Array.from(rows.flat());
    const starts = Int32Array.from([0, ...rows.map((_, e) => rows.slice(0, e + 1).flat().length)]);
    const links = new Links({ starts, sources }, rows.length, x.length);
    const weights = [...sources, 0].map((_, entry) => [entry + 1]);
    const sums = rows.map((row, e) => row.reduce((sum, source, k) => sum + (starts[e] + k + 1) * x[source], 0));
    expect(valuesOf(() => links.gather(tf.tensor(x, [x.length, 1]), tf.tensor(weights)))).toEqual(sums);
    links.dispose();
  };
  fc.assert(fc.property(fc.array(fc.array(fc.nat(4)), { minLength: 1 }), check), { seed: 1, numRuns: 50 });
});
