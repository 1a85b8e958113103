/** Tries trained weights on fresh noise with each way of resampling, and keeps the best. */
import type { Tuning } from "../../../core/recipe.ts";
import type { Monitor } from "../../1-plan/options.ts";
import type { Integrator } from "../../4-sampling/sampler.ts";
import { keyFor } from "../../numerics/random.ts";
import type { GaugeFile } from "../../storage/gauge.ts";
import { type SdeProblem, trainedIntegrator, untilOf } from "../integrators.ts";
import { isBetter, passes, type Validation, validate } from "../validation.ts";
import type { TrainingPlan } from "./plan.ts";

export type Examined = Pick<GaugeFile, "network" | "tuning" | "weights" | "resample" | "check"> & {
  readonly grade: Validation | null;
};

export interface Examination {
  readonly problem: SdeProblem;
  readonly plan: TrainingPlan;
  readonly weights: readonly number[];
  readonly seed: number;
  /** Modes times steps that the training simulated. */
  readonly trainingWork: number;
}

type Tilt = Pick<Tuning, "tiltPower" | "tiltCap">;

/** Null is no resampling. The weight of a large lattice always needs it. */
const TILTS: Readonly<Record<"few" | "many", readonly (Tilt | null)[]>> = {
  few: [{ tiltPower: 2, tiltCap: 100 }, { tiltPower: 1.5, tiltCap: 1000 }, null],
  many: [{ tiltPower: 2, tiltCap: 300 }],
};
/** A check may simulate this many times what the training did, and a comparison a fifth of that. */
const EFFORT = 6;
const FEWEST_CHECKED = 512;
const MOST_CHECKED = 1_250_000;
/** In modes times steps. */
const MOST_WORK = 2e9;
/** Runs shrink their step, and a gauge that spikes only at the first guess should not fail for it. */
const FINER = { lattice: 1, roots: 4, other: 2 };

export async function examine(examination: Examination, monitor: Monitor): Promise<Examined> {
  const { problem, plan, weights, seed, trainingWork } = examination;
  const variantOf = (tilt: Tilt | null) => ({
    network: plan.network,
    tuning: { ...plan.tuning, ...tilt, strictness: plan.runStrictness },
    weights,
    resample: tilt !== null,
  });
  const { executable, settings } = await trainedIntegrator(problem, variantOf(null));
  const { size } = executable.inputs;
  const tilts = TILTS[plan.tuning.gate > 0 ? "many" : "few"];
  const dt =
    problem.dt ??
    settings.dt /
      FINER[plan.tuning.gate > 0 ? "lattice" : executable.inputs.lowered.recipe.hasRoots ? "roots" : "other"];
  const affordable = Math.floor(Math.min(EFFORT * trainingWork, MOST_WORK) / (size * (untilOf(problem) / dt)));
  if (affordable < FEWEST_CHECKED) {
    monitor.onNotice?.(
      "The training was too short to be worth a check on fresh noise. A run that uses the gauge still judges itself.",
    );
    return { ...variantOf(tilts[0]), check: null, grade: null };
  }
  const gradeOf = async (tilt: Tilt | null, count: number, round: number): Promise<Validation> => {
    const integrator: Integrator = await trainedIntegrator(problem, variantOf(tilt));
    const finer = { ...integrator, settings: { ...integrator.settings, dt } };
    return validate(finer, count, keyFor(seed, "validation", round), "checking the gauge", monitor);
  };
  // As large as can be afforded, whatever the run: a bias shows in the residuals later than it shows in the values.
  const whole = Math.min(affordable, MOST_CHECKED);
  const compared = tilts.length === 1 ? whole : Math.max(FEWEST_CHECKED, Math.floor(whole / 5));
  const tried: { tilt: Tilt | null; validation: Validation }[] = [];
  const ranked = () => tried.toSorted((a, b) => (isBetter(a.validation, b.validation) ? -1 : 1));
  for (const tilt of tilts) tried.push({ tilt, validation: await gradeOf(tilt, compared, 0) });
  // A runaway that only the larger check meets may be one that another way of resampling does not seek out.
  let confirmed: (typeof tried)[number] | undefined;
  for (const entry of ranked().filter(({ validation }) => passes(validation) && whole > 2 * compared)) {
    entry.validation = await gradeOf(entry.tilt, whole, 1);
    if (passes(entry.validation) || entry.validation.biasedFrom !== null) {
      confirmed = entry;
      break;
    }
  }
  const { tilt, validation } = confirmed ?? ranked()[0];
  const reliableUntil = problem.times[validation.reliable - 1] ?? null;
  return {
    ...variantOf(tilt),
    grade: validation,
    check: {
      until: untilOf(problem),
      reliableUntil,
      biasedFrom: validation.biasedFrom,
      trajectories: validation.trajectories,
    },
  };
}
