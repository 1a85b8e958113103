/** What a run keeps in its checkpoint. It includes the step, so that a resumed run never chooses another. */

import { type FlatConstants, flattenConstants, groupConstants } from "../../core/constants.ts";
import type { Checkpoint } from "../storage/checkpoint.ts";
import { type PackedTwins, unpackTwins } from "../storage/packing.ts";
import type { Accumulator, AccumulatorState } from "./accumulator.ts";
import type { CheckedStep, Integrator, IntegratorSettings } from "./integrator.ts";
import { tallyShape } from "./reducer.ts";

export interface RunState extends AccumulatorState {
  readonly setup: Omit<IntegratorSettings, "constants"> & { readonly tuning: FlatConstants };
  readonly twins: PackedTwins | null;
}

export function runStateOf(accumulator: Accumulator, { integrator, twins }: CheckedStep): RunState {
  const { constants, ...settings } = integrator.settings;
  return {
    ...accumulator.store(),
    setup: { ...settings, tuning: flattenConstants(constants) },
    twins: twins && { bins: twins.tallies.map(({ bins }) => bins), factor: twins.factor },
  };
}

/** The first release would go on from these settings as if they were not there. */
export const versionOf = ({ coarse, identical, checkEvery }: IntegratorSettings): 1 | 2 =>
  coarse || identical || checkEvery ? 2 : 1;

export function restoreStep(integrator: Integrator, { restored }: Checkpoint<RunState>): CheckedStep | null {
  if (!restored) return null;
  const { tuning, ...settings } = restored.setup;
  return {
    integrator: { ...integrator, settings: { ...settings, constants: groupConstants(tuning) } },
    twins: unpackTwins(restored.twins, tallyShape(integrator.executable.inputs, settings)),
  };
}
