/** A run's stages in order. Each has a folder of its own. */

import { identityOfRun, type RunPlan } from "./1-plan/plan.ts";
import { type ChosenGauge, chooseGauge } from "./2-gauge/choice.ts";
import { chooseStep } from "./3-step/step-size.ts";
import { runTwinClouds } from "./3-step/twins.ts";
import { collectGarbage } from "./4-sampling/garbage.ts";
import type { CheckedStep } from "./4-sampling/integrator.ts";
import { type RunState, restoreStep } from "./4-sampling/run-state.ts";
import { type Sampled, sample } from "./4-sampling/sample.ts";
import { type Assessment, assess } from "./5-statistics/assessment.ts";
import type { Outcome } from "./5-statistics/result.ts";
import { checkpointOn } from "./backends/checkpoint.ts";
import { BACKEND_NAMES } from "./backends/engine.ts";
import type { Monitor } from "./monitor.ts";
import { noteIdleShards, refuseTooManyShards } from "./shards/count.ts";
import { type Checkpoint, hasCheckpoint } from "./storage/checkpoint.ts";

export interface Simulation extends Sampled {
  readonly assessment: Assessment;
}

/** The checkpoint to resume holds the user's output times alone, as those of the first release do. */
export class MadeForAskedTimes extends Error {}

function checkpointOf(plan: RunPlan, gauge: ChosenGauge, monitor: Monitor): Checkpoint<RunState> {
  const { problem, checkpoint } = plan;
  if (checkpoint.resume && problem.times.length > problem.askedTimes.length) {
    const plain = { ...plan, problem: { ...problem, times: problem.askedTimes } };
    const exists = (of: RunPlan): boolean =>
      BACKEND_NAMES.some((backend) => hasCheckpoint(identityOfRun(of, gauge, backend), checkpoint));
    if (!exists(plan) && exists(plain)) throw new MadeForAskedTimes();
  }
  const work = { backend: gauge.integrator.executable.engine.backend, purpose: "simulation" } as const;
  return checkpointOn(work, (backend) => identityOfRun(plan, gauge, backend), checkpoint, monitor);
}

async function stepOf(
  plan: RunPlan,
  gauge: ChosenGauge,
  checkpoint: Checkpoint<RunState>,
  monitor: Monitor,
): Promise<CheckedStep> {
  const step = restoreStep(gauge.integrator, checkpoint) ?? (await chooseStep(gauge.integrator, plan.step, monitor));
  const { mapped, shard } = plan.sampling;
  if (mapped.length === 0 || !plan.step.check || (shard?.index ?? 1) !== 1) return step;
  return { ...step, twinClouds: await runTwinClouds(step.integrator, plan.step, mapped, monitor) };
}

/** plan → gauge → step → sample → judge */
export async function simulate(plan: RunPlan, monitor: Monitor): Promise<Simulation> {
  const gauge = await chooseGauge(plan.problem, plan.gauge, monitor);
  const checkpoint = checkpointOf(plan, gauge, monitor);
  const step = await stepOf(plan, gauge, checkpoint, monitor);
  const { outcome, samples } = await sample(gauge, step, plan.sampling, checkpoint, monitor);
  collectGarbage(plan.problem.times.length);
  return { outcome, samples, assessment: assess(outcome.description, outcome.evidence) };
}

/** A shard is not judged until it is merged with the others. */
export async function simulateShard(plan: RunPlan, monitor: Monitor): Promise<Outcome> {
  const count = plan.sampling.shard?.count ?? 1;
  // Released submissions resume, and may have any number of shards.
  if (!plan.checkpoint.resume) await refuseTooManyShards(plan, count);
  const gauge = await chooseGauge(plan.problem, plan.gauge, monitor);
  noteIdleShards(gauge.integrator, plan, count, monitor);
  const checkpoint = checkpointOf(plan, gauge, monitor);
  const step = await stepOf(plan, gauge, checkpoint, monitor);
  return (await sample(gauge, step, plan.sampling, checkpoint, monitor)).outcome;
}
