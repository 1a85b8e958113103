/** Settles which gauge a run uses: none, the analytic one, one from a file or the cache, or a newly trained one. */
import { existsSync } from "node:fs";
import { join } from "node:path";
import type { TrainSettings } from "../../core/description.ts";
import { LindcError } from "../../core/errors.ts";
import { VERSION } from "../../core/provenance.ts";
import type { RunOptions } from "../1-plan/options.ts";
import { brief, clamp } from "../numerics/numbers.ts";
import { keyFor } from "../numerics/random.ts";
import { cacheDirectory } from "../storage/cache.ts";
import { fingerprint } from "../storage/fingerprint.ts";
import { differences, type GaugeFile, readGauge, saveGauge } from "../storage/gauge.ts";
import { type SdeProblem, untrainedIntegrator } from "./integrators.ts";
import { type Commission, identityOf, trainGauge } from "./training/trainer.ts";
import { passes, validate } from "./validation.ts";

export type GaugeChoice = GaugeFile | "none" | "analytic";

/** In trajectories times modes. */
const PILOT_MODES = { fewest: 2 ** 12, most: 2 ** 16 };

export const commissionOf = ({ problem, training }: Request): Commission => ({ problem, settings: training });

async function cachedGauge(commission: Commission, options: RunOptions): Promise<GaugeFile> {
  const path = join(cacheDirectory("gauges"), `${fingerprint([VERSION, identityOf(commission)])}.json`);
  const orNotice = <Done>(action: () => Done): Done | undefined => {
    try {
      return action();
    } catch (error) {
      if (!(error instanceof LindcError)) throw error;
      options.onNotice?.(`The gauge cache is not used: ${error.message}`);
      return undefined;
    }
  };
  const cached = existsSync(path) ? orNotice(() => readGauge(path)) : undefined;
  if (cached) {
    options.onNotice?.("Using the gauge that was trained earlier for this model and these settings.");
    return cached;
  }
  const checkpoint = options.checkpoint === undefined ? undefined : `${options.checkpoint}.training`;
  const gauge = await trainGauge(commission, { ...options, checkpoint });
  orNotice(() => saveGauge(path, gauge));
  return gauge;
}

export interface Request {
  readonly problem: SdeProblem;
  readonly gauge: string;
  readonly trajectories: number;
  readonly seed: number;
  readonly training: TrainSettings & { readonly seed: number };
}

export async function chooseGauge(request: Request, options: RunOptions): Promise<GaugeChoice> {
  const { problem, gauge, trajectories, training } = request;
  if (gauge === "none" || gauge === "analytic") return gauge;
  if (gauge !== "auto" && gauge !== "neural") {
    const file = readGauge(gauge);
    const changes = differences(file, gauge, (await problem.compiled.executable(file.network)).inputs);
    if (changes.length > 0) {
      options.onNotice?.(
        `${gauge} was trained for ${changes.join(", ")}. The averages are still exact, but it may not last as long.`,
      );
    }
    // What its check found holds only for the model that it was checked on.
    return changes.length > 0 ? { ...file, check: null } : file;
  }
  const plain = await untrainedIntegrator(problem, "none");
  const { size } = plain.executable.inputs;
  if (problem.scales.rates.noise === 0) {
    if (gauge === "neural") options.onNotice?.("This model's equations have no noise, so it runs without a gauge.");
    return "none";
  }
  if (gauge === "neural") return cachedGauge(commissionOf(request), options);

  const wanted = clamp(trajectories / 32, PILOT_MODES.fewest / size, PILOT_MODES.most / size);
  const pilotSize = Math.ceil(Math.min(trajectories, Math.max(256, wanted)));
  const validation = await validate(
    plain,
    pilotSize,
    keyFor(training.seed, "pilot", 1),
    "trying without a gauge",
    options,
  );
  return passes(validation)
    ? "none"
    : gaugeBeyond(request, problem.times[Math.max(0, validation.reliable - 1)], options);
}

/** A trained gauge, unless none that is tried outlasts the time that is reached without one. */
export async function gaugeBeyond(request: Request, reached: number, options: RunOptions): Promise<GaugeChoice> {
  options.onNotice?.(
    `Without a gauge this model is reliable only to about t = ${brief(reached, 6)}, so it gets a neural gauge.`,
  );
  const trained = await cachedGauge(commissionOf(request), options);
  if (trained.check === null || (trained.check.reliableUntil ?? 0) >= reached) return trained;
  options.onNotice?.("No gauge that was tried lasts longer than none, so the run goes without one.");
  return "none";
}
