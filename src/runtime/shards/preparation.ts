/** What all shards of a run need, done once before they start. */
import type { RunPlan } from "../1-plan/plan.ts";
import { chooseGauge, findGauge } from "../2-gauge/choice.ts";
import { chooseStep } from "../3-step/step-size.ts";
import { populationOf } from "../4-sampling/population.ts";
import { Sampler } from "../4-sampling/sampler.ts";
import type { Monitor } from "../monitor.ts";
import type { GaugeFile } from "../storage/gauge.ts";
import { noteIdleShards } from "./count.ts";

/** Settles the gauge. Native kernels are built on first use, so it also starts as a shard does, up to one island. */
export async function prepareShards(plan: RunPlan, count: number, monitor: Monitor): Promise<GaugeFile | string> {
  const { problem, sampling } = plan;
  const requested = await findGauge(problem, plan.gauge, monitor);
  const gauge = await chooseGauge(problem, { ...plan.gauge, requested }, monitor);
  noteIdleShards(gauge.integrator, plan, count, monitor);
  if (gauge.integrator.executable.engine.backend === "native") {
    const { integrator } = await chooseStep(gauge.integrator, plan.step, monitor);
    const population = populationOf(integrator, sampling.trajectories);
    await new Sampler(integrator, population, sampling.key, { contributions: true }).collect(
      1,
      monitor.signal,
      () => {},
    );
  }
  return requested;
}
