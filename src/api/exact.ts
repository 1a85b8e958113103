import type { ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import type { Result } from "../core/result.ts";
import { DEFAULT_UNTIL, defaultEvery, outputTimes } from "../core/times.ts";
import { loadModel } from "../model/load.ts";
import { checkSettings } from "../model/settings.ts";
import { type SolveOptions, solveExactly } from "../verify/exact/solve.ts";

export { type ComparedSeries, compareWithExact, type ExactComparison } from "../verify/exact/comparison.ts";

export interface ExactOptions extends SolveOptions {
  readonly until?: number;
  readonly every?: number;
}

/** Solves the master equation in a Fock basis. */
export async function exact(source: ModelSource, options: ExactOptions = {}): Promise<Result> {
  const { cutoff } = options;
  if (source.edited) {
    throw new UsageError(
      `The exact solver knows only the model's operators, so it cannot follow the edit to ${source.edited.files.join(" and ")}. ` +
        "Make the same change in the model to compare with it.",
    );
  }
  checkSettings("simulate", options);
  if (cutoff !== undefined && !(Number.isSafeInteger(cutoff) && cutoff >= 1)) {
    throw new UsageError(`--cutoff must be a whole number from 1 up, not ${cutoff}`);
  }
  const model = loadModel(source, { until: options.until });
  const until = options.until ?? model.simulate.until ?? DEFAULT_UNTIL;
  return solveExactly(model, outputTimes(until, options.every ?? model.simulate.every ?? defaultEvery(until)), options);
}
