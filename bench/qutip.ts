/** Races against QuTiP, which gets the fewest Fock levels and trajectories that reach the goal. */
import { fileURLToPath } from "node:url";
import { type Case, lattice } from "./cases.ts";
import { atLeast, type Curve, figure, type Line, launch, PYTHON, runLindc, TooSlow } from "./measure.ts";

const GOAL = 0.01;
const TRIAL_TRAJECTORIES = 6;
const SCRIPT = fileURLToPath(new URL("peers/ring.py", import.meta.url));

function qutip(model: Case, solver: string, levels: number, trajectories: number, mostSeconds?: number) {
  const words = [PYTHON, SCRIPT, solver, levels, trajectories, model.overrides.F].map(String);
  const { seconds, output } = launch(words, { mostSeconds });
  return { seconds, ...(JSON.parse(output.slice(output.indexOf("{"))) as Curve) };
}

/** The largest of some errors, each relative to n at its time after the start. */
const worst = (reference: Curve, errorAt: (output: number) => number): number =>
  Math.max(...reference.values.slice(1).map((value, before) => errorAt(before + 1) / value));

function fasterSolver(model: Case, reference: Curve): { seconds: number; details: string } {
  for (let levels = Math.ceil(2 + 2 * Math.max(...reference.values)); ; levels++) {
    const { values, errors } = qutip(model, "mcsolve", levels, TRIAL_TRAJECTORIES);
    if (worst(reference, (at) => Math.abs(values[at] - reference.values[at]) - 2 * errors[at]) > GOAL) continue;
    const trajectories = Math.max(
      2,
      Math.ceil(TRIAL_TRAJECTORIES * (worst(reference, (at) => errors[at]) / GOAL) ** 2),
    );
    const { seconds } = qutip(model, "mcsolve", levels, trajectories);
    try {
      return { seconds: qutip(model, "mesolve", levels, 1, seconds).seconds, details: `mesolve, ${levels} levels` };
    } catch (error) {
      if (!(error instanceof TooSlow)) throw error;
      return { seconds, details: `mcsolve, ${levels} levels, ${trajectories} trajectories` };
    }
  }
}

/** The periodic 2 × 2 lattice is a ring of four sites. */
export function qutipRace(): Line[] {
  const model = lattice(2);
  const reference = runLindc(model, { trajectories: 1e5 }, 1);
  const ours = runLindc(model, { trajectories: 1000 });
  const error = worst(reference, (at) => Math.max(ours.errors[at], Math.abs(ours.values[at] - reference.values[at])));
  if (!(error <= GOAL)) throw new Error(`lindc is off by ${figure(100 * error)} % on four sites`);
  const theirs = fasterSolver(model, reference);
  const work = `Four driven sites (n up to ${figure(Math.max(...reference.values))}) to 1 % in n, against QuTiP`;
  const details = `${figure(ours.seconds)} s against ${figure(theirs.seconds)} s: ${theirs.details}`;
  return [atLeast(100, theirs.seconds / ours.seconds, work, details)];
}
