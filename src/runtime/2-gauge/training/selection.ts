/** Validates trained weights with each way of resampling, and keeps the best. */

import type { Tilt } from "../../../core/constants.ts";
import { flattenConstants, withChanges } from "../../../core/constants.ts";
import { withStep } from "../../4-sampling/integrator.ts";
import type { Monitor } from "../../monitor.ts";
import { keyFor } from "../../numerics/random.ts";
import type { GaugeFile } from "../../storage/gauge.ts";
import type { SdeProblem } from "../integrators.ts";
import { trainedIntegrator } from "../integrators.ts";
import type { Validation } from "../validation.ts";
import { isBetter, isFinal, passes, validate } from "../validation.ts";
import type { TrainingPlan } from "./plan.ts";

/** Checkpoints store this, so its fields keep their names. */
export interface Candidate extends Pick<GaugeFile, "network" | "tuning" | "weights" | "resample" | "escape" | "check"> {
  readonly grade: Validation | null;
}

export interface TrainedWeights {
  readonly plan: TrainingPlan;
  readonly weights: readonly number[];
  readonly seed: number;
  /** Modes times steps that the training simulated. */
  readonly cost: number;
}

/** Null is no resampling. The weight of a large lattice always needs it. */
const TILTS: Readonly<Record<"few" | "many", readonly (Tilt | null)[]>> = {
  few: [{ tiltPower: 2, tiltCap: 100 }, { tiltPower: 1.5, tiltCap: 1000 }, null],
  many: [{ tiltPower: 2, tiltCap: 300 }],
};
/**
 * Where a noise is a root, a path that is further out than this runs away within a few steps. The gauge cannot hold it,
 * and in trying it blows up the weight, so dropping it early leaves no spike and loses less weight.
 */
const ESCAPE_WITH_ROOTS = 100;
/** A validation may cost this many times what the training did, and each comparison of tilts a fifth of that. */
const EFFORT = 6;
const TRAJECTORIES = { fewest: 512, most: 700_000 };
/** In modes times steps. */
const MOST_COST = 2e9;
/** Runs shrink the first guess of the step by about these factors, so the validation does too. */
const FINER = { lattice: 1, roots: 4, other: 2 };

export async function selectResampling(
  problem: SdeProblem,
  { plan, weights, seed, cost }: TrainedWeights,
  monitor: Monitor,
): Promise<Candidate> {
  const { size, lowered } = (await problem.compiled.executable(plan.network, "simulation")).inputs;
  const gaugeWith = (tilt: Tilt | null) => ({
    network: plan.network,
    tuning: flattenConstants(
      withChanges(plan.constants, { tilt: tilt ?? {}, limits: { strictness: plan.runStrictness } }),
    ),
    weights,
    resample: tilt !== null,
    ...(lowered.recipe.hasRoots && { escape: ESCAPE_WITH_ROOTS }),
  });
  const isLattice = plan.constants.network.gate > 0;
  // A gauge that was trained with a stronger tilt may need it too, against spikes.
  const stronger = plan.constants.tilt.tiltPower > 2 ? [plan.constants.tilt] : [];
  const tilts = isLattice ? TILTS.many : [...TILTS.few, ...stronger];
  const { settings } = await trainedIntegrator(problem, gaugeWith(tilts[0]));
  const dt =
    problem.fixedDt ?? settings.dt / FINER[isLattice ? "lattice" : lowered.recipe.hasRoots ? "roots" : "other"];
  const affordable = Math.floor(Math.min(EFFORT * cost, MOST_COST) / (size * (problem.until / dt)));
  if (affordable < TRAJECTORIES.fewest) {
    monitor.onNotice?.(
      "The training was too short to be worth a check on fresh noise. A run that uses the gauge still judges itself.",
    );
    return { ...gaugeWith(tilts[0]), check: null, grade: null };
  }
  const validateWith = async (tilt: Tilt | null, count: number, round: number): Promise<Validation> => {
    const integrator = withStep(await trainedIntegrator(problem, gaugeWith(tilt)), dt);
    return validate(integrator, count, keyFor(seed, "validation", round), "checking the gauge", monitor);
  };
  // As many as can be afforded, whatever the run's size: the residuals need more trajectories to show a bias than the values.
  const whole = Math.min(affordable, TRAJECTORIES.most);
  const compared = tilts.length === 1 ? whole : Math.max(TRAJECTORIES.fewest, Math.floor(whole / 5));
  const tried: { tilt: Tilt | null; validation: Validation }[] = [];
  const ranked = (entries: typeof tried) => entries.toSorted((a, b) => (isBetter(a.validation, b.validation) ? -1 : 1));
  for (const tilt of tilts) tried.push({ tilt, validation: await validateWith(tilt, compared, 0) });
  // If the best tilt meets a divergence or a spike at full size, the next may not, so each is tried in turn.
  const confirmed: typeof tried = [];
  for (const entry of ranked(tried).filter(({ validation }) => passes(validation) && whole > 2 * compared)) {
    entry.validation = await validateWith(entry.tilt, whole, 1);
    if (entry.validation.biasedFrom !== null) {
      confirmed.splice(0, confirmed.length, entry);
      break;
    }
    if (passes(entry.validation)) confirmed.push(entry);
    if (isFinal(entry.validation)) break;
  }
  const [{ tilt, validation }] = ranked(confirmed.length > 0 ? confirmed : tried);
  const { reliable, biasedFrom, trajectories } = validation;
  const check = {
    until: problem.until,
    reliableUntil: problem.times[reliable - 1] ?? null,
    biasedFrom,
    trajectories,
    dt,
  };
  return { ...gaugeWith(tilt), grade: validation, check };
}
