import type { FlatConstants } from "../../core/constants.ts";
import type { NetworkShape } from "../../core/recipe.ts";
import type { Column } from "../../core/result.ts";
import { fingerprint } from "./fingerprint.ts";
import { readSealed, writeSealed } from "./sealed.ts";

export const GAUGE_FORMAT = "lindc-gauge/1";

/** A trained gauge. It runs on any back end, and on any size of its model's lattice. */
export interface GaugeFile {
  readonly format: typeof GAUGE_FORMAT;
  readonly network: NetworkShape;
  readonly signature: string;
  /** The constants that the network was trained with, and that resampling uses. */
  readonly tuning: FlatConstants;
  readonly weights: readonly number[];
  /** Whether resampling did better in the gauge's validation. */
  readonly resample: boolean;
  /** |α|² + |β|², in occupations, past which a run drops a trajectory, if that is not the usual limit. */
  readonly escape?: number;
  /** The time between resamplings, in the gauge's unit, if that is not the usual one. */
  readonly resampleEvery?: number;
  readonly trainedFor: {
    readonly name: string;
    /** A hash of the model's equations with their parameters as symbols. */
    readonly equations: string;
    readonly parameters: Readonly<Record<string, readonly [number, number]>>;
    readonly modes: number;
  };
  readonly loss: Column;
  /** The outcome of its validation on fresh noise; null if the training was too short to be validated. */
  readonly check: {
    readonly until: number;
    readonly reliableUntil: number | null;
    readonly biasedFrom: number | null;
    readonly trajectories: number;
    /** Not in gauges of the first release. */
    readonly dt?: number;
  } | null;
}

export const saveGauge = (path: string, gauge: GaugeFile): void => writeSealed(path, gauge);
export const readGauge = (path: string): GaugeFile => readSealed<GaugeFile>(path, GAUGE_FORMAT, "gauge");
export const gaugeHash = ({ network, tuning, weights }: GaugeFile): string => fingerprint([network, tuning, weights]);
