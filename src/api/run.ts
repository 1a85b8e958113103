import type { ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { chooseGauge } from "../runtime/gauge/choice.ts";
import type { GaugeFile } from "../runtime/gauge/file.ts";
import type { RunOptions } from "../runtime/options.ts";
import { resultOf, type Scatter, scatterOf } from "../runtime/outcome.ts";
import { requestOf } from "../runtime/request.ts";
import type { Result } from "../runtime/result.ts";
import type { Samples } from "../runtime/sampling/samples.ts";
import type { ShardSpec } from "../runtime/sampling/tallying.ts";
import { type Shard, shardOf } from "../runtime/shard.ts";
import { type SimulationOptions, simulate } from "../runtime/simulation.ts";
import type { Assessment } from "../runtime/statistics/assessment.ts";
import type { BackendOptions } from "./backends.ts";
import { withWorkshop } from "./workshop.ts";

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
  return withWorkshop(source, options, async (workshop) => {
    const { outcome, assessment, samples } = await simulate(workshop, options);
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
  return withWorkshop(source, options, async (workshop) =>
    shardOf((await simulate(workshop, options, shard)).outcome, shard),
  );
}

/** The trained gauge that `run` would use with these options, training it if need be; null if it would use none. */
export function prepareGauge(
  source: ModelSource,
  options: RunOptions & BackendOptions = {},
): Promise<GaugeFile | null> {
  return withWorkshop(source, options, async (workshop) => {
    const choice = await chooseGauge(await requestOf(workshop, options, options.train), options);
    return typeof choice === "string" ? null : choice;
  });
}
