import { LindcError } from "../../core/errors.ts";
import { describeModel } from "../../core/provenance.ts";
import type { NetworkShape, Tuning } from "../../core/recipe.ts";
import type { Column } from "../../core/result.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { fingerprint } from "./fingerprint.ts";
import { readSealed, writeSealed } from "./sealed.ts";

export const GAUGE_FORMAT = "lindc-gauge/1";

/** A trained gauge. It runs on any back end, and on any size of its model's lattice. */
export interface GaugeFile {
  readonly format: typeof GAUGE_FORMAT;
  readonly network: NetworkShape;
  readonly signature: string;
  /** The constants that the network was trained with, and that resampling uses. */
  readonly tuning: Tuning;
  readonly weights: readonly number[];
  /** Whether resampling did better in the gauge's check. */
  readonly resample: boolean;
  readonly trainedFor: {
    readonly name: string;
    /** A hash of the model's equations with their parameters as symbols. */
    readonly equations: string;
    readonly parameters: Readonly<Record<string, readonly [number, number]>>;
    readonly modes: number;
  };
  readonly loss: Column;
  /** How the gauge did on fresh noise; null if the training was too short to be worth a check. */
  readonly check: {
    readonly until: number;
    readonly reliableUntil: number | null;
    readonly biasedFrom: number | null;
    readonly trajectories: number;
  } | null;
}

export const saveGauge = (path: string, gauge: GaugeFile): void => writeSealed(path, gauge);
export const readGauge = (path: string): GaugeFile => readSealed<GaugeFile>(path, GAUGE_FORMAT, "gauge");
export const gaugeHash = ({ network, tuning, weights }: GaugeFile): string => fingerprint([network, tuning, weights]);

export function trainedForOf({ description, environment, size, lowered }: Inputs): GaugeFile["trainedFor"] {
  const { name, parameters } = describeModel(description, environment);
  return { name, equations: fingerprint([lowered.recipe.rates, description.initial]), parameters, modes: size };
}

/** Refuses a gauge that does not fit the model, and lists how the model differs from the one it was trained for. */
export function differences(gauge: GaugeFile, name: string, inputs: Inputs): string[] {
  const { recipe, program } = inputs.lowered;
  const { trainedFor } = gauge;
  if (recipe.signature !== gauge.signature || program.weightCount !== gauge.weights.length) {
    throw new LindcError(
      `${name}: this gauge was trained for ${trainedFor.name}, whose modes, noises or drives differ from those of ` +
        `${inputs.description.source.name}. Train one for this model with lindc train.`,
    );
  }
  const now = trainedForOf(inputs);
  const before = new Map(Object.entries(trainedFor.parameters));
  const shown = ([re, im]: readonly [number, number]): string =>
    im === 0 ? `${re}` : `${re}${im < 0 ? "" : "+"}${im}i`;
  const changed = Object.entries(now.parameters).flatMap(([parameter, value]) => {
    const old = before.get(parameter);
    return old && shown(old) !== shown(value) ? [`${parameter} = ${shown(old)} (here ${shown(value)})`] : [];
  });
  return [
    ...(now.equations === trainedFor.equations ? [] : ["other equations or another initial state"]),
    ...(now.modes === trainedFor.modes ? [] : [`a lattice size of ${trainedFor.modes} modes (here ${now.modes})`]),
    ...changed.slice(0, 8),
  ];
}
