/** A shard is a set of whole bins, so a run cannot keep more shards busy than it has bins. */
import { UsageError } from "../../core/errors.ts";
import type { RunPlan } from "../1-plan/plan.ts";
import { untrainedIntegrator } from "../2-gauge/integrators.ts";
import type { Integrator } from "../4-sampling/integrator.ts";
import { MOST_BINS, populationOf } from "../4-sampling/population.ts";
import type { Monitor } from "../monitor.ts";

/** The share of their time for which shards should work, and not wait for the fullest one. */
const FAIR_USE = 0.8;

const idle = (count: number, bins: number): string =>
  `This run has work for at most ${bins} shards, so ${count - bins} of these ${count} would be empty.`;

export const tooManyShards = (count: number, bins: number): UsageError =>
  new UsageError(`${idle(count, bins)} Use ${bins} or fewer, with more --threads for each.`);

/** Before any training. A gauge gives no more bins than a run without one has. */
export async function refuseTooManyShards({ problem, sampling }: RunPlan, count: number): Promise<void> {
  if (count <= MOST_BINS) return;
  throw tooManyShards(count, populationOf(await untrainedIntegrator(problem, "none"), sampling.trajectories).bins);
}

export function noteIdleShards(integrator: Integrator, plan: RunPlan, count: number, { onNotice }: Monitor): void {
  const { bins } = populationOf(integrator, plan.sampling.trajectories);
  const rounds = Math.ceil(bins / count);
  const fewer = Math.ceil(bins / rounds);
  if (count > bins) onNotice?.(idle(count, bins));
  else if (fewer < FAIR_USE * count)
    onNotice?.(`This run has ${bins} bins to share out, so ${fewer} shards would finish as soon as ${count}.`);
}
