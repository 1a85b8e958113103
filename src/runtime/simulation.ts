/** One run from end to end: the gauge, the step, the trajectories. */
import { UsageError } from "../core/errors.ts";
import type { RunOptions } from "./1-plan/options.ts";
import { requestOf } from "./1-plan/plan.ts";
import { chooseGauge, type GaugeChoice, gaugeBeyond, type Request } from "./2-gauge/choice.ts";
import { type SdeProblem, trainedIntegrator, untilOf, untrainedIntegrator } from "./2-gauge/integrators.ts";
import { type Audit, type Goal, refineStep, runTwins } from "./3-step/step-size.ts";
import { Accumulator, type AccumulatorState, type ShardSpec, WHOLE } from "./4-sampling/accumulator.ts";
import { tallyShape } from "./4-sampling/reducer.ts";
import type { Integrator } from "./4-sampling/sampler.ts";
import { outputsAt, type Samples, takeSamples } from "./4-sampling/samples.ts";
import type { IntegratorSettings } from "./4-sampling/schedule.ts";
import { type Assessment, assess, isReliable } from "./5-statistics/assessment.ts";
import { type PackedTwins, packTwins, unpackTwins } from "./5-statistics/evidence.ts";
import type { Outcome } from "./5-statistics/result.ts";
import type { CompiledModel } from "./compiled-model.ts";
import { firstStep } from "./inputs/time-scales.ts";
import { brief, largest } from "./numerics/numbers.ts";
import { keyFor } from "./numerics/random.ts";
import { Checkpoint } from "./storage/checkpoint.ts";
import { gaugeHash } from "./storage/gauge.ts";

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

function methodOf(
  problem: SdeProblem,
  choice: GaugeChoice,
  { resample, diffusionOnly }: RunOptions,
): Promise<Integrator> {
  if (typeof choice === "string") return untrainedIntegrator(problem, choice);
  return trainedIntegrator(
    problem,
    { ...choice, resample: resample ?? (choice.resample && !diffusionOnly) },
    diffusionOnly,
  );
}

async function settleStep(
  problem: SdeProblem,
  integrator: Integrator,
  goal: Goal,
  options: RunOptions,
): Promise<Audit> {
  if (options.stepCheck === false) return { integrator, twins: null };
  if (problem.dt !== undefined) {
    const coarseness = problem.dt / firstStep(problem.scales.rates, untilOf(problem));
    return { integrator, twins: (await runTwins(integrator, { ...goal, coarseness }, options)).twins };
  }
  const isPlain = integrator.executable.inputs.lowered.recipe.gauge.kind === "none";
  return refineStep(integrator, goal, MOST_SHRINKING[isPlain ? "plain" : "gauged"], options);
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
interface RunState extends AccumulatorState {
  readonly setup: IntegratorSettings;
  readonly twins: PackedTwins | null;
}

function resumedStep(integrator: Integrator, { setup: settings, twins }: RunState): Audit {
  return {
    integrator: { ...integrator, settings },
    twins: unpackTwins(twins, tallyShape(integrator.executable.inputs, settings.times.length)),
  };
}

async function simulateWith(
  request: Request,
  choice: GaugeChoice,
  options: SimulationOptions,
  shard: ShardSpec | null,
): Promise<Simulation> {
  const { problem, seed, trajectories } = request;
  const { description } = problem.compiled;
  const { targetError, controlVariate = true } = options;
  const sampled = outputsAt(problem.times, options.samplesAt ?? []);
  const key = keyFor(seed, "simulation");
  const first = await methodOf(problem, choice, options);
  const { backend, threads } = first.executable.engine;
  const trained = typeof choice === "string" ? null : choice;
  const gauge = trained
    ? { gauge: "neural", gaugeHash: gaugeHash({ ...trained, tuning: first.settings.tuning }) }
    : { gauge: choice as string };
  const { text, overrides } = description.source;
  const choices = [targetError, controlVariate, options.stepCheck ?? true, first.settings.resampleEvery !== null];
  const job = [text, overrides, gauge, problem.times, problem.dt, trajectories, seed, backend, shard, choices];
  const checkpoint = new Checkpoint<RunState>(job, options);

  const { integrator, twins } = checkpoint.restored
    ? resumedStep(first, checkpoint.restored)
    : await settleStep(problem, first, { trajectories, key, useControl: controlVariate, targetError }, options);
  const accumulator = new Accumulator(integrator, trajectories, key, shard ?? WHOLE);
  if (checkpoint.restored) accumulator.restore(checkpoint.restored);
  const evidence = () => ({
    ...accumulator.evidence(twins, controlVariate),
    biasedFrom: options.diffusionOnly ? null : trained?.check?.biasedFrom,
  });
  const state = (): RunState => ({ ...accumulator.store(), setup: integrator.settings, twins: packTwins(twins) });
  let assessment: Assessment | null;
  do {
    await accumulator.complete("simulating", options, () => checkpoint.offer(state));
    assessment = shard ? null : assess(description, evidence());
  } while (assessment && accumulator.extendTo(accumulator.trajectories * shortfall(assessment, options)));

  const samples =
    sampled.length > 0 ? await takeSamples(integrator, accumulator.population, key, sampled, options) : [];
  checkpoint.discard();
  const run = {
    backend,
    ...gauge,
    trajectories: accumulator.trajectories,
    dt: accumulator.sampler.schedule.largestStep,
    seed,
    threads,
    resampled: integrator.settings.resampleEvery !== null,
    controlVariate: evidence().useControl,
  };
  return { outcome: { description, evidence: evidence(), run, loss: trained?.loss ?? null }, assessment, samples };
}

export async function simulate(
  compiled: CompiledModel,
  options: SimulationOptions,
  shard: ShardSpec | null = null,
): Promise<Simulation> {
  if (shard && options.targetError !== undefined) {
    throw new UsageError("A shard cannot know the error of the whole run, so --target-error does not go with --shard.");
  }
  const request = await requestOf(compiled, options, options.train);
  const choice = await chooseGauge(request, options);
  const simulation = await simulateWith(request, choice, options, shard);
  // The pilot is small, so the whole run may meet a runaway that it missed.
  const [finding] = simulation.assessment?.verdict.findings ?? [];
  if (
    request.gauge !== "auto" ||
    choice !== "none" ||
    finding?.remedy !== "gauge" ||
    request.problem.scales.rates.noise === 0
  )
    return simulation;
  const second = await gaugeBeyond(request, request.problem.times[Math.max(0, finding.output - 1)], options);
  if (second === "none") return simulation;
  const gauged = await simulateWith(
    request,
    second,
    { ...options, checkpoint: options.checkpoint && `${options.checkpoint}.gauged` },
    shard,
  );
  return (gauged.assessment as Assessment).verdict.reliable > finding.output ? gauged : simulation;
}
