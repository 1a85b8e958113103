/** Races against QuTiP, which gets the fewest Fock levels and trajectories that reach the goal. */
import { fileURLToPath } from "node:url";
import { lattice } from "./cases.ts";
import { atLeast, type Curve, figure, type Line, launch, PYTHON, runLindc } from "./measure.ts";

const GOAL = 0.01;
const TRIAL_TRAJECTORIES = 12;
const TRIAL_LEVELS = 4;
const MOST_LEVELS = 12;
const SCRIPT = fileURLToPath(new URL("peers/ring.py", import.meta.url));

/** `solving` is the part of the seconds that went into the solver. */
function qutip(solver: string, levels: number, trajectories = 1): Curve & { seconds: number; solving: number } {
  const { seconds, output } = launch([PYTHON, SCRIPT, solver, `${levels}`, `${trajectories}`]);
  return { seconds, ...JSON.parse(output.slice(output.indexOf("{"))) };
}

/** The largest of some errors, each relative to n at its time after the start. */
const worst = (reference: Curve, errorAt: (output: number) => number): number =>
  Math.max(...reference.values.slice(1).map((value, before) => errorAt(before + 1) / value));

/**
 * mcsolve is timed on a few trajectories, and scaled to the number that the goal needs. mesolve is timed on a few levels,
 * and scaled by the size of the density matrix, which can only flatter it.
 */
function fasterSolver(reference: Curve): { seconds: number; details: string } {
  for (let levels = Math.ceil(2 + 2 * Math.max(...reference.values)); levels <= MOST_LEVELS; levels++) {
    const { values, errors, seconds, solving } = qutip("mcsolve", levels, TRIAL_TRAJECTORIES);
    if (worst(reference, (at) => Math.abs(values[at] - reference.values[at]) - 3 * errors[at]) > GOAL) continue;
    const growth = (worst(reference, (at) => errors[at]) / GOAL) ** 2;
    const jumps = seconds + solving * (growth - 1);
    const matrix = qutip("mesolve", TRIAL_LEVELS).solving * (levels / TRIAL_LEVELS) ** 8;
    const solver = jumps < matrix ? `mcsolve, ${Math.ceil(growth * TRIAL_TRAJECTORIES)} trajectories` : "mesolve";
    return { seconds: Math.min(jumps, matrix), details: `${solver}, ${levels} levels, scaled from a shorter run` };
  }
  throw new Error("lindc and QuTiP disagree on four sites");
}

/** The periodic 2 × 2 lattice is a ring of four sites. */
export function qutipRace(): Line[] {
  const model = lattice(2);
  const reference = runLindc(model, { trajectories: 1e5 }, 1);
  const ours = runLindc(model, { trajectories: 1000 });
  const error = worst(reference, (at) => Math.max(ours.errors[at], Math.abs(ours.values[at] - reference.values[at])));
  if (!(error <= GOAL)) throw new Error(`lindc is off by ${figure(100 * error)} % on four sites`);
  const theirs = fasterSolver(reference);
  const work = `Four driven sites (n up to ${figure(Math.max(...reference.values))}) to 1 % in n, against QuTiP`;
  const details = `${figure(ours.seconds)} s against ${figure(theirs.seconds)} s: ${theirs.details}`;
  return [atLeast(100, theirs.seconds / ours.seconds, work, details)];
}
