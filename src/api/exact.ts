import { setImmediate } from "node:timers/promises";
import type { ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import type { Result } from "../core/result.ts";
import { DEFAULT_UNTIL, defaultEvery, outputTimes } from "../core/times.ts";
import { loadModel } from "../model/load.ts";
import { checkSettings } from "../model/settings.ts";
import type { Monitor } from "../runtime/monitor.ts";
import { Interrupted } from "../runtime/monitor.ts";
import { MOST_STATES } from "../verify/exact/basis.ts";
import { poseProblem } from "../verify/exact/problem.ts";
import { resultOf } from "../verify/exact/result.ts";
import { Search, tooLarge } from "../verify/exact/search.ts";
import { System } from "../verify/fock/system.ts";

export { type ComparedSeries, compareWithExact, type ExactComparison } from "../verify/exact/comparison.ts";

export interface ExactOptions extends Monitor {
  readonly until?: number;
  readonly every?: number;
  /** The most quanta in any one mode. By default the cutoffs are raised until the result has converged. */
  readonly cutoff?: number;
}

/** Milliseconds of work between looks at the signal. */
const SLICE = 100;

/** Solves the master equation in a Fock basis. */
export async function exact(source: ModelSource, options: ExactOptions = {}): Promise<Result> {
  const { cutoff, signal, onProgress } = options;
  checkSettings("simulate", options);
  if (cutoff !== undefined && !(Number.isSafeInteger(cutoff) && cutoff >= 1)) {
    throw new UsageError(`--cutoff must be a whole number from 1 up, not ${cutoff}`);
  }
  const model = loadModel(source, { until: options.until });
  const until = options.until ?? model.simulate.until ?? DEFAULT_UNTIL;
  const times = outputTimes(until, options.every ?? model.simulate.every ?? defaultEvery(until));
  const system = new System(model);
  // With this many modes, even one quantum has too many places to be.
  if (system.modeNames.length >= MOST_STATES) throw tooLarge([...system.modeNames.map(() => 2), 2]);
  const problem = poseProblem(model, system, times);
  const search = new Search(problem);
  const steps = cutoff === undefined ? search.converge() : search.fixed(cutoff);
  for (let pause = performance.now() + SLICE; !signal?.aborted; ) {
    const step = steps.next();
    if (step.done) return resultOf(model, system, problem, step.value);
    if (performance.now() < pause) continue;
    onProgress?.({ phase: `solving with ${step.value.states} states`, fraction: step.value.time / until });
    await setImmediate();
    pause = performance.now() + SLICE;
  }
  throw new Interrupted();
}
