/** Single trajectories with their whole tail. A run drops those that go far out, and may resample the rest. */
import { withWorkshop } from "../../src/api/workshop.ts";
import { readGauge } from "../../src/runtime/gauge/file.ts";
import { trainedMethod, untrainedMethod } from "../../src/runtime/gauge/methods.ts";
import { keyFor } from "../../src/runtime/random.ts";
import { requestOf } from "../../src/runtime/request.ts";
import { population } from "../../src/runtime/sampling/population.ts";
import { type Samples, takeSamples } from "../../src/runtime/sampling/samples.ts";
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
  return withWorkshop(lab.model(name), {}, async (workshop) => {
    const { task, seed } = await requestOf(workshop, { dt: STEP }, {});
    const method = await (typeof choice === "string"
      ? untrainedMethod(task, choice)
      : trainedMethod(task, { ...choice, resample: false }, gauge === "diffusion"));
    const tuning = { ...method.setup.tuning, ...UNBOUNDED };
    const unbounded = { ...method, setup: { ...method.setup, times, tuning } };
    return takeSamples(unbounded, population(unbounded, count), keyFor(seed, "simulation"), [...times.keys()], {});
  });
}
