/** The exact solver from outside: what a model would cost, and its solution. */
import { setImmediate } from "node:timers/promises";
import type { Result } from "../../core/result.ts";
import type { Model } from "../../model/model.ts";
import { Interrupted, type Monitor } from "../../runtime/monitor.ts";
import { System } from "../fock/system.ts";
import { logStateCount, MOST_STATES } from "./basis.ts";
import { poseProblem } from "./problem.ts";
import { resultOf } from "./result.ts";
import { firstCutoffs, OutOfReach, Search, tooLarge } from "./search.ts";

export interface SolveOptions extends Monitor {
  /** The most quanta in any one mode. By default the cutoffs are raised until the result has converged. */
  readonly cutoff?: number;
  /** Gives up with `OutOfReach` rather than do more work than this. One core does about 1e9 in a second. */
  readonly mostWork?: number;
}

/** Milliseconds of work between looks at the signal. */
const SLICE = 100;

const workOfStep = (states: number): number => 2e4 + 150 * states ** 2;

/** A guess at the work of the whole solution, without the clock; Infinity if the model does not fit in memory. */
export function exactWork(model: Model, times: readonly number[]): number {
  const system = new System(model);
  if (system.modeNames.length >= MOST_STATES) return Number.POSITIVE_INFINITY;
  const states = 10 ** logStateCount(firstCutoffs(poseProblem(model, system, times)).map((cutoff) => cutoff + 4));
  return states > MOST_STATES ? Number.POSITIVE_INFINITY : 1000 * workOfStep(states);
}

export async function solveExactly(model: Model, times: readonly number[], options: SolveOptions): Promise<Result> {
  const { cutoff, mostWork = Number.POSITIVE_INFINITY, signal, onProgress } = options;
  const system = new System(model);
  // With this many modes, even one quantum has too many places to be.
  if (system.modeNames.length >= MOST_STATES) throw tooLarge([...system.modeNames.map(() => 2), 2]);
  const problem = poseProblem(model, system, times);
  const search = new Search(problem);
  const steps = cutoff === undefined ? search.converge() : search.fixed(cutoff);
  for (let pause = performance.now() + SLICE, work = 0; !signal?.aborted; ) {
    const step = steps.next();
    if (step.done) return resultOf(model, system, problem, step.value);
    work += workOfStep(step.value.states);
    if (work > mostWork) throw new OutOfReach("The exact solution takes more work than it was allowed.");
    if (performance.now() < pause) continue;
    onProgress?.({
      phase: `solving with ${step.value.states} states`,
      fraction: step.value.time / times[times.length - 1],
    });
    await setImmediate();
    pause = performance.now() + SLICE;
  }
  throw new Interrupted();
}
