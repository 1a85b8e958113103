/** Runs the trajectories of a run or of a shard. */

import type { Method } from "../../core/description.ts";
import type { ModeSite } from "../../core/phase-space.ts";
import type { RunRecord } from "../../core/result.ts";
import { assess } from "../5-statistics/assessment.ts";
import type { Evidence } from "../5-statistics/evidence.ts";
import type { Outcome } from "../5-statistics/result.ts";
import type { Monitor } from "../monitor.ts";
import type { Checkpoint } from "../storage/checkpoint.ts";
import type { ShardSpec } from "../storage/shard.ts";
import { Accumulator, WHOLE } from "./accumulator.ts";
import type { CheckedStep } from "./integrator.ts";
import { type RunState, runStateOf, versionOf } from "./run-state.ts";
import { type Samples, takeSamples } from "./samples.ts";
import { measureTruncation, type TruncationPlan } from "./skewed-runs.ts";
import { growthFor } from "./target-error.ts";

export interface Ensemble {
  readonly trajectories: number;
  /** Picks the noise. */
  readonly key: number;
  readonly useControl: boolean;
  /** Trajectories are added until no standard error is above this. */
  readonly targetError: number | null;
}

export interface SamplingPlan extends Ensemble {
  readonly method: Method;
  /** Null with positive-P, and in all shards but the first. */
  readonly truncation: TruncationPlan | null;
  readonly seed: number;
  readonly shard: ShardSpec | null;
  /** The outputs at which single trajectories are kept. */
  readonly sampledOutputs: readonly number[];
  /** The modes that get a phase-space map. */
  readonly mapped: readonly ModeSite[];
}

/** What a result says of its gauge. */
export interface GaugeRecord extends Pick<Outcome, "loss">, Pick<Evidence, "biasedFrom"> {
  readonly name: Pick<RunRecord, "gauge" | "gaugeHash">;
}

export interface Sampled {
  readonly outcome: Outcome;
  readonly samples: readonly Samples[];
}

export async function sample(
  gauge: GaugeRecord,
  step: CheckedStep,
  plan: SamplingPlan,
  checkpoint: Checkpoint<RunState>,
  monitor: Monitor,
): Promise<Sampled> {
  const { integrator, twins } = step;
  const { inputs, engine } = integrator.executable;
  const { key, targetError, sampledOutputs, mapped } = plan;
  const accumulator = new Accumulator(integrator, plan.trajectories, key, plan.shard ?? WHOLE, mapped);
  if (checkpoint.restored) accumulator.restore(checkpoint.restored);
  checkpoint.expect(accumulator.own.length * accumulator.tally.bins[0].length);
  const dropped = plan.truncation && (await measureTruncation(integrator, plan.truncation, mapped, monitor));
  let evidence: Evidence;
  do {
    await accumulator.complete("simulating", monitor, () =>
      checkpoint.offer(() => runStateOf(accumulator, step), versionOf(integrator.settings)),
    );
    evidence = {
      ...accumulator.evidence(twins, plan.useControl),
      biasedFrom: gauge.biasedFrom,
      ...(dropped && { truncation: dropped.truncation }),
    };
  } while (
    targetError !== null &&
    accumulator.extendTo(
      accumulator.trajectories * growthFor(targetError, assess(inputs.description, evidence), monitor),
    )
  );
  if (mapped.length > 0) {
    const [modes, run] = [mapped.map(({ name }) => name), accumulator.collector.cloud];
    evidence = { ...evidence, clouds: { modes, run, twins: step.twinClouds ?? null, skewed: dropped?.skewed ?? [] } };
  }
  const samples =
    sampledOutputs.length > 0
      ? await takeSamples(integrator, accumulator.population, key, sampledOutputs, monitor)
      : [];
  checkpoint.discard();
  const run = {
    method: plan.method,
    backend: engine.backend,
    ...gauge.name,
    trajectories: accumulator.trajectories,
    dt: accumulator.sampler.schedule.largestStep,
    seed: plan.seed,
    threads: engine.threads,
    resampled: integrator.settings.resampleEvery !== null,
    controlVariate: evidence.useControl,
  };
  return { outcome: { description: inputs.description, evidence, run, loss: gauge.loss }, samples };
}
