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
  /** The step is one of inputs/coarse-step.ts: drives are integrated, and only some steps may be probed. */
  readonly coarse?: boolean;
  /** The step is too coarse for the control variate. */
  readonly uncontrolled?: boolean;
  /** There is no noise, so one trajectory stands for all. */
  readonly identical?: boolean;
  /** Islands may be smaller than a block. */
  readonly sharesBlocks?: boolean;
  /** Only every so many outputs are checked. */
  readonly checkEvery?: number;
  /** Outputs that are much closer than this time do not each get a probe. */
  readonly closestProbes?: number;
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
