/** A fixed piece of simulation or training, on which back ends can be compared. */

import { deriveModel, lower } from "../codegen/lower.ts";
import { unitConstants } from "../core/constants.ts";
import type { ModelSource } from "../core/description.ts";
import type { Program } from "../core/kernel.ts";
import type { GaugeShape } from "../core/recipe.ts";
import { loadModel } from "../model/load.ts";
import type { TrainingPlan } from "../runtime/2-gauge/training/plan.ts";
import { rollouts } from "../runtime/2-gauge/training/rollout.ts";
import { type RecordingOptions, schedule } from "../runtime/4-sampling/schedule.ts";
import type { Job } from "../runtime/backends/engine.ts";
import { Inputs } from "../runtime/inputs/inputs.ts";
import { range } from "../runtime/numerics/numbers.ts";
import { normalPair } from "../runtime/numerics/random.ts";

export interface TrialOptions extends RecordingOptions {
  readonly gauge: GaugeShape;
  readonly times: readonly number[];
  readonly dt: number;
  /** Steps between probes of the moment equations. */
  readonly stride: number;
  readonly resampleEvery?: number;
}

export interface Trial {
  readonly program: Program;
  readonly steps: number;
  /** A job of full islands. */
  job(islands: number, slots: number): Job;
}

/** Small, so that an untrained gauge keeps trajectories tame; not zero, so that the whole network counts. */
export const trialWeights = (count: number): Float64Array =>
  Float64Array.from({ length: count }, (_, n) => 0.1 * normalPair(1, 0, n, 0)[0]);

function trialOf(
  program: Program,
  { binding, instructions }: Pick<Job, "binding" | "instructions">,
  steps: number,
): Trial {
  const shared = { binding, instructions, weights: trialWeights(program.weightCount), key: 1 };
  return {
    program,
    steps,
    job: (count, slots) => ({ ...shared, slots, islands: range(count).map((number) => ({ number, filled: slots })) }),
  };
}

/** The model's rates and occupations should be of order 1. */
export function prepareTrial(source: ModelSource, options: TrialOptions): Trial {
  const { gauge, times, dt, stride, resampleEvery = null } = options;
  const model = loadModel(source);
  const inputs = new Inputs(model, lower(deriveModel(model), gauge, "simulation"));
  const constants = unitConstants(model.modes.length, times[times.length - 1]);
  const scheduled = schedule(inputs, { times, dt, stride, resampleEvery, constants }, options);
  return trialOf(inputs.lowered.program, scheduled, scheduled.steps);
}

export interface TrainingTrialOptions
  extends Pick<TrainingPlan, "dt" | "windowSteps" | "windows">,
    Partial<Pick<TrainingPlan, "resample" | "objective">> {
  readonly gauge: GaugeShape;
}

export function prepareTrainingTrial(source: ModelSource, options: TrainingTrialOptions): Trial {
  const model = loadModel(source);
  const inputs = new Inputs(model, lower(deriveModel(model), options.gauge, "training"));
  const steps = options.windows * options.windowSteps;
  const constants = unitConstants(model.modes.length, steps * options.dt);
  const plan = { resample: false, objective: "auto", ...options, constants } as const;
  return trialOf(inputs.lowered.program, rollouts(inputs, plan), steps);
}

/** The largest difference, relative to the largest expected value. NaN if any value is, or if the lengths differ. */
export function relativeError(actual: ArrayLike<number>, expected: ArrayLike<number>): number {
  if (actual.length !== expected.length) return Number.NaN;
  const largest = (size: (n: number) => number): number =>
    range(expected.length).reduce((most, n) => Math.max(most, Math.abs(size(n))), 0);
  return largest((n) => actual[n] - expected[n]) / (largest((n) => expected[n]) || 1);
}
