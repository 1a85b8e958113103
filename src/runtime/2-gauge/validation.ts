/** Judges an integrator and its gauge on noise that no training has seen. */

import { abs } from "../../core/complex.ts";
import { runTwins } from "../3-step/twins.ts";
import { Accumulator } from "../4-sampling/accumulator.ts";
import type { Integrator } from "../4-sampling/integrator.ts";
import { type Assessment, assess } from "../5-statistics/assessment.ts";
import type { Monitor } from "../monitor.ts";
import { largest, sum } from "../numerics/numbers.ts";

export interface Validation {
  /** How many outputs were reliable, and of how many. */
  readonly reliable: number;
  readonly outputs: number;
  /** The mean over observables of the log of the largest error that one trajectory would have. */
  readonly noise: number;
  readonly trajectories: number;
  /** The time from which the moment equations were broken, if they were. */
  readonly biasedFrom: number | null;
}

export const passes = ({ reliable, outputs }: Validation): boolean => reliable === outputs;
export const isBetter = (validation: Validation, other: Validation): boolean =>
  validation.reliable === other.reliable ? validation.noise < other.noise : validation.reliable > other.reliable;

function summarise({ values, verdict, evidence, estimators }: Assessment, trajectories: number): Validation {
  const outputs = evidence.times.length;
  const reliable = verdict.findings.find(({ remedy }) => remedy === "gauge")?.output ?? outputs;
  const errors = values.map((column, number) =>
    largest(
      column.slice(0, reliable).map(({ error }) => abs(error)),
      1e-12 * estimators.series[number].unitAt(largest(evidence.times)),
    ),
  );
  const bias = verdict.findings.find(({ isBias }) => isBias);
  return {
    reliable,
    outputs,
    trajectories,
    biasedFrom: bias ? evidence.times[bias.output] : null,
    noise: sum(errors.map(Math.log)) / errors.length + Math.log(trajectories) / 2,
  };
}

export async function validate(
  integrator: Integrator,
  trajectories: number,
  key: number,
  phase: string,
  monitor: Monitor,
): Promise<Validation> {
  const { twins } = await runTwins(integrator, { trajectories, key, useControl: true, coarseness: null }, monitor);
  const accumulator = new Accumulator(integrator, trajectories, key);
  await accumulator.complete(phase, monitor);
  return summarise(assess(integrator.executable.inputs.description, accumulator.evidence(twins, true)), trajectories);
}
