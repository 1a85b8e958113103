/** Fills in what the options leave open: from the model's own settings, then from the defaults. */
import type { SimulateDefaults, TrainSettings } from "../../core/description.ts";
import { DEFAULT_UNTIL, defaultEvery, outputTimes } from "../../core/times.ts";
import type { Request } from "../2-gauge/choice.ts";
import type { CompiledModel } from "../compiled-model.ts";
import { clamp, roundUp } from "../numerics/numbers.ts";
import { findScales } from "./pilot.ts";

const DEFAULT_SEED = 1;
const DEFAULT_TRAJECTORIES = { most: 100_000, fewest: 1000, modes: 2_000_000 };

const given = <Settings extends object>(settings: Settings = {} as Settings): Partial<Settings> =>
  Object.fromEntries(Object.entries(settings).filter(([, value]) => value !== undefined)) as Partial<Settings>;

export async function requestOf(
  compiled: CompiledModel,
  simulate: SimulateDefaults | undefined,
  train: TrainSettings | undefined,
): Promise<Request> {
  const { description } = compiled;
  const settings = { ...description.simulate, ...given(simulate) };
  const { until = DEFAULT_UNTIL, seed = DEFAULT_SEED, gauge = "auto", dt } = settings;
  const times = outputTimes(until, settings.every ?? defaultEvery(until));
  const executable = await compiled.executable({ kind: "none" });
  const { most, fewest, modes } = DEFAULT_TRAJECTORIES;
  return {
    problem: { compiled, times, dt, scales: await findScales(executable, until) },
    gauge,
    seed,
    trajectories: settings.trajectories ?? clamp(roundUp(modes / executable.inputs.size, fewest), fewest, most),
    training: { seed, ...description.train, ...given(train) },
  };
}
