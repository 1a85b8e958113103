/** Trains a gauge, checks it on fresh noise, and tries again with other constants if it fails. */
import type { TrainSettings } from "../../../core/description.ts";
import { LindcError } from "../../../core/errors.ts";
import type { Checkpointing, Monitor } from "../../1-plan/options.ts";
import type { Executable } from "../../compiled-model.ts";
import { brief } from "../../numerics/numbers.ts";
import { keyFor } from "../../numerics/random.ts";
import { Checkpoint } from "../../storage/checkpoint.ts";
import { GAUGE_FORMAT, type GaugeFile, trainedForOf } from "../../storage/gauge.ts";
import { type SdeProblem, untilOf } from "../integrators.ts";
import { isBetter, passes } from "../validation.ts";
import { Descent, type DescentState } from "./descent.ts";
import { patchOf } from "./patch.ts";
import { networkOf, plansFor } from "./presets.ts";
import { type Examined, examine } from "./selection.ts";

export interface Commission {
  readonly problem: SdeProblem;
  readonly settings: TrainSettings & { readonly seed: number };
}

type Candidate = Examined & Pick<GaugeFile, "loss">;

interface TrainerState {
  readonly attempt: number;
  readonly descent: DescentState | null;
  readonly best: Candidate | null;
}

/** Everything that a trained gauge depends on. */
export function identityOf({ problem, settings }: Commission): unknown {
  const { text, overrides = {} } = problem.compiled.description.source;
  const sorted = (record: object): unknown[] =>
    Object.entries(record)
      .filter(([, value]) => value !== undefined)
      .sort();
  return [text, sorted(overrides), sorted(settings), problem.times, problem.dt];
}

export async function trainGauge(commission: Commission, options: Monitor & Checkpointing): Promise<GaugeFile> {
  const { problem, settings } = commission;
  const { compiled, scales } = problem;
  const target = await compiled.executable(networkOf(settings, compiled.description.modes.length), true);
  if (target.inputs.lowered.program.weightCount === 0) {
    throw new LindcError(
      "This model's equations have no noise, so there is no gauge to train. Run it with --gauge none.",
    );
  }
  const executable: Executable = { ...target, inputs: patchOf(target.inputs, scales.tuning, untilOf(problem)) };
  const plans = plansFor({
    settings,
    scales,
    until: untilOf(problem),
    patch: executable.inputs,
    targetSize: target.inputs.size,
  });
  const checkpoint = new Checkpoint<TrainerState>(
    ["training", identityOf(commission), executable.engine.backend],
    options,
  );
  let { attempt, descent: stored, best } = checkpoint.restored ?? { attempt: 0, descent: null, best: null };

  if (/^tfjs-(wasm|cpu)/.test(executable.engine.backend) && settings.iterations === undefined) {
    options.onNotice?.(
      "A full training takes hours on this back end, and about a minute on the native one. A gauge file runs on both.",
    );
  }

  for (; attempt < plans.length && !(best?.grade && passes(best.grade)); attempt++, stored = null) {
    if (best) {
      const reached = brief(best.check?.reliableUntil ?? 0, 6);
      options.onNotice?.(
        `The best gauge so far is reliable only to t = ${reached}. Training again with other constants.`,
      );
    }
    const plan = plans[attempt];
    const seed = attempt === 0 ? settings.seed : keyFor(settings.seed, "weights", attempt);
    const descent = new Descent(executable, plan, seed, stored);
    const state = (): TrainerState => ({ attempt, descent: descent.store(), best });
    while (!descent.isDone) {
      options.onProgress?.({ phase: "training", fraction: descent.fraction });
      await descent.iterate();
      checkpoint.offer(state);
    }
    const weights = [...descent.weights].map(Math.fround);
    const trainingWork =
      plan.iterations * plan.islands * plan.slots * plan.windows * plan.windowSteps * executable.inputs.size;
    const examined = await checkpoint.guard(state, () =>
      examine({ problem, plan, weights, seed, trainingWork }, options),
    );
    if (!best?.grade || (examined.grade && isBetter(examined.grade, best.grade)))
      best = { ...examined, loss: descent.loss };
    if (!examined.grade) break;
  }
  checkpoint.discard();
  const { grade: _, ...trained } = best as Candidate;
  return {
    format: GAUGE_FORMAT,
    signature: target.inputs.lowered.recipe.signature,
    trainedFor: trainedForOf(target.inputs),
    ...trained,
  };
}
