/** Single trajectories with their whole tail. A run drops those that go far out, and may resample the rest. */

import { withCompiled } from "../../src/api/pipeline.ts";
import { withChanges } from "../../src/core/constants.ts";
import { planRun } from "../../src/runtime/1-plan/plan.ts";
import { trainedIntegrator, untrainedIntegrator } from "../../src/runtime/2-gauge/integrators.ts";
import { populationOf } from "../../src/runtime/4-sampling/population.ts";
import { type Samples, takeSamples } from "../../src/runtime/4-sampling/samples.ts";
import { readGauge } from "../../src/runtime/storage/gauge.ts";
import { type Gauge, type Lab, type ModelName, STEP } from "./lab.ts";

/** Drops only a trajectory whose |α|² + |β|² would soon overflow. */
export const UNBOUNDED = { freeze: 1e14, escape: 1e14, strictness: 1 };

/** Trajectory k has the same noise whatever the gauge. */
export async function trajectories(
  lab: Lab,
  name: ModelName,
  gauge: Gauge | "diffusion",
  times: readonly number[],
  count = lab.sizes.samples,
): Promise<Samples[]> {
  const choice = gauge === "none" || gauge === "analytic" ? gauge : readGauge(await lab.gauge(name, "neural"));
  return withCompiled(lab.model(name), {}, async (compiled) => {
    const { problem, sampling } = await planRun(compiled, { dt: STEP });
    const integrator = await (typeof choice === "string"
      ? untrainedIntegrator(problem, choice)
      : trainedIntegrator(problem, { ...choice, resample: false }, gauge === "diffusion"));
    const constants = withChanges(integrator.settings.constants, { limits: UNBOUNDED });
    const unbounded = { ...integrator, settings: { ...integrator.settings, times, constants } };
    return takeSamples(unbounded, populationOf(unbounded, count), sampling.key, [...times.keys()], {});
  });
}
