/** What callers may set. Only plan.ts reads these. */

import type { SimulateDefaults, TrainSettings } from "../../core/description.ts";
import type { BackendName } from "../backends/engine.ts";
import type { Monitor } from "../monitor.ts";

export interface Checkpointing {
  /** Go on from the checkpoint of the same job, if there is one. */
  readonly resume?: boolean;
  /** Where the checkpoint is kept; by default in the user's cache, under a hash of the job. */
  readonly checkpoint?: string;
  /** With "auto", work is resumed on the back end that made its checkpoint. */
  readonly backend?: BackendName | "auto";
}

export interface TrainOptions extends TrainSettings, Pick<SimulateDefaults, "method">, Monitor, Checkpointing {
  /** The simulation that the gauge is meant for, and is checked on. */
  readonly target?: Pick<SimulateDefaults, "until" | "every" | "trajectories">;
}

export interface RunOptions extends SimulateDefaults, Monitor, Checkpointing {
  /** false skips the estimate of the step error. */
  readonly stepCheck?: boolean;
  /** false does not compare the run with the exact solution, even where that is cheap. */
  readonly exactCheck?: boolean;
  /** Add trajectories until no standard error is above this. */
  readonly targetError?: number;
  /** Keep only the diffusion part of a trained gauge. */
  readonly diffusionOnly?: boolean;
  /** Overrides the choice that the gauge's check made. */
  readonly resample?: boolean;
  /** false reports plain averages. */
  readonly controlVariate?: boolean;
  /** Modes, such as `a` or `a[3]`, whose Husimi function at the last time is wanted. */
  readonly phaseSpace?: string | readonly string[];
  /** Settings for a gauge that this run trains. */
  readonly train?: TrainSettings;
}

export interface SimulationOptions extends RunOptions {
  /** Output times at which single trajectories are kept. */
  readonly samplesAt?: readonly number[];
  /** More output times, beside the multiples of `every`. */
  readonly alsoAt?: readonly number[];
}
