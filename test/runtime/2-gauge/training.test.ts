import { readdirSync, truncateSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { compareWithExact, exact } from "../../../src/api/exact.ts";
import { run } from "../../../src/api/run.ts";
import { train } from "../../../src/api/train.ts";
import { deriveModel, lower } from "../../../src/codegen/lower.ts";
import { unitConstants } from "../../../src/core/constants.ts";
import { loadModel } from "../../../src/model/load.ts";
import { Objective } from "../../../src/runtime/2-gauge/training/objective.ts";
import { patchOf } from "../../../src/runtime/2-gauge/training/patch.ts";
import { plansFor } from "../../../src/runtime/2-gauge/training/presets.ts";
import { rollouts } from "../../../src/runtime/2-gauge/training/rollout.ts";
import { openInterpreter } from "../../../src/runtime/backends/interpreter/engine.ts";
import { Inputs } from "../../../src/runtime/inputs/inputs.ts";
import { range, sum } from "../../../src/runtime/numerics/numbers.ts";
import { normalPair } from "../../../src/runtime/numerics/random.ts";
import { caseOf, emptyCache, gaugeOnDisk, listener, randomGauge, sourceOf } from "../../support/simulation.ts";

const constants = unitConstants(1);
const chain = (terms = "", lattice = "chain(N, periodic)") =>
  sourceOf(`param N = 20
    lattice s = ${lattice}
    mode a[s]
    hamiltonian sum(0.1 * a[i]'^2 * a[i]^2 + 0.3 * (a[i] + a[i]') for i in s)
    hamiltonian sum(0.2 * a[i]' * a[j] + h.c. for (i, j) in bonds(s))
    dissipator sum(D(a[i]) for i in s)
    channels (0,1), (1,1)
    ${terms}`);
const chainOf = (N) => ({ ...chain("initial a[i] = coherent(1) for i in s"), overrides: { N } });

function trainingInputs(source) {
  const model = loadModel(source);
  return new Inputs(
    model,
    lower(deriveModel(model), { kind: "compact", hidden: 4, layers: 1, refresh: 1 }, "training"),
  );
}

test.each(["auto", "residual"])("the seed of the objective %s is the gradient of its loss", async (objective) => {
  const inputs = trainingInputs(chainOf(2));
  const { program } = inputs.lowered;
  const [plan] = plansFor({
    settings: { objective, trajectories: 64, until: 0.4, window: 0.2, dt: 0.1 },
    problem: { rates: inputs.timeDependence(1).ratesAt([1]), constants, until: 1 },
    network: inputs.lowered.recipe.gauge,
    patch: inputs,
    targetSize: 2,
  });
  const { binding, instructions, windows } = rollouts(inputs, plan);
  const { sums: islands } = await openInterpreter(program).simulate({
    binding,
    instructions,
    weights: new Float64Array(program.weightCount).map((_, k) => 0.2 * normalPair(1, 0, k, 0)[0]),
    key: 1,
    slots: plan.slots,
    islands: range(plan.islands).map((number) => ({ number, filled: plan.slots })),
  });
  const sums = islands[0].map((_, place) => sum(islands.map((island) => island[place])));
  const evaluate = (values) => new Objective(inputs, plan).evaluate(windows, values);
  const { seed } = evaluate(sums);
  const lossWith = (changes) => evaluate(sums.map((value, place) => value + (changes[place] ?? 0))).loss;

  const side = program.buffers[inputs.lowered.outputs.residuals[0]].channels;
  /** The place of the same entry across the diagonal of a Gram matrix, or null outside one. */
  const mirrorOf = (place) => {
    const start = windows.flatMap(({ grams }) => grams).find((gram) => place >= gram && place < gram + side ** 2);
    return start === undefined ? null : start + ((place - start) % side) * side + Math.floor((place - start) / side);
  };
  // The residual objective holds its covariance fixed.
  const places = range(sums.length).filter((place) => objective === "auto" || mirrorOf(place) === null);
  expect(places.filter((place) => seed[place] !== 0).length).toBeGreaterThan(20);
  for (const place of places) {
    const moved = [...new Set([place, mirrorOf(place) ?? place])];
    const by = (h) => Object.fromEntries(moved.map((each) => [each, h]));
    const slope = (lossWith(by(1e-7)) - lossWith(by(-1e-7))) / 2e-7;
    expect(Math.abs(sum(moved.map((each) => seed[each])) - slope)).toBeLessThan(1e-6 + 1e-4 * Math.abs(slope));
  }
});

test.each([
  ["a periodic square lattice", caseOf("bh"), 9],
  ["a ring", chain(), 8],
  ["an open chain", chain("", "chain(N)"), 8],
  ["a ring in a trap", chain("hamiltonian sum(0.01 * i^2 * a[i]' * a[i] for i in s)"), 20],
  ["a chain with a far site driven", chain("hamiltonian a[15] + a[15]'", "chain(N)"), 20],
  ["a chain with a far site filled", chain("initial a[15] = coherent(1)", "chain(N)"), 20],
  ["all-to-all hopping", chain("hamiltonian sum(0.1 * a[i]' * a[j] for i in s for j in s)"), 20],
  ["a graph", chain("", "graph(N, [(0, 1), (1, 19)])"), 20],
])("%s is trained on the right number of sites", (_, source, size) => {
  expect(patchOf(trainingInputs(source), constants, 1).size).toBe(size);
});

describe("the Kerr mode", () => {
  const kerr = caseOf("kerr");
  const times = { until: 3, every: 0.25 };
  const brief = { until: 3, iterations: 120, trajectories: 512 };

  test("gets a gauge that outlasts none, is right, and is taken from the cache the next time", async () => {
    const cache = emptyCache();
    const options = { ...times, trajectories: 20_000, train: brief };
    const [first, second, third] = [listener(), listener(), listener()];
    const result = await run(kerr, { ...options, ...first });
    expect(first.phases).toContain("training");
    expect(result.run.gauge).toBe("neural");
    const plain = await run(kerr, { ...options, gauge: "none" });
    expect(result.trust.reliableUntil).toBeGreaterThan(plain.trust.reliableUntil);
    expect(compareWithExact(result, await exact(kerr, times)).largest.deviation).toBeLessThan(4.5);

    expect(await run(kerr, { ...options, ...second })).toEqual(result);
    expect(second.phases).not.toContain("training");

    const [file] = readdirSync(join(cache, "gauges"));
    truncateSync(join(cache, "gauges", file), 100);
    expect(await run(kerr, { ...options, ...third })).toEqual(result);
    expect(third.notices.join()).toContain(file);
  });

  test("has a loss that training lowers, with the same bits on any number of threads", async () => {
    const options = { until: 1, iterations: 80, trajectories: 512, target: { until: 1 } };
    const gauge = await train(kerr, { ...options, threads: 1 });
    // The horizon grows over the first part of a training, so only later losses can be compared.
    expect(sum(gauge.loss.slice(-10))).toBeLessThan(sum(gauge.loss.slice(25, 35)));
    expect(await train(kerr, { ...options, threads: 3 })).toEqual(gauge);
  });
});

test("a stable model is run without a gauge, and one with no noise has none to train", async () => {
  const heard = listener();
  expect((await run(caseOf("kerr-weak"), { trajectories: 4096, ...heard })).run.gauge).toBe("none");
  expect(heard.phases).not.toContain("training");
  await expect(train(caseOf("pulse"))).rejects.toThrow(/no noise/);
});

test("the graph network trains on the residual objective, refreshed every other step", async () => {
  const options = { network: "gnn", hidden: 8, objective: "residual", refresh: 2, trajectories: 64, until: 0.5 };
  const [once, thrice] = [
    await train(chainOf(3), { ...options, iterations: 1 }),
    await train(chainOf(3), { ...options, iterations: 3 }),
  ];
  expect(thrice.network).toMatchObject({ kind: "gnn", hidden: 8, refresh: 2 });
  expect(thrice.loss.filter(Number.isFinite)).toHaveLength(3);
  expect(thrice.weights.every(Number.isFinite)).toBe(true);
  expect(thrice.weights).not.toEqual(once.weights);
});

test("a gauge says what it was trained for when that differs, and is refused where it does not fit", async () => {
  const options = { gauge: gaugeOnDisk(await randomGauge(chainOf(3), 0.05)), trajectories: 512, until: 1 };
  const [same, other] = [listener(), listener()];
  await run(chainOf(3), { ...options, ...same });
  expect(same.notices).toEqual([]);
  await run(chainOf(4), { ...options, ...other });
  expect(other.notices.join()).toMatch(/lattice size of 3 modes \(here 4\), N = 3 \(here 4\)/);
  await expect(run(caseOf("shg"), options)).rejects.toThrow(/gauge\.json: this gauge was trained for model\.lind/);
});

test("a run says where its step or resampling goes beyond the gauge's validation, and keeps a bias that was found", async () => {
  const check = { until: 1, reliableUntil: 0.5, biasedFrom: 1, trajectories: 1000, dt: 0.05 };
  const gauge = gaugeOnDisk({ ...(await randomGauge(chainOf(3), 0.05)), check });
  const noticesWith = async (options) => {
    const heard = listener();
    const { trust } = await run(chainOf(3), { gauge, trajectories: 512, until: 1, every: 0.5, ...options, ...heard });
    expect(trust.reasons.join()).toMatch(/At t = 1, this gauge broke/);
    return heard.notices.filter((notice) => notice.includes("validated"));
  };
  expect(await noticesWith({ dt: 0.025, resample: false })).toEqual([]);
  expect((await noticesWith({ dt: 0.1, resample: true })).join()).toMatch(/with resampling or at a step above 0.05/);
});
