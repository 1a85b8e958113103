/** Tries trained weights on fresh noise with each way of resampling, and keeps the best. */
import type { Tuning } from "../../core/recipe.ts";
import type { GaugeFile } from "../gauge/file.ts";
import { type Task, trainedMethod, untilOf } from "../gauge/methods.ts";
import type { Monitor } from "../options.ts";
import { keyFor } from "../random.ts";
import type { Method } from "../sampling/sampler.ts";
import { check, type Grade, isBetter, passes } from "./check.ts";
import type { TrainingPlan } from "./plan.ts";

export type Examined = Pick<GaugeFile, "network" | "tuning" | "weights" | "resample" | "check"> & {
  readonly grade: Grade | null;
};

export interface Examination {
  readonly task: Task;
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
  const { task, plan, weights, seed, trainingWork } = examination;
  const variantOf = (tilt: Tilt | null) => ({
    network: plan.network,
    tuning: { ...plan.tuning, ...tilt, strictness: plan.runStrictness },
    weights,
    resample: tilt !== null,
  });
  const { machine, setup } = await trainedMethod(task, variantOf(null));
  const { size } = machine.inputs;
  const tilts = TILTS[plan.tuning.gate > 0 ? "many" : "few"];
  const dt =
    task.dt ??
    setup.dt / FINER[plan.tuning.gate > 0 ? "lattice" : machine.inputs.lowered.recipe.hasRoots ? "roots" : "other"];
  const affordable = Math.floor(Math.min(EFFORT * trainingWork, MOST_WORK) / (size * (untilOf(task) / dt)));
  if (affordable < FEWEST_CHECKED) {
    monitor.onNotice?.(
      "The training was too short to be worth a check on fresh noise. A run that uses the gauge still judges itself.",
    );
    return { ...variantOf(tilts[0]), check: null, grade: null };
  }
  const gradeOf = async (tilt: Tilt | null, count: number, round: number): Promise<Grade> => {
    const method: Method = await trainedMethod(task, variantOf(tilt));
    const finer = { ...method, setup: { ...method.setup, dt } };
    return check(finer, count, keyFor(seed, "validation", round), "checking the gauge", monitor);
  };
  // As large as can be afforded, whatever the run: a bias shows in the residuals later than it shows in the values.
  const whole = Math.min(affordable, MOST_CHECKED);
  const compared = tilts.length === 1 ? whole : Math.max(FEWEST_CHECKED, Math.floor(whole / 5));
  const tried: { tilt: Tilt | null; grade: Grade }[] = [];
  const ranked = () => tried.toSorted((a, b) => (isBetter(a.grade, b.grade) ? -1 : 1));
  for (const tilt of tilts) tried.push({ tilt, grade: await gradeOf(tilt, compared, 0) });
  // A runaway that only the larger check meets may be one that another way of resampling does not seek out.
  let confirmed: (typeof tried)[number] | undefined;
  for (const entry of ranked().filter(({ grade }) => passes(grade) && whole > 2 * compared)) {
    entry.grade = await gradeOf(entry.tilt, whole, 1);
    if (passes(entry.grade) || entry.grade.biasedFrom !== null) {
      confirmed = entry;
      break;
    }
  }
  const { tilt, grade } = confirmed ?? ranked()[0];
  const reliableUntil = task.times[grade.reliable - 1] ?? null;
  return {
    ...variantOf(tilt),
    grade,
    check: { until: untilOf(task), reliableUntil, biasedFrom: grade.biasedFrom, trajectories: grade.trajectories },
  };
}
