/** Whether a stored gauge fits a model. */
import { identityBeyondText } from "../../core/description.ts";
import { LindcError } from "../../core/errors.ts";
import { describeModel } from "../../core/provenance.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { brief } from "../numerics/numbers.ts";
import { fingerprint } from "../storage/fingerprint.ts";
import type { GaugeFile } from "../storage/gauge.ts";

export function trainedForOf({ description, environment, size, lowered }: Inputs): GaugeFile["trainedFor"] {
  const { name, parameters } = describeModel(description, environment);
  // Released gauges hold this hash, so its form must not change.
  const terms = lowered.recipe.rates.map(({ kind, variable, part, powers }) => ({ kind, variable, part, powers }));
  const equations = fingerprint([terms, description.initial, ...identityBeyondText(description.source)]);
  return { name, equations, parameters, modes: size };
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

/** How a run's resampling and step go beyond what the gauge's validation tried. */
export function beyondValidation({ check, ...gauge }: GaugeFile, resample: boolean, fixedDt: number | null): string[] {
  if (check === null) return [];
  return [
    ...(resample === gauge.resample ? [] : [resample ? "with resampling" : "without resampling"]),
    ...(fixedDt !== null && check.dt !== undefined && fixedDt > check.dt ? [`at a step above ${brief(check.dt)}`] : []),
  ];
}
