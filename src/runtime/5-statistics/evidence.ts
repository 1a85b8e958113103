import type { Tails } from "./tails.ts";
import type { Tally } from "./tally.ts";

/** A subset of the trajectories at a step and at half of it, on the same noise. */
export interface Twins {
  readonly tallies: readonly [Tally, Tally];
  /** The run's step error is this many times their difference. */
  readonly factor: number;
}

/** What skewed runs found the terms that truncated Wigner drops to do. It has no bins if nothing is dropped. */
export interface Truncation {
  /** For each bin, the change of each expectation as [output][place], from the larger skew and from the smaller. */
  readonly outer: readonly Float64Array[];
  readonly inner: readonly Float64Array[];
  /** The time from which no estimate of first order holds. */
  readonly discreteFrom: number | null;
}

/** For each bin, its trajectories at the last time: Re and Im of the weight, and then of α and β of each mapped mode. */
export type Cloud = readonly Float32Array[];

/** Two runs on the same noise. An error of the map is `factor` times their difference. */
export interface CloudPair<Points = Cloud> {
  readonly first: Points;
  readonly second: Points;
  readonly factor: number;
}

export interface Clouds<Points = Cloud> {
  readonly modes: readonly string[];
  readonly run: Points;
  /** Null if the step was not checked. */
  readonly twins: CloudPair<Points> | null;
  /** At the larger skew and at the smaller, if truncated Wigner drops anything. */
  readonly skewed: readonly CloudPair<Points>[];
}

/** All that a result's values, errors and verdict are worked out from. */
export interface Evidence {
  readonly times: readonly number[];
  readonly steps: number;
  /** Whether a gauge gave the trajectories weights, and whether they were resampled too. */
  readonly weighting: "equal" | "weighted" | "resampled";
  /** The time from which the gauge was found to be biased in its validation. */
  readonly biasedFrom?: number | null;
  readonly useControl: boolean;
  /** Set if the step is a coarse one, so that the probes only just resolve the fastest terms. */
  readonly coarse?: boolean;
  readonly tally: Tally;
  /** Null if the step was not checked. */
  readonly twins: Twins | null;
  readonly tails: Tails;
  /** Only with truncated Wigner. */
  readonly truncation?: Truncation;
  /** Only if phase-space maps were asked for. */
  readonly clouds?: Clouds;
}

/** The relative error of a mean from float32 rounding, which adds up like a random walk. */
export const rounding = (steps: number): number => 2 ** -22 * Math.sqrt(steps + 1);

/** An error of one trajectory below this share of an observable is rounding. */
export const NOISELESS_TRAJECTORY = 1e-3;

/** In its own standard errors: a quantity this large is taken to be real. */
export const BEYOND_DOUBT = 4;
