import type { KernelConstants } from "../../core/constants.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import type { CloudPair, Twins } from "../5-statistics/evidence.ts";
import type { Executable } from "../compiled-model.ts";

export interface IntegratorSettings {
  readonly times: readonly number[];
  readonly dt: number;
  /** Steps between probes of the moment equations. */
  readonly stride: number;
  /** Time between resamplings. */
  readonly resampleEvery: number | null;
  readonly constants: KernelConstants;
  /** For the kernel `start`. */
  readonly startArguments?: readonly number[];
}

/** All that fixes the law of a trajectory: a program, the weights of its gauge, and how it is stepped. */
export interface Integrator {
  readonly executable: Executable<SimulationOutputs>;
  readonly weights: Float64Array;
  readonly settings: IntegratorSettings;
}

export const withStep = (integrator: Integrator, dt: number): Integrator => ({
  ...integrator,
  settings: { ...integrator.settings, dt },
});

/** An integrator at its final step, and the twins that measure that step's error. */
export interface CheckedStep {
  readonly integrator: Integrator;
  readonly twins: Twins | null;
  /** The same for the modes that are mapped. */
  readonly twinClouds?: CloudPair;
}
