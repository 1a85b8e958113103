/** The exact solver from outside: what a model would cost, and its solution. */

import { setImmediate } from "node:timers/promises";
import { LindcError } from "../../core/errors.ts";
import { locateModes } from "../../core/phase-space.ts";
import type { Result } from "../../core/result.ts";
import type { Model } from "../../model/model.ts";
import { availableThreads } from "../../runtime/backends/threads.ts";
import { Interrupted, type Monitor } from "../../runtime/monitor.ts";
import { brief, largest, sum } from "../../runtime/numerics/numbers.ts";
import { System } from "../fock/system.ts";
import { ClassicalEquations } from "./branches.ts";
import { Machine } from "./density/machine.ts";
import { Dynamics } from "./dynamics.ts";
import { TimeMethod } from "./evolve.ts";
import { workOn } from "./forecast.ts";
import { Frame } from "./frame.ts";
import { type Guess, guessesFor } from "./guesses.ts";
import { TRACK_VECTORS } from "./integrator.ts";
import { runPilot } from "./pilot.ts";
import { type Problem, poseProblem } from "./problem.ts";
import { resultOf } from "./result.ts";
import { CONVERGED, Search } from "./search.ts";
import type { Method } from "./solution.ts";
import { OutOfReach, Room, raised, Spaces } from "./spaces.ts";
import { STEADY_VECTORS, SteadyMethod, steadyGuesses } from "./steady/steady.ts";
import { symmetriesOf } from "./symmetry.ts";

export { OutOfReach };

export interface SolveOptions extends Monitor {
  /** The most quanta in any one mode, with no displacement. By default the cutoffs are raised until the result has converged. */
  readonly cutoff?: number;
  /** The relative change at which a value has converged. By default 1e-5, or 1e-3 where more would be slow or too large. */
  readonly tolerance?: number;
  /** Solve for the steady state, and not in time. */
  readonly steady?: boolean;
  /** Modes, such as `a` or `a[3]`, whose Husimi and Wigner functions at the last time are wanted. */
  readonly phaseSpace?: string | readonly string[];
  /** By default all cores. The result does not depend on it. */
  readonly threads?: number;
  /** Gives up with `OutOfReach` rather than do more work than this. One core does about 1e9 in a second. */
  readonly mostWork?: number;
}

/** Milliseconds of work between looks at the signal. */
const SLICE = 100;

interface Plan {
  readonly problem: Problem;
  readonly method: Method;
  readonly spaces: Spaces;
  readonly guesses: readonly Guess[];
}

/** With too many modes, even one quantum has too many places to be. */
function systemOf(model: Model): System {
  const [system, room] = [new System(model), new Room(1, TRACK_VECTORS)];
  if (system.modeNames.length >= room.mostStates) throw room.tooLarge([...system.modeNames.map(() => 2), 2]);
  return system;
}

function planInTime(model: Model, system: System, times: readonly number[], { phaseSpace }: SolveOptions = {}): Plan {
  const dynamics = new Dynamics(model, system, times[times.length - 1]);
  const problem = poseProblem(model, system, dynamics, times, locateModes(model, phaseSpace));
  const [pilot, group] = [runPilot(dynamics), symmetriesOf(problem)];
  return {
    problem,
    method: new TimeMethod(problem, pilot),
    spaces: new Spaces(group, TRACK_VECTORS * (1 + 2 * problem.histories.length)),
    guesses: guessesFor(dynamics, pilot, group.leaders, problem.degree),
  };
}

function planSteady(model: Model, system: System, { onNotice, cutoff, phaseSpace }: SolveOptions): Plan {
  const dynamics = new Dynamics(model, system, 0);
  if (dynamics.signals.length > 0)
    throw new LindcError("A model that depends on t has no steady state to solve for. Write it in a rotating frame.");
  if (dynamics.jumps.length === 0) throw new LindcError("A model without dissipators has no one steady state.");
  const problem = poseProblem(model, system, dynamics, [0], locateModes(model, phaseSpace));
  if (problem.histories.length > 0) onNotice?.("Observables at several times have no value with --steady.");
  const [branches, group] = [new ClassicalEquations(dynamics).branchesAt(0), symmetriesOf(problem)];
  const spaces = new Spaces(group, STEADY_VECTORS);
  const guesses = steadyGuesses(dynamics, branches, group.leaders, problem.degree);
  const [{ needed }] = guesses;
  if (branches.length > 1) {
    const brightest = largest(branches.map((fields) => sum(fields.map(({ re, im }) => re * re + im * im))));
    const reason = `The classical equations have several branches, with up to ${brief(brightest)} quanta, and the steady state weighs them all.`;
    if (cutoff !== undefined && cutoff < largest(needed.slice(0, -1)))
      throw new LindcError(`${reason} That takes a cutoff of ${largest(needed.slice(0, -1))} or more.`);
    if (!spaces.at(new Frame(dynamics, problem.histories, [], false), needed))
      throw new OutOfReach(`${reason} ${spaces.room.tooLarge(needed).message}`);
  }
  const centre = branches.length === 1 ? group.leaders.map((leader) => branches[0][leader]) : [];
  return { problem, method: new SteadyMethod(problem, centre), spaces, guesses };
}

/** A guess at the work of the whole solution, without the clock; Infinity if the model does not fit in memory. */
export function exactWork(model: Model, times: readonly number[]): number {
  try {
    const { problem, method, spaces, guesses } = planInTime(model, systemOf(model), times);
    for (const { displaced, needed } of guesses) {
      const frame = new Frame(problem.dynamics, problem.histories, displaced, true);
      const space = spaces.at(frame, needed);
      if (!space) continue;
      const last =
        spaces.at(
          frame,
          raised(space.basis, () => true),
        ) ?? space;
      const tracks = 1 + 2 * problem.histories.length;
      return 3 * tracks * method.evaluations * workOn(last, frame);
    }
  } catch (error) {
    if (!(error instanceof OutOfReach)) throw error;
  }
  return Number.POSITIVE_INFINITY;
}

/** With `steady` the result has one row, at time 0. */
export async function solveExactly(model: Model, times: readonly number[], options: SolveOptions): Promise<Result> {
  const { cutoff, tolerance, steady = false, mostWork = Number.POSITIVE_INFINITY, signal, onProgress } = options;
  const system = systemOf(model);
  const { problem, method, spaces, guesses } = steady
    ? planSteady(model, system, options)
    : planInTime(model, system, times, options);
  const machine = new Machine(options.threads ?? availableThreads());
  try {
    const search = new Search(problem, method, spaces, machine, tolerance);
    const steps = cutoff === undefined ? search.converge(guesses) : search.fixed(cutoff);
    for (let pause = performance.now() + SLICE; !signal?.aborted; ) {
      const step = steps.next();
      if (step.done) {
        const result = resultOf(model, system, problem, step.value, steady);
        if (result.trust.reasons.length === 0 && step.value.tolerance > (tolerance ?? CONVERGED.fine))
          options.onNotice?.(
            `The values have converged to ${step.value.tolerance} only. More digits would be slow; --tolerance asks for them.`,
          );
        return result;
      }
      if (machine.work > mostWork) throw new OutOfReach("The exact solution takes more work than it was allowed.");
      if (performance.now() < pause) continue;
      onProgress?.({ phase: `solving with ${step.value.states} states`, fraction: step.value.fraction });
      await setImmediate();
      pause = performance.now() + SLICE;
    }
    throw new Interrupted();
  } finally {
    machine.close();
  }
}
