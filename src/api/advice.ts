/** When a run's verdict fails: the other methods that suit its model, as commands. */
import { deriveWignerModel, lowerSkewed } from "../codegen/wigner/lower.ts";
import { methodOf } from "../core/description.ts";
import type { Result } from "../core/result.ts";
import { shellWord } from "../core/shell.ts";
import { DEFAULT_UNTIL } from "../core/times.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { reliableRows } from "../output/documents.ts";
import { discreteFrom } from "../runtime/inputs/dropped-rates.ts";
import { Inputs } from "../runtime/inputs/inputs.ts";
import { sum } from "../runtime/numerics/numbers.ts";
import { derivePhaseSpace, isObstruction } from "../symbolic/derive.ts";
import { Dynamics } from "../verify/exact/dynamics.ts";
import { runPilot } from "../verify/exact/pilot.ts";
import { exactWork } from "../verify/exact/solve.ts";
import { System } from "../verify/fock/system.ts";
import { unlessRefused } from "./refusal.ts";

/** About five minutes of one core. */
const MOST_EXACT_WORK = 3e11;
/** Bosons on a site. With fewer, truncated Wigner fails its own verdict on most models. */
const BRIGHT = 5;

/** Each mode's largest occupation over the run, as a mean over its sites. */
function occupationsOf(model: Model, until: number, siteCount: (mode: string) => number): number[] {
  const system = new System(model);
  const peaks = runPilot(new Dynamics(model, system, until)).modes;
  return model.modes.map(({ name }) => {
    const first = system.modeNumber(name, null);
    return sum(peaks.slice(first, first + siteCount(name)).map(({ quanta }) => quanta)) / siteCount(name);
  });
}

/** Whether each dropped term acts on a bright mode, and none resolves single bosons. */
function suitsWigner(model: Model, until: number): boolean {
  const skewed = lowerSkewed(deriveWignerModel(model));
  if (!skewed) return true;
  const inputs = new Inputs(model, skewed);
  const occupation = occupationsOf(model, until, (mode) => inputs.siteCount(mode));
  const isBright = skewed.outputs.kicks.every(({ modes }) => modes.some((mode) => occupation[mode] >= BRIGHT));
  return isBright && discreteFrom(inputs, occupation, until) === null;
}

export function withAdvice(result: Result): Result {
  const { name, text, overrides, data, realisation, edited } = result.model;
  if (edited || !reliableRows(result).includes(false)) return result;
  const until = result.time[result.time.length - 1];
  // A shard may come from a release that took a model which this one refuses.
  const model = unlessRefused(() => loadModel({ name, text, overrides, data, realisation }, { until }));
  if (!model) return result;
  const command = (verb: string, ...flags: string[]): string => {
    const settings = Object.entries(overrides).flatMap(([key, value]) => ["--set", `${key}=${value}`]);
    const horizon = until === (model.simulate.until ?? DEFAULT_UNTIL) ? [] : ["--until", `${until}`];
    if (realisation) settings.push("--seed", `${realisation.seed}`);
    if (realisation?.of) settings.push("--realisations", `${realisation.of}`);
    return ["lindc", verb, name.replace(/^-/, "./-"), ...settings, ...horizon, ...flags].map(shellWord).join(" ");
  };
  const isWigner = result.run.method === "wigner";
  const fits = unlessRefused(() => exactWork(model, result.time) < MOST_EXACT_WORK);
  const positiveP = methodOf(model) === "wigner" ? ["--method", "positive-p"] : [];
  const advice = [
    fits && `This model is small enough to solve exactly: ${command("exact")}`,
    !isWigner &&
      unlessRefused(() => suitsWigner(model, until)) &&
      `This model suits truncated Wigner, which does not diverge and estimates its own error: ${command("run", "--method", "wigner")}`,
    isWigner &&
      !fits &&
      !isObstruction(derivePhaseSpace(model)) &&
      `Positive-P has no truncation error for as long as it lasts: ${command("run", ...positiveP)}`,
  ];
  const reasons = [...result.trust.reasons, ...advice.filter((sentence) => typeof sentence === "string")];
  return { ...result, trust: { ...result.trust, reasons } };
}
