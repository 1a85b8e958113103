import fc from "fast-check";
import { beforeEach, describe, expect, onTestFinished, test, vi } from "vitest";
import { relativeError } from "../../../../src/api/trial.ts";
import { withAdjoints } from "../../../../src/codegen/adjoint.ts";
import { Graph, place } from "../../../../src/codegen/graph.ts";
import { printWgsl } from "../../../../src/codegen/wgsl/print.ts";
import { LindcError } from "../../../../src/core/errors.ts";
import { openInterpreter } from "../../../../src/runtime/backends/interpreter/engine.ts";
import { openWebGpu } from "../../../../src/runtime/backends/webgpu/engine.ts";
import { Pace, slicesOf } from "../../../../src/runtime/backends/webgpu/slices.ts";
import { needsAdapter } from "../../../conformance/adapter.ts";
import { gradientOf } from "../../../conformance/compare.ts";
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

/** A walk whose drift is sin(w x + b), with a Gram matrix on the way. */
function steeredWalk() {
  const [x, seen, input, output] = [0, 2, 4, 5];
  const { program, job } = walk((g, value, noise) =>
    g.add(g.add(value, g.scale(g.unary("sin", g.load(place(output))), 0.1)), noise),
  );
  const [map] = program.kernels[0].statements;
  const value = program.nodes.findIndex((node) => node.kind === "load" && node.place.buffer === x);
  const statements = [
    { ...map, stores: [{ place: place(input), value, add: false }] },
    { kind: "dense", input, output, offset: 0 },
    map,
  ];
  const scratch = ["input", "output"].map((name) => ({ name, domain: 0, channels: 1, role: "scratch", adjoint: null }));
  const kernels = [{ ...program.kernels[0], statements }];
  return {
    program: withAdjoints({ ...program, buffers: [...program.buffers, ...scratch], kernels, weightCount: 2 }, ["step"]),
    job: {
      ...job,
      weights: Float64Array.of(-0.3, 0.2),
      instructions: job.instructions.slice(0, -1).toSpliced(1, 0, { kind: "gram", buffer: seen }),
    },
  };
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

  test("says when a job is too large", async () => {
    const { program, job } = walk();
    const engine = await open(program);
    await expect(engine.simulate({ ...job, slots: 2 ** 31 })).rejects.toThrow(/needs a GPU buffer of \d+ MiB/);
    await engine.simulate(job);
  });

  test("does a job again on a new device if one is lost, but not for ever", async () => {
    const { program, job } = walk();
    const onNotice = vi.fn();
    const engine = await open(program, { onNotice });
    const records = await engine.simulate(job);
    const interrupted = () => {
      const running = engine.simulate(job);
      engine.gpu.device.destroy();
      return running;
    };
    for (let loss = 0; loss < 3; loss++) expect(await interrupted()).toEqual(records);
    expect(onNotice.mock.calls).toEqual(Array(3).fill([expect.stringMatching(/GPU was lost.*opened again/)]));
    await expect(interrupted()).rejects.toThrow(LindcError);
    await expect(engine.simulate(job)).rejects.toThrow(/GPU was lost.*--resume/);
  });

  test("gives one gradient from a whole tape, from checkpoints in batches and slices, and after a lost device", async () => {
    const { program, job } = steeredWalk();
    const [whole, cut] = [
      await open(program),
      await open(program, { memoryBytes: 1, pace: { budget: 1, observe() {} } }),
    ];
    const { seed, gradient } = await gradientOf(whole, job);
    expect(relativeError(gradient, (await gradientOf(openInterpreter(program), job)).gradient)).toBeLessThan(1e-5);
    expect(whole.traffic).toMatchObject({ dispatches: 8, bytesReadBack: 4 * (3 * seed.length + gradient.length) });
    expect((await gradientOf(cut, job)).gradient).toEqual(gradient);
    expect(cut.gpu.reserve("memory", 0).size).toBeLessThan(whole.gpu.reserve("memory", 0).size / 3);
    const rollout = await whole.differentiate(job);
    whole.gpu.device.destroy();
    expect(await rollout.pullBack(seed)).toEqual(gradient);
  });

  test("asks for enough islands to fill a GPU, as far as they fit its memory", async () => {
    const { program, job } = walk();
    expect((await open(program)).islandsToFill(job) * job.slots).toBeGreaterThan(100_000);
    expect((await open(program, { memoryBytes: 1 })).islandsToFill(job)).toBe(1);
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
