import type { Tails } from "./tails.ts";
import type { Tally } from "./tally.ts";

/** All that a result's values, errors and verdict are worked out from. */
export interface Evidence {
  readonly times: readonly number[];
  readonly steps: number;
  /** The weak order of the step. */
  readonly order: 1 | 2;
  readonly useControl: boolean;
  readonly tally: Tally;
  /** A subset at the step and at half the step, on the same noise; null if the step was not checked. */
  readonly twins: readonly [Tally, Tally] | null;
  readonly tails: Tails;
}

/** The error at a step is this many times the change on halving it. */
export const richardson = (order: number): number => 1 / (1 - 2 ** -order);

/** The relative error of a mean from float32 rounding, which adds up like a random walk. */
export const rounding = (steps: number): number => 2 ** -22 * Math.sqrt(steps + 1);
