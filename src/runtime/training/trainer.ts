/** Trains a gauge, checks it on fresh noise, and tries again with other constants if it fails. */
import type { TrainSettings } from "../../core/description.ts";
import { LindcError } from "../../core/errors.ts";
import { VERSION } from "../../core/provenance.ts";
import { Checkpoint } from "../checkpoint.ts";
import { GAUGE_FORMAT, type GaugeFile, purposeOf } from "../gauge/file.ts";
import { type Task, trainedMethod, untilOf } from "../gauge/methods.ts";
import type { Machine } from "../machine.ts";
import { brief } from "../numerics/numbers.ts";
import type { Checkpointing, Monitor } from "../options.ts";
import { keyFor } from "../random.ts";
import { check, type Grade, isBetter, passes } from "./check.ts";
import { Descent, type DescentState } from "./descent.ts";
import { patchOf } from "./patch.ts";
import type { TrainingPlan } from "./plan.ts";
import { networkOf, plansFor } from "./recipes.ts";

export interface Commission {
  readonly task: Task;
  readonly settings: TrainSettings & { readonly seed: number };
  /** How many trajectories the gauge is checked with. */
  readonly checkSize: number;
}

interface Candidate {
  readonly gauge: GaugeFile;
  readonly grade: Grade;
}

interface TrainerState {
  readonly attempt: number;
  readonly descent: DescentState | null;
  readonly best: Candidate | null;
}

/** Everything that a trained gauge depends on. */
export function identityOf({ task, settings, checkSize }: Commission): unknown {
  const { text, overrides = {} } = task.workshop.description.source;
  const sorted = (record: object): unknown[] =>
    Object.entries(record)
      .filter(([, value]) => value !== undefined)
      .sort();
  return [VERSION, text, sorted(overrides), sorted(settings), task.times, task.dt, checkSize];
}

/** Checks the weights with and without resampling, and keeps the better way. */
async function examine(
  commission: Commission,
  plan: TrainingPlan,
  descent: Descent,
  seed: number,
  monitor: Monitor,
): Promise<Candidate> {
  const { task, checkSize } = commission;
  const candidates: Candidate[] = [];
  for (const resample of [true, false]) {
    const trained = {
      network: plan.network,
      tuning: plan.tuning,
      weights: [...descent.weights].map(Math.fround),
      resample,
    };
    const method = await trainedMethod(task, trained);
    const { inputs } = method.machine;
    const grade = await check(method, checkSize, keyFor(seed, "validation"), "checking the gauge", monitor);
    const gauge: GaugeFile = {
      format: GAUGE_FORMAT,
      ...trained,
      signature: inputs.lowered.recipe.signature,
      trainedFor: purposeOf(inputs),
      loss: descent.loss,
      check: { until: untilOf(task), reliableUntil: task.times[grade.reliable - 1] ?? null, trajectories: checkSize },
    };
    candidates.push({ gauge, grade });
  }
  return isBetter(candidates[1].grade, candidates[0].grade) ? candidates[1] : candidates[0];
}

export async function trainGauge(commission: Commission, options: Monitor & Checkpointing): Promise<GaugeFile> {
  const { task, settings } = commission;
  const { workshop, scales } = task;
  const target = await workshop.machine(networkOf(settings, workshop.description.modes.length), true);
  if (target.inputs.lowered.program.weightCount === 0) {
    throw new LindcError(
      "This model's equations have no noise, so there is no gauge to train. Run it with --gauge none.",
    );
  }
  const machine: Machine = { ...target, inputs: patchOf(target.inputs, scales.tuning, untilOf(task)) };
  const plans = plansFor({
    settings,
    scales,
    until: untilOf(task),
    patch: machine.inputs,
    targetSize: target.inputs.size,
  });
  const checkpoint = new Checkpoint<TrainerState>(
    ["training", identityOf(commission), machine.engine.backend],
    options,
  );
  let { attempt, descent: stored, best } = checkpoint.restored ?? { attempt: 0, descent: null, best: null };

  for (; attempt < plans.length && !(best && passes(best.grade)); attempt++, stored = null) {
    if (best) {
      const reached = brief(best.gauge.check.reliableUntil ?? 0, 6);
      options.onNotice?.(
        `The best gauge so far is reliable only to t = ${reached}. Training again with other constants.`,
      );
    }
    const seed = attempt === 0 ? settings.seed : keyFor(settings.seed, "weights", attempt);
    const descent = new Descent(machine, plans[attempt], seed, stored);
    const state = (): TrainerState => ({ attempt, descent: descent.store(), best });
    while (!descent.isDone) {
      options.onProgress?.({ phase: "training", fraction: descent.fraction });
      await descent.iterate();
      checkpoint.offer(state);
    }
    const candidate = await checkpoint.guard(state, () => examine(commission, plans[attempt], descent, seed, options));
    if (!best || isBetter(candidate.grade, best.grade)) best = candidate;
  }
  checkpoint.discard();
  return (best as Candidate).gauge;
}
