import type { ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import type { Result } from "../core/result.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { requestOf } from "../runtime/1-plan/plan.ts";
import { chooseGauge } from "../runtime/2-gauge/choice.ts";
import type { ShardSpec } from "../runtime/4-sampling/accumulator.ts";
import type { Samples } from "../runtime/4-sampling/samples.ts";
import type { Assessment } from "../runtime/5-statistics/assessment.ts";
import { resultOf, type Scatter, scatterOf } from "../runtime/5-statistics/result.ts";
import { type SimulationOptions, simulate } from "../runtime/simulation.ts";
import type { GaugeFile } from "../runtime/storage/gauge.ts";
import { type Shard, shardOf } from "../runtime/storage/shard.ts";
import type { BackendOptions } from "./backends.ts";
import { withCompiled } from "./pipeline.ts";

export interface DetailedResult {
  readonly result: Result;
  readonly scatter: Scatter;
  /** One entry for each time in `samplesAt`. */
  readonly samples: readonly Samples[];
}

/** Like `run`, with what is needed for errors of averages over time, and single trajectories on request. */
export function runWithScatter(
  source: ModelSource,
  options: SimulationOptions & BackendOptions = {},
): Promise<DetailedResult> {
  return withCompiled(source, options, async (compiled) => {
    const { outcome, assessment, samples } = await simulate(compiled, options);
    return {
      result: resultOf(outcome, assessment as Assessment),
      scatter: scatterOf(assessment as Assessment),
      samples,
    };
  });
}

export async function run(source: ModelSource, options: RunOptions & BackendOptions = {}): Promise<Result> {
  return (await runWithScatter(source, options)).result;
}

export async function runShard(
  source: ModelSource,
  options: RunOptions & BackendOptions,
  shard: ShardSpec,
): Promise<Shard> {
  const { index, count } = shard;
  if (!Number.isInteger(index) || !Number.isInteger(count) || index < 1 || index > count) {
    throw new UsageError(`There is no shard ${index}/${count}: shards count from 1 up to their number.`);
  }
  return withCompiled(source, options, async (compiled) =>
    shardOf((await simulate(compiled, options, shard)).outcome, shard),
  );
}

/** The trained gauge that `run` would use with these options, training it if need be; null if it would use none. */
export function prepareGauge(
  source: ModelSource,
  options: RunOptions & BackendOptions = {},
): Promise<GaugeFile | null> {
  return withCompiled(source, options, async (compiled) => {
    const choice = await chooseGauge(await requestOf(compiled, options, options.train), options);
    return typeof choice === "string" ? null : choice;
  });
}
