import { witnessed } from "../analysis/exact-check.ts";
import type { ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import type { Result } from "../core/result.ts";
import type { Model } from "../model/model.ts";
import type { RunOptions, SimulationOptions } from "../runtime/1-plan/options.ts";
import { planRun, type RunPlan } from "../runtime/1-plan/plan.ts";
import { findGauge } from "../runtime/2-gauge/choice.ts";
import type { Samples } from "../runtime/4-sampling/samples.ts";
import { withPhaseSpace } from "../runtime/5-statistics/phase-space.ts";
import { type Outcome, resultOf, type Scatter, scatterOf } from "../runtime/5-statistics/result.ts";
import type { CompiledModel } from "../runtime/compiled-model.ts";
import { monitorOf } from "../runtime/monitor.ts";
import { simulateOrRetry } from "../runtime/second-attempt.ts";
import { simulateShard } from "../runtime/simulation.ts";
import type { GaugeFile } from "../runtime/storage/gauge.ts";
import { type Shard, type ShardSpec, shardOf } from "../runtime/storage/shard.ts";
import type { BackendOptions } from "./backends.ts";
import { withCompiled } from "./pipeline.ts";
import { findWitness } from "./witness.ts";

export interface DetailedResult {
  readonly result: Result;
  readonly scatter: Scatter;
  /** One entry for each time in `samplesAt`. */
  readonly samples: readonly Samples[];
}

export interface FinishedRun extends DetailedResult {
  readonly plan: RunPlan;
}

/** It is known only after the run whether `--gauge auto` has trained a gauge. */
function noteIdleFlags({ resample, diffusionOnly, onNotice }: RunOptions, { run }: Outcome): void {
  if (run.gauge === "neural") return;
  for (const flag of [...(resample ? ["resample"] : []), ...(diffusionOnly ? ["diffusion-only"] : [])])
    onNotice?.(`--${flag} had no effect: it applies to a trained gauge, and this run has none.`);
}

/** `solution` is the exact one, if the caller has it already. */
export async function runCompiled(
  compiled: CompiledModel<Model>,
  options: SimulationOptions,
  solution?: Result,
): Promise<FinishedRun> {
  const [plan, monitor] = [await planRun(compiled, options), monitorOf(options)];
  const { outcome, assessment, samples } = await simulateOrRetry(plan, monitor);
  noteIdleFlags(options, outcome);
  const result = resultOf(outcome, assessment);
  const isWorthChecking = options.exactCheck !== false && Boolean(result.trust.reliableUntil);
  const witness = isWorthChecking
    ? await findWitness(compiled.description, plan, outcome, monitor, solution)
    : undefined;
  const judged = witnessed(result, witness);
  // The advice needs the exact solver, which a good run should not wait to load.
  const advised = judged.trust.reasons.length > 0 ? (await import("./advice.ts")).withAdvice(judged) : judged;
  return { plan, result: withPhaseSpace(advised, outcome.evidence), scatter: scatterOf(assessment), samples };
}

/** Like `run`, with what is needed for errors of averages over time, and single trajectories on request. */
export async function runWithScatter(
  source: ModelSource,
  options: SimulationOptions & BackendOptions = {},
): Promise<DetailedResult> {
  const { result, scatter, samples } = await withCompiled(source, options, (compiled) =>
    runCompiled(compiled, options),
  );
  return { result, scatter, samples };
}

export async function run(source: ModelSource, options: RunOptions & BackendOptions = {}): Promise<Result> {
  return (await runWithScatter(source, options)).result;
}

export function checkShard({ index, count }: ShardSpec): void {
  if (!Number.isInteger(index) || !Number.isInteger(count) || index < 1 || index > count) {
    throw new UsageError(`There is no shard ${index}/${count}: shards count from 1 up to their number.`);
  }
}

export async function runShard(
  source: ModelSource,
  options: RunOptions & BackendOptions,
  shard: ShardSpec,
): Promise<Shard> {
  checkShard(shard);
  return withCompiled(source, { ...options, isShard: true }, async (compiled) => {
    const [plan, monitor] = [await planRun(compiled, options, shard), monitorOf(options)];
    const outcome = await simulateShard(plan, monitor);
    noteIdleFlags(options, outcome);
    const isWanted = options.exactCheck !== false && shard.index === 1;
    const witness = isWanted && (await findWitness(compiled.description, plan, outcome, monitor));
    return { ...shardOf(outcome, shard), ...(witness && { witness }) };
  });
}

/** The trained gauge that `run` would use with these options, training it if need be; null if it would use none. */
export function prepareGauge(
  source: ModelSource,
  options: RunOptions & BackendOptions = {},
): Promise<GaugeFile | null> {
  return withCompiled(source, options, async (compiled) => {
    const { problem, gauge } = await planRun(compiled, options);
    const found = await findGauge(problem, gauge, monitorOf(options));
    return typeof found === "string" ? null : found;
  });
}
