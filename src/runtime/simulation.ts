/** One run from end to end: the gauge, the step, the trajectories. */
import { UsageError } from "../core/errors.ts";
import { Checkpoint } from "./checkpoint.ts";
import { type Choice, chooseGauge, gaugeBeyond, type Request } from "./gauge/choice.ts";
import { gaugeHash } from "./gauge/file.ts";
import { type Task, trainedMethod, untilOf, untrainedMethod } from "./gauge/methods.ts";
import { firstStep } from "./inputs/time-scales.ts";
import type { Workshop } from "./machine.ts";
import { brief, largest } from "./numerics/numbers.ts";
import type { RunOptions } from "./options.ts";
import type { Outcome } from "./outcome.ts";
import { keyFor } from "./random.ts";
import { requestOf } from "./request.ts";
import { type Audit, audit, type Goal, refineStep } from "./sampling/audit.ts";
import type { Method } from "./sampling/sampler.ts";
import { outputsAt, type Samples, takeSamples } from "./sampling/samples.ts";
import type { Setup } from "./sampling/schedule.ts";
import { type ShardSpec, Tallying, type TallyingState, WHOLE } from "./sampling/tallying.ts";
import { type Assessment, assess, isReliable } from "./statistics/assessment.ts";
import { type PackedTwins, packTwins, unpackTwins } from "./statistics/evidence.ts";
import { tallyShape } from "./statistics/reducer.ts";

export interface SimulationOptions extends RunOptions {
  /** Output times at which single trajectories are kept. */
  readonly samplesAt?: readonly number[];
}

export interface Simulation {
  readonly outcome: Outcome;
  /** Null for a shard, which cannot be judged alone. */
  readonly assessment: Assessment | null;
  readonly samples: readonly Samples[];
}

/** How far below its first guess the step may go. A gauge makes each step dearer. */
const MOST_SHRINKING = { plain: 16, gauged: 4 };
const MOST_GROWTH = 16;

function methodOf(task: Task, choice: Choice, { resample, diffusionOnly }: RunOptions): Promise<Method> {
  if (typeof choice === "string") return untrainedMethod(task, choice);
  return trainedMethod(task, { ...choice, resample: resample ?? (choice.resample && !diffusionOnly) }, diffusionOnly);
}

async function settleStep(task: Task, method: Method, goal: Goal, options: RunOptions): Promise<Audit> {
  if (options.stepCheck === false) return { method, twins: null };
  if (task.dt !== undefined) {
    const coarseness = task.dt / firstStep(task.scales.rates, untilOf(task));
    return { method, twins: (await audit(method, { ...goal, coarseness }, options)).twins };
  }
  const isPlain = method.machine.inputs.lowered.recipe.gauge.kind === "none";
  return refineStep(method, goal, MOST_SHRINKING[isPlain ? "plain" : "gauged"], options);
}

/** How many times more trajectories the target error needs; 1 if it is met or if more would not help. */
function shortfall(assessment: Assessment, { targetError, onNotice }: RunOptions): number {
  if (targetError === undefined) return 1;
  const over = assessment.values
    .flatMap((column) => column.slice(0, assessment.verdict.reliable))
    .flatMap(({ error, sampling }) => [
      { total: error.re, sampling: sampling.re },
      { total: error.im, sampling: sampling.im },
    ])
    .filter(({ total }) => total > targetError);
  const needs = over.map(({ total, sampling }) => {
    const room = targetError ** 2 - (total ** 2 - sampling ** 2);
    // With no room left by the step error, go on only while sampling is still a large part of the error.
    return room > 0 ? (1.1 * sampling ** 2) / room : sampling > total / 2 ? 2 : 1;
  });
  const need = Math.min(MOST_GROWTH, largest(needs, 1));
  if (need > 1) return need;
  if (over.length > 0) {
    const worst = brief(largest(over.map(({ total }) => total)));
    onNotice?.(`The target error is not met: step and rounding errors leave ${worst}. Try a smaller --dt.`);
  } else if (!isReliable(assessment)) onNotice?.("The target error is met only as far as the result is reliable.");
  return 1;
}

/** It holds the step that was chosen, so that a run goes on as it began even where that choice would now differ. */
interface RunState extends TallyingState {
  readonly setup: Setup;
  readonly twins: PackedTwins | null;
}

function resumedStep(method: Method, { setup, twins }: RunState): Audit {
  return {
    method: { ...method, setup },
    twins: unpackTwins(twins, tallyShape(method.machine.inputs, setup.times.length)),
  };
}

async function simulateWith(
  request: Request,
  choice: Choice,
  options: SimulationOptions,
  shard: ShardSpec | null,
): Promise<Simulation> {
  const { task, seed, trajectories } = request;
  const { description } = task.workshop;
  const { targetError, controlVariate = true } = options;
  const sampled = outputsAt(task.times, options.samplesAt ?? []);
  const key = keyFor(seed, "simulation");
  const first = await methodOf(task, choice, options);
  const { backend, threads } = first.machine.engine;
  const trained = typeof choice === "string" ? null : choice;
  const gauge = trained
    ? { gauge: "neural", gaugeHash: gaugeHash({ ...trained, tuning: first.setup.tuning }) }
    : { gauge: choice as string };
  const { text, overrides } = description.source;
  const choices = [targetError, controlVariate, options.stepCheck ?? true, first.setup.resampleEvery !== null];
  const job = [text, overrides, gauge, task.times, task.dt, trajectories, seed, backend, shard, choices];
  const checkpoint = new Checkpoint<RunState>(job, options);

  const { method, twins } = checkpoint.restored
    ? resumedStep(first, checkpoint.restored)
    : await settleStep(task, first, { trajectories, key, useControl: controlVariate, targetError }, options);
  const tallying = new Tallying(method, trajectories, key, shard ?? WHOLE);
  if (checkpoint.restored) tallying.restore(checkpoint.restored);
  const evidence = () => ({
    ...tallying.evidence(twins, controlVariate),
    biasedFrom: options.diffusionOnly ? null : trained?.check?.biasedFrom,
  });
  const state = (): RunState => ({ ...tallying.store(), setup: method.setup, twins: packTwins(twins) });
  let assessment: Assessment | null;
  do {
    await tallying.complete("simulating", options, () => checkpoint.offer(state));
    assessment = shard ? null : assess(description, evidence());
  } while (assessment && tallying.extendTo(tallying.trajectories * shortfall(assessment, options)));

  const samples = sampled.length > 0 ? await takeSamples(method, tallying.population, key, sampled, options) : [];
  checkpoint.discard();
  const run = {
    backend,
    ...gauge,
    trajectories: tallying.trajectories,
    dt: tallying.sampler.schedule.largestStep,
    seed,
    threads,
    resampled: method.setup.resampleEvery !== null,
    controlVariate: evidence().useControl,
  };
  return { outcome: { description, evidence: evidence(), run, loss: trained?.loss ?? null }, assessment, samples };
}

export async function simulate(
  workshop: Workshop,
  options: SimulationOptions,
  shard: ShardSpec | null = null,
): Promise<Simulation> {
  if (shard && options.targetError !== undefined) {
    throw new UsageError("A shard cannot know the error of the whole run, so --target-error does not go with --shard.");
  }
  const request = await requestOf(workshop, options, options.train);
  const choice = await chooseGauge(request, options);
  const simulation = await simulateWith(request, choice, options, shard);
  // The pilot is small, so the whole run may meet a runaway that it missed.
  const [finding] = simulation.assessment?.verdict.findings ?? [];
  if (
    request.gauge !== "auto" ||
    choice !== "none" ||
    finding?.cure !== "gauge" ||
    request.task.scales.rates.noise === 0
  )
    return simulation;
  const second = await gaugeBeyond(request, request.task.times[Math.max(0, finding.output - 1)], options);
  if (second === "none") return simulation;
  const gauged = await simulateWith(
    request,
    second,
    { ...options, checkpoint: options.checkpoint && `${options.checkpoint}.gauged` },
    shard,
  );
  return (gauged.assessment as Assessment).verdict.reliable > finding.output ? gauged : simulation;
}
