import { expect, test } from "vitest";
import { withCompiled } from "../../../src/api/pipeline.ts";
import { deriveModel, lower } from "../../../src/codegen/lower.ts";
import { abs } from "../../../src/core/complex.ts";
import { loadModel } from "../../../src/model/load.ts";
import { planRun } from "../../../src/runtime/1-plan/plan.ts";
import { untrainedIntegrator } from "../../../src/runtime/2-gauge/integrators.ts";
import { runTwins, twinPopulation } from "../../../src/runtime/3-step/twins.ts";
import { assess } from "../../../src/runtime/5-statistics/assessment.ts";
import { Inputs } from "../../../src/runtime/inputs/inputs.ts";
import { sourceOf } from "../../support/simulation.ts";

const chain = (sites, more = "") =>
  sourceOf(`lattice s = chain(${sites}, periodic)
    mode a[s]
    hamiltonian sum(0.1 * a[i]'^2 * a[i]^2 + a[i]' + a[i] for i in s)
    hamiltonian sum(-0.5 * a[i]' * a[j] + h.c. for (i, j) in bonds(s))
    dissipator sum(D(a[i]) for i in s)
    observe n = mean(<a[i]' * a[i]> for i in s)
    ${more}`);

function countTwins({ sites = 2048, more, trajectories = 512, kind = "none", isMapped }) {
  const model = loadModel(chain(sites, more));
  const inputs = new Inputs(model, lower(deriveModel(model), { kind }, "simulation"));
  const integrator = { executable: { inputs }, settings: { times: [0, 1], resampleEvery: null } };
  return twinPopulation(integrator, { trajectories, coarseness: null }, isMapped).trajectories;
}

test.each([
  [16, "many alike sites", {}],
  [32, "half as many", { sites: 1024 }],
  [64, "a longer run", { trajectories: 3000 }],
  [128, "a long run", { trajectories: 100_000 }],
  [128, "few sites", { sites: 256 }],
  [128, "an observable on each site", { more: "observe each[i] = <a[i]> for i in s" }],
  [128, "an observable on one site", { more: "observe first = <a[0]>" }],
  [128, "an observed mode beside the lattice", { more: "mode c\ndissipator D(c)\nobserve light = <c' * c>" }],
  [128, "a site with a drive of its own", { more: "hamiltonian 9 * a[0]' + h.c." }],
  [128, "a site that starts filled", { more: "initial a[0] = coherent(9)" }],
  [128, "a gauge", { kind: "analytic" }],
  [128, "a map", { isMapped: true }],
])("%d twins run for %s", (count, _, choices) => expect(countTwins(choices)).toBe(count));

test("16 twins of a large lattice find the step error that 128 find", { timeout: 120_000 }, () =>
  withCompiled(chain(2048), {}, async (compiled) => {
    const { problem } = await planRun(compiled, { until: 2, every: 1, dt: 0.25 });
    const integrator = await untrainedIntegrator(problem, "none");
    const found = [];
    for (const trajectories of [512, 6000]) {
      const evidence = await runTwins(integrator, { trajectories, key: 1, useControl: false, coarseness: null }, {});
      const [column] = assess(compiled.description, evidence).values;
      found.push({ bins: evidence.tally.bins.length, error: abs(column[2].step) });
    }
    const [few, many] = found;
    expect([few.bins, many.bins]).toEqual([16, 8]);
    expect(few.error / many.error).toBeCloseTo(1, 1);
  }),
);
