import type { KernelConstants } from "../../../core/constants.ts";
import type { NetworkShape } from "../../../core/recipe.ts";

/** Every constant of one attempt at training. */
export interface TrainingPlan {
  readonly network: NetworkShape;
  readonly constants: KernelConstants;
  /** The strictness of the divergence limits when the trained gauge is run. */
  readonly runStrictness: number;
  readonly dt: number;
  readonly windowSteps: number;
  readonly windows: number;
  readonly islands: number;
  readonly slots: number;
  readonly resample: boolean;
  readonly iterations: number;
  /** The share of the iterations over which the horizon grows to all the windows. */
  readonly growth: number;
  readonly optimiser: "soap" | "adam" | "rmsprop";
  readonly learningRate: number;
  readonly objective: "auto" | "residual";
  /** A rollout counts only until diverged trajectories hold this share of E|Ω|², and for a few windows more. */
  readonly patience: number;
  /** Added to the diagonal of the residuals' covariance. */
  readonly floor: number;
  /** The weights in the loss of log E|Ω|² and of the tail term. */
  readonly spreadWeight: number;
  readonly tailWeight: number;
}
