import { spawnSync } from "node:child_process";
import { afterEach, expect, test, vi } from "vitest";
import { SINGLE } from "../../../../src/core/kernel.ts";
import { Module } from "../../../../src/core/wasm/module.ts";
import { SharedMemory } from "../../../../src/runtime/backends/wasm/memory.ts";
import { differentiate, expectAgreement, open, withIslands } from "../fused/engines.ts";
import { bindingOf, Draft, fill, networkJob, networkProgram, run } from "../native/programs.ts";

vi.setConfig({ testTimeout: 120_000 });
afterEach(() => vi.restoreAllMocks());

const narrow = networkProgram(7);

test("agrees with the interpreter with wide layers", () =>
  expectAgreement("wasm", networkProgram(21), { sites: 3, slots: 16 }));

test("agrees with the interpreter without relaxed SIMD", async () => {
  const { assemble } = Module.prototype;
  const spy = vi.spyOn(Module.prototype, "assemble").mockImplementation(function () {
    return assemble.call(this, false);
  });
  await expectAgreement("wasm", narrow, { sites: 3, slots: 16 });
  expect(spy).toHaveBeenCalled();
});

test("neither V8's optimised code nor what other jobs left in the memory changes a bit", async () => {
  const engine = await open("wasm", narrow);
  const job = networkJob(narrow, { sites: 67, slots: 16 });
  const first = await differentiate(engine, job);
  const other = withIslands(networkJob(narrow, { sites: 67, slots: 48 }), 8, 48);
  const overflowing = { ...other, weights: other.weights.map(() => 1e30) };
  for (let round = 0; round < 10; round++) {
    await differentiate(engine, overflowing);
    expect(await differentiate(engine, job)).toEqual(first);
  }
});

test("where the memory is short, fewer threads and islands at a time give the same records", async () => {
  const job = withIslands(networkJob(narrow, { sites: 20, slots: 64, twin: true }), 9, 64);
  const expected = await (await open("wasm", narrow, { threads: 3 })).simulate(job);
  const load = vi.spyOn(SharedMemory.prototype, "load");
  const memoryBytes = 200_000;
  expect(await (await open("wasm", narrow, { threads: 3, memoryBytes })).simulate(job)).toEqual(expected);
  expect(load.mock.calls.length).toBeGreaterThan(1);
  for (const [, , , bytes] of load.mock.calls) expect(bytes).toBeLessThanOrEqual(memoryBytes);
});

test("engines that work at the same time do not disturb each other", async () => {
  const jobs = [3, 5].map((sites) => networkJob(narrow, { sites, slots: 32 }));
  const engines = [await open("wasm", narrow), await open("wasm", narrow)];
  const inTurn = [await differentiate(engines[0], jobs[0]), await differentiate(engines[1], jobs[1])];
  expect(await Promise.all(engines.map((engine, n) => differentiate(engine, jobs[n])))).toEqual(inTurn);
});

/** The sum over 16 slots of a state that starts at 1 and goes through `change` so many times. */
async function iterate(change, repeats) {
  const draft = new Draft();
  const [state, output] = [draft.buffer(SINGLE, 1, "state"), draft.buffer(SINGLE, 1, "output")];
  draft.kernel("start", () => draft.map(SINGLE, fill(state, [draft.graph.literal(1)])));
  draft.kernel("step", () => draft.map(SINGLE, fill(state, [change(draft.graph, draft.load(state))])));
  draft.kernel("observe", () => draft.map(SINGLE, fill(output, [draft.load(state)])));
  const engine = await open("wasm", { program: draft.program() });
  const instructions = [run(0), run(1, { repeats }), run(2), { kind: "sum", buffer: output }];
  const job = { binding: bindingOf(1), instructions, weights: new Float64Array(), key: 1, slots: 16 };
  return (await engine.simulate(withIslands(job, 1, 16))).sums[0][0];
}

test("a decaying amplitude ends at zero, and not among the denormal numbers", async () => {
  const decay = (graph, x) => graph.scale(x, 0.9);
  expect((await iterate(decay, 800)) / (16 * 0.9 ** 800)).toBeCloseTo(1, 3);
  expect(await iterate(decay, 2000)).toBe(0);
});

test("a kernel may have more values than a function may have locals", async () => {
  const TERMS = 14_000;
  const addAll = (graph, x) => {
    let terms = Array.from({ length: TERMS }, (_, n) => graph.max(x, graph.literal(n + 2)));
    while (terms.length > 1) {
      terms = terms.flatMap((term, n, all) => (n % 2 ? [] : [n + 1 < all.length ? graph.add(term, all[n + 1]) : term]));
    }
    return terms[0];
  };
  expect((await iterate(addAll, 1)) / (8 * TERMS * (TERMS + 3))).toBeCloseTo(1, 5);
});

test("an engine that is never closed does not keep the process alive", () => {
  const script = `
    const { printAndOpen } = await import("./src/api/backends.ts");
    const { networkJob, networkProgram } = await import("./test/runtime/backends/native/programs.ts");
    const network = networkProgram(2);
    const engine = await printAndOpen(network.program, { backend: "wasm", threads: 2 });
    console.log((await engine.simulate(networkJob(network, { sites: 2, slots: 16 }))).sums.length);`;
  const flags = ["--import", "tsx", "--input-type=module", "--eval", script];
  const { status, stdout, stderr } = spawnSync(process.execPath, flags, { encoding: "utf8", timeout: 100_000 });
  expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: "2\n", stderr: "" });
});
