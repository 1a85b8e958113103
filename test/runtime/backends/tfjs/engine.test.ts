import { describe, expect, test, vi } from "vitest";
import { kernelsOf, openTfjs } from "../../../../src/api/tfjs.ts";
import { prepareTrial } from "../../../../src/api/trial.ts";
import { place } from "../../../../src/codegen/graph.ts";
import { SINGLE } from "../../../../src/core/kernel.ts";
import { openInterpreter } from "../../../../src/runtime/backends/interpreter/engine.ts";
import { TfjsEngine } from "../../../../src/runtime/backends/tfjs/engine.ts";
import { tf } from "../../../../src/runtime/backends/tfjs/ops.ts";
import { openWasm } from "../../../../src/runtime/backends/tfjs/wasm/device.ts";
import { CHAIN, NONE } from "../../../conformance/models.ts";
import { bindingOf, Draft, mismatch, networkJob, networkProgram, run, scattered } from "../native/programs.ts";

vi.setConfig({ testTimeout: 120_000 });

const network = networkProgram(7);
const islands = Array.from({ length: 5 }, (_, k) => ({ number: 3 * k, filled: 48 - k }));
const jobOf = (changes) => ({ ...networkJob(network, { sites: 6, slots: 48, ...changes }), islands });

async function onWasm(changes) {
  return new TfjsEngine({ ...(await openWasm()), ...changes }, network.program, kernelsOf(network.program));
}

async function gradientOf(engine, job) {
  const { sums, pullBack } = await engine.differentiate(job);
  return pullBack(scattered(sums[0].length, 1));
}

describe.each(["tfjs-wasm", "tfjs-cpu"])("%s", (backend) => {
  test.each([6, 0])("agrees with the interpreter on %i sites, and leaks no tensor", async (sites) => {
    const [engine, reference] = [await openTfjs(network.program, backend), openInterpreter(network.program)];
    const before = tf.memory().numTensors;
    const twins = networkJob(network, { sites, slots: 48, twin: true });
    const [actual, expected] = [await engine.simulate(twins), await reference.simulate(twins)];
    expect(mismatch(actual.sums[1], expected.sums[1])).toBeLessThan(1e-5);
    expect(mismatch(actual.samples[1], expected.samples[1])).toBeLessThan(1e-5);
    const job = networkJob(network, { sites, slots: 48 });
    expect(mismatch(await gradientOf(engine, job), await gradientOf(reference, job))).toBeLessThan(1e-5);
    await engine.differentiate(job);
    engine.close();
    expect(tf.memory().numTensors).toBe(before);
  });
});

test("an island's record does not depend on its batch", async () => {
  const job = jobOf({ twin: true });
  expect(await (await onWasm({ batchValues: 1 })).simulate(job)).toEqual(await (await onWasm()).simulate(job));
});

test("a small budget bounds the memory of a gradient, and leaves its value alone", async () => {
  const measure = async (engine, count) => {
    const job = { ...jobOf(), islands: islands.slice(0, count) };
    const { peakBytes, result } = await tf.profile(() => gradientOf(engine, job));
    return { peakBytes, gradient: result };
  };
  const tight = await onWasm({ memoryBudget: 1 });
  const [one, five, roomy] = [await measure(tight, 1), await measure(tight, 5), await measure(await onWasm(), 5)];
  expect(five.peakBytes).toBeLessThan(1.1 * one.peakBytes);
  expect(roomy.peakBytes).toBeGreaterThan(3 * one.peakBytes);
  expect(mismatch(five.gradient, roomy.gradient)).toBeLessThan(1e-5);
});

test("an island too large for the device is a clear error", async () => {
  await expect((await onWasm({ memoryLimit: 1000 })).simulate(jobOf())).rejects.toThrow(/One island of 48 traj/);
});

test("only the records are read back, in one transfer", async () => {
  const engine = await onWasm();
  const { sums } = await engine.simulate(jobOf());
  expect(engine.traffic).toMatchObject({ readBacks: 1, bytesReadBack: 4 * islands.length * sums[0].length });
});

test("once the constants are there, further steps upload nothing", async () => {
  const uploadsFor = async (until) => {
    const options = { gauge: NONE, times: [0, until], dt: 0.05, stride: 2, resampleEvery: 0.1 };
    const { program, job } = prepareTrial(CHAIN, options);
    const engine = await openTfjs(program, "tfjs-wasm");
    const { makeTensor } = tf.engine();
    await engine.simulate(job(1, 16));
    expect(tf.engine().makeTensor).toBe(makeTensor);
    expect(engine.traffic.uploads).toBeGreaterThan(0);
    return engine.traffic.uploads;
  };
  expect(await uploadsFor(0.8)).toBe(await uploadsFor(0.4));
});

test("a long job lets the event loop run", async () => {
  const engine = await onWasm();
  const clock = vi.spyOn(performance, "now");
  clock.mockImplementation(() => 1e9 + 100 * clock.mock.calls.length);
  const order = [];
  setImmediate(() => order.push("event"));
  await engine.simulate(jobOf()).then(() => order.push("done"));
  clock.mockRestore();
  expect(order).toEqual(["event", "done"]);
});

test("a value that is not chosen may be infinite or NaN without harm to the gradient", async () => {
  const draft = new Draft();
  const { graph } = draft;
  const result = draft.buffer(SINGLE, 1, "output");
  draft.kernel("only", () => {
    const w = draft.load(draft.dense(draft.keep(SINGLE, [graph.literal(0)]), 1));
    const huge = graph.scale(w, 1e30);
    const unfit = graph.multiply(graph.unary("sin", graph.multiply(huge, huge)), graph.unary("sqrt", graph.negate(w)));
    draft.map(SINGLE, [[place(result), graph.ifLess(unfit, graph.literal(1), unfit, graph.multiply(w, w))]]);
  });
  const engine = await openTfjs(draft.program(), "tfjs-wasm");
  const { sums, pullBack } = await engine.differentiate({
    binding: bindingOf(1),
    instructions: [run(0), { kind: "sum", buffer: result }],
    weights: Float64Array.of(1, 3),
    key: 1,
    slots: 16,
    islands: [{ number: 0, filled: 16 }],
  });
  expect([...sums[0]]).toEqual([16 * 9]);
  expect([...(await pullBack(Float64Array.of(1)))]).toEqual([0, 16 * 6]);
});
