import type { BackendOptions } from "../api/backends.ts";
import { checkSettings } from "../model/settings.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import type { RunFlags, SimulationFlags } from "./flags.ts";

/** The library's options for these flags. The training flags describe a gauge that the run may train. */
export function runOptionsOf(
  flags: SimulationFlags & Pick<RunFlags, "targetError" | "resume" | "checkpoint">,
): RunOptions & BackendOptions {
  const { until, every, trajectories, dt, seed, gauge, backend, threads, targetError, resume, checkpoint } = flags;
  const { stepCheck, exactCheck, diffusionOnly, resample, controlVariate } = flags;
  const { network, hidden, layers, objective, iterations, window, refresh } = flags;
  const simulate = { method: flags.method, until, every, trajectories, dt, seed, gauge };
  const train = { network, hidden, layers, objective, iterations, window, refresh };
  checkSettings("simulate", simulate);
  checkSettings("train", train);
  const choices = { stepCheck, exactCheck, diffusionOnly, resample, controlVariate, targetError };
  return { ...simulate, ...choices, train, phaseSpace: flags.phaseSpace, backend, threads, resume, checkpoint };
}
