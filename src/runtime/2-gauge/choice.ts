/** Settles which gauge a run uses: none, the analytic one, one from a file or the cache, or a newly trained one. */

import { existsSync } from "node:fs";
import { join } from "node:path";
import { flattenConstants } from "../../core/constants.ts";
import { LindcError } from "../../core/errors.ts";
import { VERSION } from "../../core/provenance.ts";
import type { Integrator } from "../4-sampling/integrator.ts";
import type { GaugeRecord } from "../4-sampling/sample.ts";
import type { Monitor } from "../monitor.ts";
import { brief, clamp } from "../numerics/numbers.ts";
import { keyFor } from "../numerics/random.ts";
import { cacheDirectory } from "../storage/cache.ts";
import { fingerprint } from "../storage/fingerprint.ts";
import { type GaugeFile, gaugeHash, readGauge, saveGauge } from "../storage/gauge.ts";
import { beyondValidation, differences } from "./compatibility.ts";
import { isTooLongForGauge, type SdeProblem, trainedIntegrator, untrainedIntegrator } from "./integrators.ts";
import { identityOfTraining, type TrainingRequest, trainGauge } from "./training/trainer.ts";
import { passes, validate } from "./validation.ts";

export interface GaugePlan {
  /** auto, none, analytic, neural, the name of a gauge file, or a trained gauge. */
  readonly requested: string | GaugeFile;
  /** Of the whole run. */
  readonly trajectories: number;
  readonly training: TrainingRequest;
  readonly diffusionOnly: boolean;
  /** Null leaves it to the gauge's validation. */
  readonly resample: boolean | null;
}

export interface ChosenGauge extends GaugeRecord {
  readonly integrator: Integrator;
}

/** The size of the trial without a gauge, in trajectories times modes. */
const TRIAL_MODES = { fewest: 2 ** 12, most: 2 ** 16 };

async function cachedGauge(whole: SdeProblem, request: TrainingRequest, monitor: Monitor): Promise<GaugeFile> {
  // One gauge serves a run with and without a steady average.
  const problem = { ...whole, times: whole.askedTimes };
  const path = join(cacheDirectory("gauges"), `${fingerprint([VERSION, identityOfTraining(problem, request)])}.json`);
  const orNotice = <Done>(action: () => Done): Done | undefined => {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof LindcError)) throw error;
      monitor.onNotice?.(`The gauge cache is not used: ${error.message}`);
      return undefined;
    }
  };
  const cached = existsSync(path) ? orNotice(() => readGauge(path)) : undefined;
  if (cached) {
    monitor.onNotice?.("Using the gauge that was trained earlier for this model and these settings.");
    return cached;
  }
  const gauge = await trainGauge(problem, request, monitor);
  orNotice(() => saveGauge(path, gauge));
  return gauge;
}

async function storedGauge({ compiled }: SdeProblem, path: string, { onNotice }: Monitor): Promise<GaugeFile> {
  const file = readGauge(path);
  const changes = differences(file, path, (await compiled.executable(file.network, "simulation")).inputs);
  if (changes.length === 0) return file;
  onNotice?.(
    `${path} was trained for ${changes.join(", ")}. The averages are still exact, but it may not last as long.`,
  );
  // A validation holds only for the model that it was made on.
  return { ...file, check: null };
}

/** A trained gauge, unless it fails sooner than a run without one, of which `reliable` outputs could be believed. */
export async function gaugeOutlasting(
  problem: SdeProblem,
  request: TrainingRequest,
  reliable: number,
  monitor: Monitor,
): Promise<GaugeFile | "none"> {
  const reached = problem.times[Math.max(0, reliable - 1)];
  monitor.onNotice?.(
    `Without a gauge this model is reliable only to about t = ${brief(reached, 6)}, so it gets a neural gauge.`,
  );
  const trained = await cachedGauge(problem, request, monitor);
  if (trained.check === null || (trained.check.reliableUntil ?? 0) >= reached) return trained;
  monitor.onNotice?.("No gauge that was tried lasts longer than none, so the run goes without one.");
  return "none";
}

export async function findGauge(
  problem: SdeProblem,
  plan: GaugePlan,
  monitor: Monitor,
): Promise<GaugeFile | "none" | "analytic"> {
  const { requested, trajectories, training } = plan;
  if (typeof requested !== "string" || requested === "none" || requested === "analytic") return requested;
  if (requested !== "auto" && requested !== "neural") return storedGauge(problem, requested, monitor);
  if (problem.rates.noise === 0) {
    if (requested === "neural") monitor.onNotice?.("This model's equations have no noise, so it runs without a gauge.");
    return "none";
  }
  if (isTooLongForGauge(problem)) {
    if (requested === "auto") return "none";
    throw new LindcError(
      "This run has too many steps for a gauge. Shorten it, or use --gauge none or --method wigner.",
    );
  }
  if (requested === "neural") return cachedGauge(problem, training, monitor);

  const plain = await untrainedIntegrator(problem, "none");
  const { size } = plain.executable.inputs;
  const wanted = clamp(trajectories / 32, TRIAL_MODES.fewest / size, TRIAL_MODES.most / size);
  const count = Math.ceil(Math.min(trajectories, Math.max(256, wanted)));
  const trial = await validate(
    plain,
    count,
    keyFor(training.settings.seed, "pilot", 1),
    "trying without a gauge",
    monitor,
  );
  return passes(trial) ? "none" : gaugeOutlasting(problem, training, trial.reliable, monitor);
}

export async function chooseGauge(problem: SdeProblem, plan: GaugePlan, monitor: Monitor): Promise<ChosenGauge> {
  const gauge = await findGauge(problem, plan, monitor);
  if (typeof gauge === "string")
    return { name: { gauge }, loss: null, integrator: await untrainedIntegrator(problem, gauge) };
  const resample = plan.resample ?? (gauge.resample && !plan.diffusionOnly);
  const integrator = await trainedIntegrator(problem, { ...gauge, resample }, plan.diffusionOnly);
  const hash = gaugeHash({ ...gauge, tuning: flattenConstants(integrator.settings.constants) });
  const untested = plan.diffusionOnly ? [] : beyondValidation(gauge, resample, problem.fixedDt);
  if (untested.length > 0) {
    monitor.onNotice?.(
      `The gauge was not validated ${untested.join(" or ")}, so only this run's own tests judge that.`,
    );
  }
  // A bias that the validation found stays: it is a boundary term, which neither the step nor resampling causes.
  const biasedFrom = plan.diffusionOnly ? null : gauge.check?.biasedFrom;
  return { name: { gauge: "neural", gaugeHash: hash }, loss: gauge.loss, biasedFrom, integrator };
}
