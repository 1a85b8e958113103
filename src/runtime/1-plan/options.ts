import type { SimulateDefaults, TrainSettings } from "../../core/description.ts";

export interface Progress {
  /** What is being done, such as "training" or "simulating". */
  readonly phase: string;
  /** From 0 to 1 within the phase. */
  readonly fraction: number;
}

export interface Monitor {
  readonly onProgress?: (progress: Progress) => void;
  /** A sentence for the user that is no part of the result. */
  readonly onNotice?: (message: string) => void;
  /** Aborting saves a checkpoint and rejects with `Interrupted`. */
  readonly signal?: AbortSignal;
}

export interface Checkpointing {
  /** Go on from the checkpoint of the same job, if there is one. */
  readonly resume?: boolean;
  /** Where the checkpoint is kept; by default in the user's cache, under a hash of the job. */
  readonly checkpoint?: string;
}

export interface TrainOptions extends TrainSettings, Monitor, Checkpointing {
  /** The simulation that the gauge is meant for, and is checked on. */
  readonly target?: Pick<SimulateDefaults, "until" | "every" | "trajectories">;
}

export interface RunOptions extends SimulateDefaults, Monitor, Checkpointing {
  /** false skips the estimate of the step error. */
  readonly stepCheck?: boolean;
  /** Add trajectories until no standard error is above this. */
  readonly targetError?: number;
  /** Keep only the diffusion part of a trained gauge. */
  readonly diffusionOnly?: boolean;
  /** Overrides the choice that the gauge's check made. */
  readonly resample?: boolean;
  /** false reports plain averages. */
  readonly controlVariate?: boolean;
  /** Settings for a gauge that this run trains. */
  readonly train?: TrainSettings;
}
