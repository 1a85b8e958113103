/** Work goes on from a checkpoint only on the back end that made it, since back ends round differently. */

import { LindcError } from "../../core/errors.ts";
import type { Outputs } from "../../core/recipe.ts";
import type { Monitor } from "../monitor.ts";
import { Checkpoint, type CheckpointPlan, hasCheckpoint } from "../storage/checkpoint.ts";
import { BACKEND_NAMES, type BackendName } from "./engine.ts";

export class MadeOnOtherBackend extends LindcError {
  constructor(
    readonly backend: BackendName,
    readonly purpose: keyof Outputs,
  ) {
    super(`The checkpoint of this ${purpose} was made on ${backend}. Resume it with --backend ${backend}.`);
  }
}

/** `jobOn` gives the identity that the work has on a back end. */
export function checkpointOn<State>(
  { backend, purpose }: Pick<MadeOnOtherBackend, "backend" | "purpose">,
  jobOn: (backend: BackendName) => unknown,
  plan: CheckpointPlan,
  monitor: Monitor,
): Checkpoint<State> {
  if (plan.resume && plan.onAnyBackend) {
    const maker = [backend, ...BACKEND_NAMES].find((name) => hasCheckpoint(jobOn(name), plan)) ?? backend;
    if (maker !== backend) throw new MadeOnOtherBackend(maker, purpose);
  }
  return new Checkpoint(jobOn(backend), plan, monitor);
}
