import { describe, expect, test } from "vitest";
import { withCompiled } from "../../src/api/pipeline.ts";
import { run, runWithScatter } from "../../src/api/run.ts";
import { deriveModel, lower } from "../../src/codegen/lower.ts";
import { abs, complex, divide, multiply } from "../../src/core/complex.ts";
import { loadModel } from "../../src/model/load.ts";
import { planRun } from "../../src/runtime/1-plan/plan.ts";
import { untrainedIntegrator } from "../../src/runtime/2-gauge/integrators.ts";
import { runTwins } from "../../src/runtime/3-step/twins.ts";
import { assess } from "../../src/runtime/5-statistics/assessment.ts";
import { range, sum } from "../../src/runtime/numerics/numbers.ts";
import { caseOf, sourceOf } from "../support/simulation.ts";

test.each([
  [{ kind: "none" }, "simulation"],
  [{ kind: "compact", hidden: 16, layers: 2, refresh: 1 }, "training"],
  [{ kind: "gnn", hidden: 8, layers: 1, refresh: 2 }, "simulation"],
])("the kernels of %j are the same for any size of lattice", (gauge, purpose) => {
  const [small, large] = [4, 64].map((L) => lower(deriveModel(loadModel(caseOf("bh", { L }))), gauge, purpose).program);
  expect(large).toEqual(small);
});

describe("the weak order of the step", () => {
  /** How fast the gap between a step and its half closes, on the same noise, as the step is halved. */
  const measure = (source, until, dt) =>
    withCompiled(source, {}, async (compiled) => {
      const { problem } = await planRun(compiled, { until, every: until });
      const gaps = [];
      for (const step of [dt, dt / 2]) {
        const integrator = await untrainedIntegrator({ ...problem, fixedDt: step }, "none");
        const evidence = await runTwins(integrator, { trajectories: 1e8, key: 1, useControl: false }, {});
        const { values } = assess(compiled.description, evidence);
        gaps.push(Math.hypot(...values.map((column) => abs(column[1].change))));
      }
      const { order } = (await compiled.executable({ kind: "none" }, "simulation")).inputs.lowered.recipe;
      return { claimed: order, measured: Math.log2(gaps[0] / gaps[1]) };
    });
  const pair = (terms) =>
    sourceOf(`lattice s = chain(2)
      mode a[s]
      ${terms}
      dissipator sum(2 * D(a[i]) for i in s)
      initial a[i] = coherent(1 - 0.5 * i) for i in s
      observe field[i] = <a[i]> for i in s
      observe square = <a[0] * a[1] + a[0]^2>`);
  const hopping = "hamiltonian sum(0.2 * a[i]'^2 * a[i]^2 for i in s) + (a[0]' * a[1] + h.c.)";
  const crossKerr = "hamiltonian sum(0.4 * a[i]' * a[i] * a[j]' * a[j] for (i, j) in bonds(s))";

  test.each([
    ["a driven Kerr mode", caseOf("kerr-driven", { F: 1, U: 0.4, gamma: 2 })],
    ["hopping", pair(hopping)],
    ["noise on bonds", pair(crossKerr)],
    // Twins part where a root changes its sign, and below a step of 0.1 that noise hides their gap.
    ["the root noise of a cat", caseOf("cat", { U: 0.3, eta: 0.1, gamma: 2 }), 0.4],
  ])("is 2 for %s", async (_, source, dt = 0.2) => {
    const { claimed, measured } = await measure(source, 0.8, dt);
    expect(claimed).toBe(2);
    expect(measured).toBeGreaterThan(1.7);
  });

  test("is no less than is claimed for noises that do not commute", async () => {
    const { claimed, measured } = await measure(
      pair(`${hopping}\ndissipator sum(0.5 * D(a[i]') for i in s)`),
      0.8,
      0.2,
    );
    expect(measured).toBeGreaterThan(claimed - 0.3);
  });
});

describe.each([0.5, -0.5])("the analytic gauge at U = %d", (U) => {
  const [dt, until] = [0.005, 0.25];
  const source = sourceOf(`param U = 1\nmode a\nhamiltonian U/2 * a'^2 * a^2\ninitial a = fock(2)`, { U });

  /** For each trajectory: n at the start, and the logarithm of what the first step does to α and to n. */
  async function firstStep(gauge) {
    const options = { gauge, until, every: dt, dt, trajectories: 65_536, stepCheck: false, samplesAt: [0, dt] };
    const { samples } = await runWithScatter(source, options);
    const log = (z) => complex(Math.log(abs(z)), Math.atan2(z.im, z.re));
    return range(options.trajectories).map((k) => {
      const [before, after] = samples.map(({ variables }) => variables.map(({ re, im }) => complex(re[k], im[k])));
      const n = multiply(...before);
      return { n, inAlpha: log(divide(after[0], before[0])), inN: log(divide(multiply(...after), n)) };
    });
  }
  const growthPerImN = (steps) =>
    sum(steps.map(({ n, inAlpha }) => n.im * inAlpha.re)) / sum(steps.map(({ n }) => n.im ** 2 * dt));

  test("shrinks the noise in ln n by exp(−a), and takes Im n out of the drift of α", async () => {
    const [plain, gauged] = [await firstStep("none"), await firstStep("analytic")];
    const a = (n) => Math.log(4 * Math.abs(U) * until * abs(n) ** 2 + (1 + 4 * n.im ** 2) ** 1.5) / 6;
    const variance = (steps, gain) =>
      sum(steps.map(({ n, inN }) => (abs(inN) * gain(n)) ** 2)) / (steps.length * 2 * Math.abs(U) * dt);
    expect(variance(plain, () => 1)).toBeCloseTo(1, 1);
    expect(variance(gauged, (n) => Math.exp(a(n)))).toBeCloseTo(1, 1);
    expect(Math.abs(growthPerImN(plain) / U - 1)).toBeLessThan(0.2);
    expect(Math.abs(growthPerImN(gauged) / U)).toBeLessThan(0.2);
  });
});

test("the analytic gauge is refused where there is no Kerr term", () =>
  expect(run(caseOf("thermal"), { gauge: "analytic" })).rejects.toThrow(
    /needs a mode whose own noise comes from a Kerr/,
  ));
