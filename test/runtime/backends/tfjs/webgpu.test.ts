import fc from "fast-check";
import { beforeEach, expect, onTestFinished, test, vi } from "vitest";
import { openCpu } from "../../../../src/runtime/backends/tfjs/cpu.ts";
import { expand, select, tf } from "../../../../src/runtime/backends/tfjs/ops.ts";
import { openWebGpu } from "../../../../src/runtime/backends/tfjs/webgpu/device.ts";
import { needsAdapter } from "../../../conformance/adapter.ts";
import { dice } from "../../../conformance/random-program.ts";

vi.setConfig({ testTimeout: 300_000 });
beforeEach(needsAdapter);

async function open() {
  const device = await openWebGpu();
  onTestFinished(() => device.close());
  await tf.setBackend("webgpu");
  return device;
}

const FULL = [2, 3, 4];
const SHAPES = [[], [1, 4], [3, 1], [2, 1, 4], [3, 4], ...Array(6).fill(FULL)];

/** Each keeps values of order 1, in a shape that broadcasts to FULL. */
const OPERATIONS = [
  (x, y) => tf.mul(tf.sub(x, y), 0.5),
  (x, y) => tf.mul(tf.sin(x), y),
  (x, y) => tf.maximum(tf.neg(x), tf.mul(y, tf.fill([3, 4], 0.75))),
  (x, y) => select(x, 0.123, y, 0.3),
  (x) => tf.unstack(expand(x, FULL))[1],
  (x, y) => tf.split(tf.concat([expand(x, FULL), expand(y, FULL)]), 4)[2],
  (x) => tf.mean(expand(x, FULL), 1, true),
  (x) => tf.reshape(tf.cos(tf.reshape(x, [-1])), x.shape),
];

function evaluate(steps) {
  const values = SHAPES.map((shape, n) =>
    tf.tensor(Float32Array.from(dice(n).reals(tf.util.sizeFromShape(shape))), shape),
  );
  for (const [operation, ...operands] of steps) {
    values.push(
      tf.tidy(() => OPERATIONS[operation](...operands.map((back) => values.at(-1 - (back % values.length))))),
    );
  }
  return [values.reduce((total, value) => tf.add(total, value)), ...values.slice(-3)];
}

test("joined operations give the values of single ones, and leave no buffer behind", async () => {
  await openCpu();
  const device = await open();
  const step = fc.tuple(fc.nat(OPERATIONS.length - 1), fc.nat(15), fc.nat(15));
  const agrees = async (steps) => {
    await tf.setBackend("cpu");
    const expected = tf.tidy(() => evaluate(steps).map((x) => [...x.dataSync()]));
    await tf.setBackend("webgpu");
    const results = device.fuse(() => tf.tidy(() => evaluate(steps)));
    const actual = await Promise.all(results.map(async (x) => [...(await x.data())]));
    tf.dispose(results);
    device.check();
    expect(actual).toEqual(expected.map((values) => values.map((value) => expect.closeTo(value, 4))));
    expect(tf.backend().numDataIds()).toBe(0);
  };
  await fc.assert(fc.asyncProperty(fc.array(step, { minLength: 8, maxLength: 12 }), agrees), { seed: 1, numRuns: 6 });
});

test("a chain of operations is one dispatch, unless it has more numbers than a shader takes", async () => {
  const device = await open();
  const chain = (length) =>
    device.fuse(() => tf.tidy(() => Array.from({ length }).reduce((x, _, k) => tf.add(x, k), tf.tensor([0, 1]))));
  const short = chain(100);
  expect(device.dispatches()).toBe(1);
  expect([...(await short.data()), ...(await chain(750).data())]).toEqual([4950, 4951, 280_875, 280_876]);
  device.check();
});
