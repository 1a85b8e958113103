import { pack, unpack } from "../storage/packing.ts";
import type { Tails } from "./tails.ts";
import type { Tally, TallyShape } from "./tally.ts";

/** A subset of the trajectories at a step and at half of it, on the same noise. */
export interface Twins {
  readonly tallies: readonly [Tally, Tally];
  /** The run's step error is this many times their difference. */
  readonly factor: number;
}

export interface PackedTwins {
  readonly bins: readonly (readonly string[])[];
  readonly factor: number;
}

export const packTwins = (twins: Twins | null): PackedTwins | null =>
  twins && { bins: twins.tallies.map(({ bins }) => bins.map(pack)), factor: twins.factor };

export function unpackTwins(packed: PackedTwins | null, shape: TallyShape): Twins | null {
  if (!packed) return null;
  const [coarse, fine] = packed.bins.map((bins) => ({ shape, bins: bins.map(unpack) }));
  return { tallies: [coarse, fine], factor: packed.factor };
}

/** All that a result's values, errors and verdict are worked out from. */
export interface Evidence {
  readonly times: readonly number[];
  readonly steps: number;
  /** Whether a gauge gave the trajectories weights, and whether they were resampled too. */
  readonly weighting: "equal" | "weighted" | "resampled";
  /** The time from which the gauge was found to be biased when it was checked. */
  readonly biasedFrom?: number | null;
  readonly useControl: boolean;
  readonly tally: Tally;
  /** Null if the step was not checked. */
  readonly twins: Twins | null;
  readonly tails: Tails;
}

/** The relative error of a mean from float32 rounding, which adds up like a random walk. */
export const rounding = (steps: number): number => 2 ** -22 * Math.sqrt(steps + 1);

/** In its own standard errors: a quantity this large is no chance. */
export const BEYOND_DOUBT = 4;
