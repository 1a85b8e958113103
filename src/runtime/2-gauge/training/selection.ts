/** Validates trained weights with each way of resampling, and keeps the best. */

import { flattenConstants, type Tilt, withChanges } from "../../../core/constants.ts";
import { withStep } from "../../4-sampling/integrator.ts";
import type { Monitor } from "../../monitor.ts";
import { keyFor } from "../../numerics/random.ts";
import type { GaugeFile } from "../../storage/gauge.ts";
import { type SdeProblem, trainedIntegrator } from "../integrators.ts";
import { isBetter, isFinal, passes, type Validation, validate } from "../validation.ts";
import type { TrainingPlan } from "./plan.ts";

/** Checkpoints store this, so its fields keep their names. */
export interface Candidate
  extends Pick<GaugeFile, "network" | "tuning" | "weights" | "resample" | "escape" | "resampleEvery" | "check"> {
  readonly grade: Validation | null;
}

export interface TrainedWeights {
  readonly plan: TrainingPlan;
  readonly weights: readonly number[];
  readonly seed: number;
  /** Modes times steps that the training simulated. */
  readonly cost: number;
}

/** How to run a gauge. A null tilt is no resampling. */
interface Sampling extends Pick<GaugeFile, "escape" | "resampleEvery"> {
  readonly tilt: Tilt | null;
}

interface Trial {
  readonly sampling: Sampling;
  readonly validation: Validation;
}

const RESAMPLED: readonly Sampling[] = [
  { tilt: { tiltPower: 2, tiltCap: 100 } },
  { tilt: { tiltPower: 1.5, tiltCap: 1000 } },
];
const PLAIN: Sampling = { tilt: null };
/**
 * Where a noise is a root, and on a lattice, the gauge can hold a path far out while |Ω| grows exponentially.
 * Resampling then hands it the whole island. Such a path weighs next to nothing on its way out, so dropping it there
 * loses less than anywhere later.
 */
const EARLY_ESCAPE = { roots: 20, lattice: 200 };
/** A later round is tried only if the one before leaves something to gain. */
const ROUNDS: Readonly<Record<"roots" | "other", readonly (readonly Sampling[])[]>> = {
  roots: [[...RESAMPLED.map((sampling) => ({ ...sampling, escape: EARLY_ESCAPE.roots })), PLAIN], RESAMPLED],
  other: [[...RESAMPLED, PLAIN]],
};
/** A validation may cost this many times what the training did, and each comparison of tilts a fifth of that. */
const EFFORT = 6;
const TRAJECTORIES = { fewest: 512, most: 700_000 };
/** In modes times steps. */
const MOST_COST = 2e9;
/** Runs shrink the first guess of the step by about these factors, so the validation does too. */
const FINER = { lattice: 2, roots: 4, other: 2 };

/**
 * The tilt is a mean over modes, so the more there are, the steeper it must be for one far-out site to count: a site at
 * r² = 10 then raises it a few times. The cap holds that to some hundreds, or the site would take over its island.
 */
function latticeSampling(modes: number): Sampling {
  const tiltPower = 2 + 1.2 * Math.max(0, Math.log(modes / 9));
  return {
    tilt: { tiltPower, tiltCap: 2 * (450 * modes) ** (1 / tiltPower) },
    resampleEvery: 0.25,
    escape: EARLY_ESCAPE.lattice,
  };
}

const ranked = (trials: readonly Trial[]): Trial[] =>
  trials.toSorted((a, b) => (isBetter(a.validation, b.validation) ? -1 : 1));

/** Compares the samplings on a fifth of `whole` trajectories, and confirms the best on all. */
export async function bestOf(
  samplings: readonly Sampling[],
  whole: number,
  attempt: (sampling: Sampling, count: number, noise: number) => Promise<Trial>,
): Promise<Trial> {
  const compared = samplings.length === 1 ? whole : Math.max(TRAJECTORIES.fewest, Math.floor(whole / 5));
  const small: Trial[] = [];
  for (const sampling of samplings) small.push(await attempt(sampling, compared, 0));
  // If the best meets a divergence or a spike at full size, the next may not, so each is tried in turn.
  const full: Trial[] = [];
  // Without resampling a run seldom meets the paths that show a revival, so it must not win by missing one.
  const isBlind = ({ sampling }: Trial): boolean =>
    sampling.tilt === null && [...small, ...full].some((other) => other.sampling.tilt && other.validation.seesRevival);
  for (const candidate of ranked(small).filter(({ validation }) => passes(validation) && whole > 2 * compared)) {
    if (isBlind(candidate)) continue;
    const trial = await attempt(candidate.sampling, whole, 1);
    if (trial.validation.biasedFrom !== null || isFinal(trial.validation)) return trial;
    full.push(trial);
  }
  const unconfirmed = small.filter(({ sampling }) => full.every((trial) => trial.sampling !== sampling));
  return ranked([...full, ...unconfirmed].filter((trial) => !isBlind(trial)))[0];
}

export async function selectResampling(
  problem: SdeProblem,
  { plan, weights, seed, cost }: TrainedWeights,
  monitor: Monitor,
): Promise<Candidate> {
  const gaugeWith = ({ tilt, ...rest }: Sampling) => ({
    network: plan.network,
    tuning: flattenConstants(
      withChanges(plan.constants, { tilt: tilt ?? {}, limits: { strictness: plan.runStrictness } }),
    ),
    weights,
    resample: tilt !== null,
    ...rest,
  });
  const { executable, settings } = await trainedIntegrator(problem, gaugeWith(PLAIN));
  const { size, lowered } = executable.inputs;
  const kind = plan.constants.network.gate > 0 ? "lattice" : lowered.recipe.hasRoots ? "roots" : "other";
  const dt = problem.fixedDt ?? settings.dt / FINER[kind];
  const affordable = Math.floor(Math.min(EFFORT * cost, MOST_COST) / (size * (problem.until / dt)));
  if (affordable < TRAJECTORIES.fewest) {
    monitor.onNotice?.(
      "The training was too short to be worth a check on fresh noise. A run that uses the gauge still judges itself.",
    );
    return { ...gaugeWith(kind === "lattice" ? latticeSampling(size) : RESAMPLED[0]), check: null, grade: null };
  }
  const attempt = async (sampling: Sampling, count: number, noise: number): Promise<Trial> => {
    const integrator = withStep(await trainedIntegrator(problem, gaugeWith(sampling)), dt);
    const key = keyFor(seed, "validation", noise);
    return { sampling, validation: await validate(integrator, count, key, "checking the gauge", monitor) };
  };
  // As many as can be afforded, whatever the run's size: the residuals need more trajectories to show a bias than the values.
  const whole = Math.min(affordable, TRAJECTORIES.most);
  const winners: Trial[] = [];
  for (const samplings of kind === "lattice" ? [[latticeSampling(size)]] : ROUNDS[kind]) {
    winners.push(await bestOf(samplings, whole, attempt));
    if (isFinal(winners[winners.length - 1].validation)) break;
  }
  const [{ sampling, validation }] = ranked(winners);
  const { reliable, biasedFrom, trajectories } = validation;
  const reliableUntil = problem.times[reliable - 1] ?? null;
  const check = { until: problem.until, reliableUntil, biasedFrom, trajectories, dt };
  return { ...gaugeWith(sampling), grade: validation, check };
}
