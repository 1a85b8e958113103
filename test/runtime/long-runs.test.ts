import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { compareWithExact, exact } from "../../src/api/exact.ts";
import { merge } from "../../src/api/merge.ts";
import { withCompiled } from "../../src/api/pipeline.ts";
import { run, runShard, runWithScatter } from "../../src/api/run.ts";
import { planRun } from "../../src/runtime/1-plan/plan.ts";
import { untrainedIntegrator } from "../../src/runtime/2-gauge/integrators.ts";
import { chooseStep } from "../../src/runtime/3-step/step-size.ts";
import { Sampler } from "../../src/runtime/4-sampling/sampler.ts";
import { schedule } from "../../src/runtime/4-sampling/schedule.ts";
import { Checks } from "../../src/runtime/5-statistics/checks.ts";
import { DriveIntegral, Exponentials } from "../../src/runtime/inputs/drive-integral.ts";
import { Interrupted } from "../../src/runtime/monitor.ts";
import { ComplexMatrix } from "../../src/runtime/numerics/complex-matrix.ts";
import { readShard, saveShard } from "../../src/runtime/storage/shard.ts";
import { scratch, sourceOf } from "../support/simulation.ts";

const QUICK = { backend: "wasm", threads: 1, gauge: "none", exactCheck: false };
const deviation = (result, solution) => compareWithExact(result, solution).largest.deviation;

async function merged(source, options) {
  const shards = [];
  for (const index of [1, 2]) {
    const name = join(scratch(), "shard.json");
    saveShard(name, await runShard(source, options, { index, count: 2 }));
    shards.push({ name, shard: readShard(name) });
  }
  return merge(shards);
}

test("a wave is integrated against any loss and detuning, even with no cells to go by", () => {
  const hundredths = (min, max) => fc.integer({ min, max }).map((n) => n / 100);
  fc.assert(
    fc.property(
      hundredths(1, 30_000),
      hundredths(-30_000, 30_000),
      hundredths(-30_000, 30_000),
      (loss, detuning, w) => {
        const matrix = new ComplexMatrix(1);
        matrix.addTo(0, 0, { re: -loss, im: detuning });
        const integral = new DriveIntegral((t) => Float64Array.of(Math.cos(w * t), Math.sin(w * t)), []);
        const [re, im] = integral.over(new Exponentials([matrix]), 0, 1);
        // (i w − M) × the integral = exp(i w) − exp(M)
        const gap = w - detuning;
        expect(loss * re - gap * im).toBeCloseTo(Math.cos(w) - Math.exp(-loss) * Math.cos(detuning), 5);
        expect(loss * im + gap * re).toBeCloseTo(Math.sin(w) - Math.exp(-loss) * Math.sin(detuning), 5);
      },
    ),
    { seed: 1, numRuns: 40 },
  );
});

describe("a model with no noise", () => {
  const w = 2 * Math.PI * 32;
  const source = sourceOf(`mode a\nhamiltonian cos(${w} * t) * (a + a')\nobserve shift = imag(<a>)`);
  const options = { ...QUICK, until: 2, every: 0.3, trajectories: 4000 };

  test("takes steps of many radians of its drive, and is right", async () => {
    const { time, observables, trust, run: record } = await run(source, options);
    expect(record.dt * w).toBeGreaterThan(1.5);
    expect(trust.reliableUntil).toBe(2);
    for (const [k, t] of time.entries()) expect(w * observables.shift.re[k]).toBeCloseTo(-Math.sin(w * t), 5);
  });

  test("gives the same from one trajectory, a million, shards and a target error", async () => {
    const { result, samples } = await runWithScatter(source, { ...options, samplesAt: [0.3] });
    expect([...new Set(samples[0].variables[0].im)]).toEqual([expect.closeTo(result.observables.shift.re[1], 9)]);
    expect(samples[0].weight.re).toHaveLength(4000);
    expect(await merged(source, options)).toEqual(result);
    for (const changes of [{ trajectories: 1 }, { trajectories: 1e6 }, { targetError: 1e-4 }]) {
      const other = await run(source, { ...options, ...changes });
      expect(other.run.trajectories).toBe(changes.trajectories ?? 4000);
      expect(other.trust.reliableUntil).toBe(2);
      expect(other.observables.shift.re).toEqual(result.observables.shift.re.map((value) => expect.closeTo(value, 14)));
    }
  });

  test("is not taken for one whose start is random", async () => {
    const { observables } = await run(sourceOf("mode a\ninitial a = thermal(2)\nobserve n = <a' * a>"), options);
    expect(observables.n.errRe[1]).toBeCloseTo(2 / Math.sqrt(4000), 2);
  });
});

describe("a coarse step", () => {
  const KERR_B = "mode a, b\nhamiltonian 0.05 * b'^2 * b^2 + 0.7 * (b + b')\nobserve n = <b' * b>\nobserve f = <b>\n";

  test("is not set by a fast drive on a thermal mode", async () => {
    const text = "mode a\nhamiltonian 2400 * cos(8000 * t) * (a + a')\ndissipator 2 * D(a)\ndissipator D(a')\n";
    const result = await run(sourceOf(`${text}observe n = <a' * a>`), { ...QUICK, until: 1, trajectories: 4000 });
    expect(result.run.dt * 8000).toBeGreaterThan(3);
    expect(result.trust.reliableUntil).toBe(1);
    const { re, errRe } = result.observables.n;
    for (const [k, t] of result.time.entries()) {
      const field =
        (2400 * (0.5 * (Math.cos(8000 * t) - Math.exp(-t / 2)) + 8000 * Math.sin(8000 * t))) / (64e6 + 0.25);
      expect(Math.abs(re[k] - field ** 2 - (1 - Math.exp(-t)))).toBeLessThanOrEqual(4 * errRe[k]);
    }
  });

  test("does not cost a run of moderate length its control variate", async () => {
    const text = "mode a\nhamiltonian 1100 * a' * a\ndissipator 2 * D(a) + D(a')\nobserve n = <a' * a>";
    const { observables } = await run(sourceOf(text), { ...QUICK, until: 1, every: 1, trajectories: 256 });
    expect(observables.n.re[1]).toBeCloseTo(1 - Math.exp(-1), 4);
  });

  test("is not set by the loss of a linear mode, which then acts as a bath", async () => {
    const times = { until: 2, every: 0.5 };
    const stiff = sourceOf(`${KERR_B}hamiltonian 500 * (a' * b + b' * a)\ndissipator 1e6 * D(a)`);
    const result = await run(stiff, { ...QUICK, ...times, trajectories: 4000 });
    expect(result.run.dt).toBeGreaterThan(1e-3);
    expect(result.trust.reliableUntil).toBe(2);
    expect(deviation(result, await exact(sourceOf(`${KERR_B}dissipator D(b)`), times))).toBeLessThan(4);
  });

  test.each([
    ["detuning", `${KERR_B}hamiltonian 128 * pi * a' * a + 10 * (a' * b + b' * a)\ninitial a = coherent(0.3)`],
    ["drive", "mode a\nhamiltonian cos(512 * pi * t) * (a + a') + 0.05 * a'^2 * a^2\nobserve square = <a^2>"],
  ])("does not fall in step with a %s on a nonlinear model", async (_, text) => {
    const times = { until: 1, every: 0.25 };
    const result = await run(sourceOf(text), { ...QUICK, ...times, trajectories: 1000 });
    expect(result.trust.reliableUntil).toBe(1);
    expect(deviation(result, await exact(sourceOf(text), times))).toBeLessThan(4);
  });
});

describe("a very long run", () => {
  const mirror = sourceOf(`mode a, b
hamiltonian 10 * a' * a + b' * b + 0.0125 * a' * a * (b + b') + 200 * (a + a')
dissipator 20 * D(a)
initial b = thermal(4e6)
observe phonons = <b' * b>`);
  const withIntegrator = (options, use) =>
    withCompiled(mirror, options, async (compiled) => {
      const { problem } = await planRun(compiled, options);
      return use(await untrainedIntegrator(problem, "none"));
    });

  test("cools a mirror as the classical equations do, with few trajectories in each island", async () => {
    const options = { ...QUICK, until: 800, every: 800, trajectories: 64 };
    const { result, samples } = await runWithScatter(mirror, { ...options, samplesAt: [0, 800] });
    expect(result.trust.reliableUntil).toBe(800);
    const [before, after] = samples.map(({ variables: [, , b, adjoint] }) =>
      Array.from(b.re, (re, k) => ({
        re: re * adjoint.re[k] - b.im[k] * adjoint.im[k],
        im: re * adjoint.im[k] + b.im[k] * adjoint.re[k],
      })),
    );
    const mean = (values) => values.reduce((total, value) => total + value) / 64;
    // Runge–Kutta in float64 takes 49264 phonons from the thermal state, with a spread of 28455.
    expect(Math.abs(mean(before.map(({ re }, k) => re - after[k].re)) - 49264)).toBeLessThan((4 * 28455) / 8);
    // With the noise shared evenly, the imaginary part would spread by √(n g |α| t) ≈ 2e4.
    expect(Math.sqrt(mean(after.map(({ im }) => im ** 2)))).toBeLessThan(1e4);
  });

  test("has the sums of one block in the islands that share it", () =>
    withIntegrator({ ...QUICK, until: 0.01, every: 0.01 }, async (integrator) => {
      const collect = (slots, islands) =>
        new Sampler(integrator, { slots, islands, bins: islands, trajectories: 64 }, 1).collect(
          islands,
          undefined,
          () => {},
        );
      const [[whole], parts] = [await collect(64, 1), await collect(16, 4)];
      const scale = (k) => parts.reduce((total, { sums }) => total + Math.abs(sums[k]), 0);
      for (const [k, value] of whole.sums.entries())
        expect(Math.abs(parts.reduce((total, { sums }) => total + sums[k], 0) - value)).toBeLessThanOrEqual(
          1e-4 * scale(k),
        );
    }));
});

describe("a run with very many outputs", () => {
  const source = sourceOf(
    "mode a\nhamiltonian 0.05 * a'^2 * a^2 + cos(t) * (a + a')\ndissipator D(a)\nobserve n = <a' * a>",
  );
  const options = { ...QUICK, until: 2, every: 2 / 1100, trajectories: 64 };

  test("is right at each of them, from shards, and the same after an interruption", async () => {
    const result = await merged(source, options);
    expect(result.trust.reliableUntil).toBe(2);
    expect(result.trust.residualZ).toHaveLength(1101);
    expect(deviation(result, await exact(source, options))).toBeLessThan(4.5);

    const [controller, checkpoint] = [new AbortController(), join(scratch(), "checkpoint")];
    const onProgress = ({ phase, fraction }) => phase === "simulating" && fraction > 0 && controller.abort();
    const shard = (more) => runShard(source, { ...options, stepCheck: false, ...more }, { index: 2, count: 2 });
    await expect(shard({ checkpoint, signal: controller.signal, onProgress })).rejects.toThrow(Interrupted);
    const notices = [];
    expect(await shard({ checkpoint, resume: true, onNotice: (notice) => notices.push(notice) })).toEqual(
      await shard({}),
    );
    expect(notices).toEqual([]);
  });

  test("that are far closer than the step needs shares their probes, and keeps the control variate honest", async () => {
    const decaying = sourceOf(
      "mode a\nhamiltonian 0.05 * a'^2 * a^2\ndissipator D(a)\ninitial a = coherent(1)\nobserve n = <a' * a>, field = <a>",
    );
    const dense = { ...QUICK, until: 1, every: 1 / 2000, trajectories: 1024 };
    const probes = await withCompiled(decaying, dense, async (compiled) => {
      const plan = await planRun(compiled, dense);
      const { integrator } = await chooseStep(await untrainedIntegrator(plan.problem, "none"), plan.step, {});
      return schedule(integrator.executable.inputs, integrator.settings).entries[0].flatMap(
        ({ probes = [] }) => probes,
      );
    });
    expect(probes.length).toBeLessThan(2000 / 6);
    const result = await run(decaying, dense);
    expect(result.run.controlVariate).toBe(true);
    expect(result.trust.reliableUntil).toBe(1);
    expect(deviation(result, await exact(decaying, dense))).toBeLessThan(4.5);
  });

  test("dates a finding from the check before it", () => {
    const shape = { outputs: 10, checkEvery: 4, expectations: [], moments: ["1"] };
    const checks = new Checks({ tally: { shape, bins: [] }, times: [...Array(10).keys()], twins: null });
    expect(checks.evidence.times).toEqual([0, 4, 8, 9]);
    expect(checks.dated([0, 1, 2, 3].map((output) => ({ output }))).map(({ output }) => output)).toEqual([0, 1, 5, 9]);
    expect(checks.spread([..."abcd"]).join("")).toBe("abbbbccccd");
  });
});
