/** How each kind of gauge is run. */

import { ESCAPE, type Scales, stepping } from "../1-plan/pilot.ts";
import type { Integrator } from "../4-sampling/sampler.ts";
import type { CompiledModel } from "../compiled-model.ts";
import type { GaugeFile } from "../storage/gauge.ts";

/** The model and the times that are asked for. */
export interface SdeProblem {
  readonly compiled: CompiledModel;
  readonly scales: Scales;
  readonly times: readonly number[];
  /** A step that the user has fixed. */
  readonly dt?: number;
}

export const untilOf = ({ times }: Pick<SdeProblem, "times">): number => times[times.length - 1];

/** In the gauge's unit of time. */
const RESAMPLE_EVERY = 0.5;

export async function untrainedIntegrator(problem: SdeProblem, kind: "none" | "analytic"): Promise<Integrator> {
  const { compiled, scales, times } = problem;
  // The analytic gauge lets α grow freely and does not resample, so what it would drop is not light.
  const tuning = kind === "analytic" ? { ...scales.tuning, strictness: 1e-6 } : scales.tuning;
  const settings = {
    times,
    ...stepping(scales.rates, untilOf(problem), problem.dt),
    resampleEvery: null,
    tuning,
  };
  return { executable: await compiled.executable({ kind }), weights: new Float64Array(0), settings };
}

export async function trainedIntegrator(
  problem: SdeProblem,
  gauge: Pick<GaugeFile, "network" | "tuning" | "weights" | "resample">,
  diffusionOnly = false,
): Promise<Integrator> {
  const { compiled, scales, times } = problem;
  const fuller = Math.max(1, ...scales.tuning.occupation.map((size, mode) => size / gauge.tuning.occupation[mode]));
  const reach = ESCAPE * fuller;
  const tuning = {
    ...gauge.tuning,
    freeze: reach,
    escape: reach,

    driftGain: diffusionOnly ? 0 : 1,
  };
  const resampleEvery = gauge.resample ? RESAMPLE_EVERY / scales.tuning.rate : null;
  return {
    executable: await compiled.executable(gauge.network),
    weights: Float64Array.from(gauge.weights),
    settings: { times, ...stepping(scales.rates, untilOf(problem), problem.dt), resampleEvery, tuning },
  };
}
