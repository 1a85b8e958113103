/** Resolves the options once: from the caller's, then from the model's own settings, then from the defaults. */

import { DEFAULT_SEED, identityBeyondText } from "../../core/description.ts";
import { UsageError } from "../../core/errors.ts";
import { locateModes } from "../../core/phase-space.ts";
import { DEFAULT_UNTIL, defaultEvery, outputTimes, SAME_TIME } from "../../core/times.ts";
import type { ChosenGauge, GaugePlan } from "../2-gauge/choice.ts";
import type { SdeProblem } from "../2-gauge/integrators.ts";
import type { StepPlan } from "../3-step/step-size.ts";
import type { SamplingPlan } from "../4-sampling/sample.ts";
import { outputsAt } from "../4-sampling/samples.ts";
import type { BackendName } from "../backends/engine.ts";
import type { CompiledModel } from "../compiled-model.ts";
import { firstStep } from "../inputs/time-scales.ts";
import { clamp, roundUp } from "../numerics/numbers.ts";
import { keyFor } from "../numerics/random.ts";
import { type CheckpointPlan, withSuffix } from "../storage/checkpoint.ts";
import type { ShardSpec } from "../storage/shard.ts";
import type { Checkpointing, SimulationOptions } from "./options.ts";
import { findScales } from "./pilot.ts";

/** Each stage of a run gets its own part. */
export interface RunPlan {
  readonly problem: SdeProblem;
  readonly gauge: GaugePlan;
  readonly step: StepPlan;
  readonly sampling: SamplingPlan;
  readonly checkpoint: CheckpointPlan;
}

const DEFAULT_TRAJECTORIES = { most: 100_000, fewest: 1000, modes: 2_000_000 };

const withoutUndefined = (settings: object = {}): object =>
  Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined));

/** A time that is all but one of the others is left out. */
function withTimes(times: readonly number[], more: readonly number[]): number[] {
  const tolerance = SAME_TIME * times[times.length - 1];
  const isNew = (time: number, k: number): boolean =>
    [times, more.slice(0, k)].every((others) => others.every((other) => Math.abs(other - time) > tolerance));
  return [...times, ...more.filter(isNew)].sort((a, b) => a - b);
}

export const planCheckpoint = ({ checkpoint, resume = false, backend = "auto" }: Checkpointing): CheckpointPlan => ({
  path: checkpoint ?? null,
  resume,
  onAnyBackend: backend === "auto",
});

export async function planRun(
  compiled: CompiledModel,
  options: SimulationOptions,
  shard: ShardSpec | null = null,
): Promise<RunPlan> {
  const { simulate, train } = compiled.description;
  const { method } = compiled;
  const {
    until = simulate.until ?? DEFAULT_UNTIL,
    every = simulate.every ?? defaultEvery(until),
    dt = simulate.dt ?? null,
  } = options;
  const {
    seed = simulate.seed ?? DEFAULT_SEED,
    gauge: asked = simulate.gauge ?? "auto",
    targetError = null,
    samplesAt = [],
  } = options;
  const { stepCheck = true, diffusionOnly = false, resample = null, controlVariate: useControl = true } = options;
  if (shard && targetError !== null) {
    throw new UsageError("A shard cannot know the error of the whole run, so --target-error does not go with --shard.");
  }
  const gauge = method === "wigner" ? "none" : asked;
  const askedTimes = outputTimes(until, every);
  const times = withTimes(askedTimes, options.alsoAt ?? []);
  const mapped = locateModes(compiled.description, options.phaseSpace);
  const plain = await compiled.executable({ kind: "none" }, "simulation");
  const { rates, constants } = await findScales(plain, until);
  const { most, fewest, modes } = DEFAULT_TRAJECTORIES;
  const { trajectories = simulate.trajectories ?? clamp(roundUp(modes / plain.inputs.size, fewest), fewest, most) } =
    options;
  const checkpoint = planCheckpoint(options);
  const training = {
    settings: { seed, ...train, ...withoutUndefined(options.train) },
    checkpoint: withSuffix(checkpoint, "training"),
  };
  const ensemble = { trajectories, key: keyFor(seed, "simulation"), useControl, targetError };
  const truncation =
    method === "wigner" && (shard?.index ?? 1) === 1
      ? { skewed: await compiled.skewed(), trajectories, key: keyFor(seed, "validation"), dt: firstStep(rates, until) }
      : null;
  return {
    problem: { compiled, times, askedTimes, until, fixedDt: dt, isStepChecked: stepCheck, rates, constants },
    gauge: { requested: gauge, trajectories, training, diffusionOnly, resample },
    step: { ...ensemble, check: stepCheck, coarseness: dt && dt / firstStep(rates, until) },
    sampling: { ...ensemble, method, truncation, seed, shard, sampledOutputs: outputsAt(times, samplesAt), mapped },
    checkpoint,
  };
}

/** All that a run's sums depend on. Released checkpoints hold its hash, so its form must not change. */
export function identityOfRun(
  { problem, step, sampling }: RunPlan,
  { name, integrator }: ChosenGauge,
  backend: BackendName,
): unknown {
  const { source } = problem.compiled.description;
  const { trajectories, seed, shard, targetError, useControl } = sampling;
  const choices = [targetError, useControl, step.check, integrator.settings.resampleEvery !== null];
  return [
    source.text,
    ...identityBeyondText(source),
    source.overrides,
    name,
    problem.times,
    problem.fixedDt,
    trajectories,
    seed,
    backend,
    shard,
    choices,
    ...(sampling.method === "wigner" ? [sampling.method] : []),
    ...sampling.mapped.map(({ name }) => ({ mapped: name })),
  ];
}
