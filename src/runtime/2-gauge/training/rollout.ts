/** The instructions of a training rollout, window by window. */
import type { TrainingOutputs } from "../../../core/recipe.ts";
import { timeUnitFor } from "../../../core/units.ts";
import { InstructionList } from "../../4-sampling/instruction-list.ts";
import type { Binding, Instruction } from "../../backends/engine.ts";
import type { Inputs } from "../../inputs/inputs.ts";
import type { TrainingPlan } from "./plan.ts";

/** Places in an island's sums. The inner lists have one entry for each domain with channels. */
export interface ResidualWindow {
  readonly grams: readonly number[];
  readonly spread: number;
  /** For the residual objective: the moments at the window's start and after each of its steps. */
  readonly moments: readonly (readonly number[])[];
  /** How many instructions and sums a rollout has if it ends with this window. */
  readonly instructionCount: number;
  readonly sumCount: number;
}

export interface Rollouts {
  readonly binding: Binding;
  readonly instructions: readonly Instruction[];
  readonly windows: readonly ResidualWindow[];
}

type RolloutPlan = Pick<TrainingPlan, "dt" | "windowSteps" | "windows" | "constants" | "resample" | "objective">;

export function rollouts(inputs: Inputs<TrainingOutputs>, plan: RolloutPlan): Rollouts {
  const { dt, windowSteps, constants } = plan;
  const { outputs } = inputs.lowered;
  const list = new InstructionList(inputs, timeUnitFor(dt));
  const perWindow = 1 / (windowSteps * dt * constants.scales.rate);
  const perStep = (perWindow * dt) / list.timeUnit;
  const close = (time: number): void => list.call("closeWindow", time, 0, [perStep / 2, perWindow]);
  const moments = (time: number): number[][] => {
    if (plan.objective !== "residual") return [];
    list.call("moments", time);
    return [outputs.moments.map((buffer) => list.sum(buffer))];
  };
  list.call("start", 0);
  close(0);
  const windows = Array.from({ length: plan.windows }, (_, window): ResidualWindow => {
    const first = window * windowSteps;
    if (window > 0 && plan.resample) list.resample();
    const probes = moments(first * dt);
    for (let step = first + 1; step <= first + windowSteps; step++) {
      list.advance({ start: 0, dt, firstStep: 0 }, step - 1, step);
      probes.push(...moments(step * dt));
      if (step < first + windowSteps) list.call("accumulate", step * dt, 0, [perStep]);
      else close(step * dt);
    }
    const grams = outputs.residuals.map((buffer) => list.gram(buffer));
    const spread = list.sum(outputs.spread);
    return { grams, spread, moments: probes, instructionCount: list.instructions.length, sumCount: list.sumCount };
  });
  return { binding: list.bind(constants), instructions: list.instructions, windows };
}
