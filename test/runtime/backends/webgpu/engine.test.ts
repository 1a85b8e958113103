import fc from "fast-check";
import { beforeEach, describe, expect, onTestFinished, test } from "vitest";
import { relativeError } from "../../../../src/api/trial.ts";
import { Graph, place } from "../../../../src/codegen/graph.ts";
import { printWgsl } from "../../../../src/codegen/wgsl/print.ts";
import { LindcError } from "../../../../src/core/errors.ts";
import { openInterpreter } from "../../../../src/runtime/backends/interpreter/engine.ts";
import { openWebGpu } from "../../../../src/runtime/backends/webgpu/engine.ts";
import { Pace, slicesOf } from "../../../../src/runtime/backends/webgpu/slices.ts";
import { needsAdapter } from "../../../conformance/adapter.ts";
import { run } from "../../../conformance/instructions.ts";

/** x ← f(x, noise) in each step, which is also put out with an importance of 0, 1 or 2. */
function walk(next = (g, x, noise) => g.add(x, noise)) {
  const g = new Graph();
  const [x, logShare, seen, importance] = [0, 1, 2, 3];
  const buffers = [
    ["state", 1],
    ["state", 1],
    ["output", 2],
    ["output", 1],
  ].map(([role, channels], n) => ({ name: `b${n}`, domain: 0, channels, role, adjoint: null }));
  const value = next(g, g.load(place(x)), g.node({ kind: "normal", stream: 0, half: 1 }));
  const weight = g.ifLess(value, g.literal(0), g.literal(0), g.ifLess(value, g.literal(1), g.literal(1), g.literal(2)));
  const stores = [
    [place(x), value],
    [place(seen), value],
    [place(seen, 1), g.load(place(logShare))],
    [place(importance), weight],
  ].map(([place, value]) => ({ place, value, add: false }));
  const kernels = [
    {
      name: "step",
      statements: [{ kind: "map", title: "", domain: 0, width: 1, stores, formulas: [] }],
      adjoint: null,
    },
  ];
  const program = {
    domains: ["single"],
    relations: [],
    tables: [],
    buffers,
    nodes: g.nodes,
    kernels,
    weightCount: 0,
    streamCount: 1,
    blockSize: 64,
  };
  const steps = (step, repeats) => run(0, { step, repeats });
  const instructions = [
    steps(0, 20),
    { kind: "resample", importance, logShare, round: 0 },
    steps(20, 1),
    { kind: "sum", buffer: seen },
    { kind: "sample", buffer: seen },
  ];
  const islands = [0, 1, 2].map((number) => ({ number, filled: 320 }));
  const binding = { domainSizes: [1], relations: [], tables: [] };
  return { program, job: { binding, instructions, weights: new Float64Array(), key: 5, slots: 320, islands } };
}

async function open(program, options = {}) {
  const engine = await openWebGpu(program, printWgsl(program), options);
  onTestFinished(() => engine.close());
  return engine;
}

describe("on a device", { timeout: 120_000 }, () => {
  beforeEach(needsAdapter);

  test("resamples islands of several workgroups, whatever the slices and batches", async () => {
    const { program, job } = walk();
    const [whole, cut] = [
      await open(program),
      await open(program, { memoryBytes: 1, pace: { budget: 1, observe() {} } }),
    ];
    const records = await whole.simulate(job);
    expect(whole.traffic).toMatchObject({ dispatches: 4, readBacks: 1 });
    expect(relativeError(records.samples[2], (await openInterpreter(program).simulate(job)).samples[2])).toBeLessThan(
      1e-6,
    );
    expect(await cut.simulate(job)).toEqual(records);
    expect(cut.traffic).toMatchObject({ dispatches: 3 * 25, readBacks: 3 });
    expect(await whole.simulate(job)).toEqual(records);
  });

  test("has an accurate sine and cosine, and never takes a NaN for less", async () => {
    const { program, job } = walk((g, _, noise) => {
      const angle = g.scale(g.node({ kind: "uniform", stream: 0, half: 0 }), 8);
      return g.ifLess(g.unary("sqrt", noise), g.literal(100), g.unary("sin", angle), g.unary("cos", angle));
    });
    const [actual, expected] = [
      await (await open(program)).simulate(job),
      await openInterpreter(program).simulate(job),
    ];
    expect(relativeError(actual.samples[0], expected.samples[0])).toBeLessThan(1e-6);
  });

  test("says when a job is too large or the device is lost", async () => {
    const { program, job } = walk();
    const engine = await open(program);
    await expect(engine.simulate({ ...job, slots: 2 ** 31 })).rejects.toThrow(/needs a GPU buffer of \d+ MiB/);
    await engine.simulate(job);
    const running = engine.simulate(job);
    engine.gpu.device.destroy();
    await expect(running).rejects.toThrow(LindcError);
    await expect(engine.simulate(job)).rejects.toThrow(/GPU was lost.*--resume/);
  });

  test("reports a refused allocation instead of carrying on", async () => {
    const { gpu } = await open(walk().program);
    const allocate = async () => gpu.device.createBuffer({ size: 2 ** 50, usage: 128 });
    await expect(gpu.guarded(allocate)).rejects.toThrow(/The GPU (refused the work|ran out of memory)/);
  });
});

test("slices make every move once, within the budget", () => {
  const command = fc.record({
    kind: fc.constantFrom("run", "resample"),
    moves: fc.integer({ min: 1, max: 9 }),
    cost: fc.integer({ min: 1, max: 9 }),
  });
  const coversAll = (drafts, budget) => {
    const owners = [];
    const commands = drafts.map(({ kind, moves, cost }, index) => {
      const made = { kind, cost, firstMove: owners.length, moves: kind === "run" ? moves : 1 };
      owners.push(...Array(made.moves).fill(index));
      return made;
    });
    let next = 0;
    for (const { entry, firstCommand, endCommand, firstMove, endMove } of slicesOf(commands, () => budget)) {
      const made = owners.slice(firstMove, endMove).map((index) => commands[index]);
      expect([firstMove, firstCommand, endCommand]).toEqual([next, owners[next], owners[endMove - 1] + 1]);
      expect(made.every(({ kind }) => (kind === "resample") === (entry === "resample"))).toBe(true);
      if (made.length > 1) expect(made.reduce((total, { cost }) => total + cost, 0)).toBeLessThanOrEqual(budget);
      next = endMove;
    }
    expect(next).toBe(owners.length);
  };
  fc.assert(fc.property(fc.array(command), fc.integer({ min: 0, max: 60 }), coversAll), { seed: 1 });
});

test("the pace grows in bounded steps on a fast device and falls at once on a slow one", () => {
  const pace = new Pace();
  const first = pace.budget;
  pace.observe(first, 0.01);
  expect(pace.budget).toBe(4 * first);
  pace.observe(4 * first, 1600);
  expect(pace.budget).toBe(first / 2);
});
