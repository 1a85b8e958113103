/** Trains a gauge, validates it on fresh noise, and tries the next preset if it fails or is spiky. */

import { identityBeyondText, type TrainSettings } from "../../../core/description.ts";
import { LindcError } from "../../../core/errors.ts";
import { checkpointOn } from "../../backends/checkpoint.ts";
import type { Monitor } from "../../monitor.ts";
import { brief } from "../../numerics/numbers.ts";
import { keyFor } from "../../numerics/random.ts";
import type { CheckpointPlan } from "../../storage/checkpoint.ts";
import { sortedEntries } from "../../storage/fingerprint.ts";
import { GAUGE_FORMAT, type GaugeFile } from "../../storage/gauge.ts";
import { trainedForOf } from "../compatibility.ts";
import type { SdeProblem } from "../integrators.ts";
import { isBetter, isFinal, passes, type Validation } from "../validation.ts";
import { Descent, type DescentState } from "./descent.ts";
import { patchOf } from "./patch.ts";
import { networkOf, plansFor } from "./presets.ts";
import { type Candidate, selectResampling } from "./selection.ts";

export interface TrainingRequest {
  /** What these leave open, each preset fills in. */
  readonly settings: TrainSettings & { readonly seed: number };
  readonly checkpoint: CheckpointPlan;
}

interface TrainerState {
  readonly attempt: number;
  readonly descent: DescentState | null;
  readonly best: (Candidate & Pick<GaugeFile, "loss">) | null;
}

/** Everything that a trained gauge depends on. Released checkpoints hold its hash, so its form must not change. */
export function identityOfTraining({ compiled, times, fixedDt }: SdeProblem, { settings }: TrainingRequest): unknown {
  const { text, overrides = {} } = compiled.description.source;
  return [
    text,
    sortedEntries(overrides),
    sortedEntries(settings),
    times,
    fixedDt,
    ...identityBeyondText(compiled.description.source),
  ];
}

export async function trainGauge(problem: SdeProblem, request: TrainingRequest, monitor: Monitor): Promise<GaugeFile> {
  const { settings } = request;
  const network = networkOf(settings, problem.compiled.description.modes.length);
  const { inputs, engine } = await problem.compiled.executable(network, "training");
  if (inputs.lowered.program.weightCount === 0) {
    throw new LindcError(
      "This model's equations have no noise, so there is no gauge to train. Run it with --gauge none.",
    );
  }
  const patch = patchOf(inputs, problem.constants, problem.until);
  const plans = plansFor({ settings, problem, network, patch, targetSize: inputs.size });
  const checkpoint = checkpointOn<TrainerState>(
    { backend: engine.backend, purpose: "training" },
    (backend) => ["training", identityOfTraining(problem, request), backend],
    request.checkpoint,
    monitor,
  );
  let { attempt, descent: stored, best } = checkpoint.restored ?? { attempt: 0, descent: null, best: null };

  if (/^tfjs-(wasm|cpu)/.test(engine.backend) && settings.iterations === undefined) {
    monitor.onNotice?.(
      "A full training takes hours on this back end, and minutes on wasm or native. A gauge file runs on any.",
    );
  }

  // A gauge that is only spiky gets one more attempt. A large lattice always has spikes, and is dear to train.
  const ifSpiky = plans[0].constants.network.gate > 0 ? 1 : Math.min(2, plans.length);
  // With roots in the noise, a training can settle on a poor gauge that only a better one shows up.
  const fewest = inputs.lowered.recipe.hasRoots ? ifSpiky : 1;
  const attemptsFor = (grade: Validation): number => (isFinal(grade) ? fewest : passes(grade) ? ifSpiky : plans.length);
  for (; !best || (best.grade && attempt < attemptsFor(best.grade)); attempt++, stored = null) {
    if (best?.grade) {
      const reached = brief(best.check?.reliableUntil ?? 0, 6);
      const doubt = best.grade.isSpiky ? "leaves spikes in the errors" : "may not be the best there is";
      const fault = passes(best.grade) ? doubt : `is reliable only to t = ${reached}`;
      monitor.onNotice?.(`The best gauge so far ${fault}. Training again with other constants.`);
    }
    const plan = plans[attempt];
    const seed = attempt === 0 ? settings.seed : keyFor(settings.seed, "weights", attempt);
    const descent = new Descent({ inputs: patch, engine }, plan, seed, stored);
    const state = (): TrainerState => ({ attempt, descent: descent.store(), best });
    while (!descent.isDone) {
      monitor.onProgress?.({ phase: "training", fraction: descent.fraction });
      await descent.iterate();
      checkpoint.offer(state);
    }
    const weights = [...descent.weights].map(Math.fround);
    const cost = plan.iterations * plan.islands * plan.slots * plan.windows * plan.windowSteps * patch.size;
    const candidate = await checkpoint.guard(state, () =>
      selectResampling(problem, { plan, weights, seed, cost }, monitor),
    );
    if (!best?.grade || (candidate.grade && isBetter(candidate.grade, best.grade)))
      best = { ...candidate, loss: descent.loss };
    if (!candidate.grade) break;
  }
  checkpoint.discard();
  const { grade: _, ...trained } = best;
  return {
    format: GAUGE_FORMAT,
    signature: inputs.lowered.recipe.signature,
    trainedFor: trainedForOf(inputs),
    ...trained,
  };
}
