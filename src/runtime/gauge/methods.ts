/** How each kind of gauge is run. */
import type { Workshop } from "../machine.ts";
import { ESCAPE, type Scales, stepping } from "../sampling/pilot.ts";
import type { Method } from "../sampling/sampler.ts";
import type { GaugeFile } from "./file.ts";

/** The model and the times that are asked for. */
export interface Task {
  readonly workshop: Workshop;
  readonly scales: Scales;
  readonly times: readonly number[];
  /** A step that the user has fixed. */
  readonly dt?: number;
}

export const untilOf = ({ times }: Pick<Task, "times">): number => times[times.length - 1];

/** In the gauge's unit of time. */
const RESAMPLE_EVERY = 0.5;

export async function untrainedMethod(task: Task, kind: "none" | "analytic"): Promise<Method> {
  const { workshop, scales, times } = task;
  // The analytic gauge lets α grow freely and does not resample, so what it would drop is not light.
  const tuning = kind === "analytic" ? { ...scales.tuning, strictness: 1e-6 } : scales.tuning;
  const setup = {
    times,
    ...stepping(scales.rates, untilOf(task), task.dt),
    resampleEvery: null,
    tuning,
  };
  return { machine: await workshop.machine({ kind }), weights: new Float64Array(0), setup };
}

export async function trainedMethod(
  task: Task,
  gauge: Pick<GaugeFile, "network" | "tuning" | "weights" | "resample">,
  diffusionOnly = false,
): Promise<Method> {
  const { workshop, scales, times } = task;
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
    machine: await workshop.machine(gauge.network),
    weights: Float64Array.from(gauge.weights),
    setup: { times, ...stepping(scales.rates, untilOf(task), task.dt), resampleEvery, tuning },
  };
}
