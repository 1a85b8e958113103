/** Guesses at the sizes and the work that lie ahead. They steer the search, and decide nothing about a result. */
import { clamp, largest } from "../../runtime/numerics/numbers.ts";
import { type Basis, type Cutoffs, logStateCount } from "./basis.ts";
import { CROWDING } from "./convergence.ts";
import type { Frame } from "./frame.ts";
import type { Solution } from "./solution.ts";
import type { Space } from "./spaces.ts";

/** The crowding at which results have usually converged. */
const EMPTY_EDGE = 1e-7;
const MOST_ROUNDS = 10;

/** Of evaluating the equation once. */
const evaluationWork = (states: number, orbits: number, { moves }: Frame): number =>
  1500 + states * (orbits + 10) * (4 + 0.4 * Math.min(moves.length, 40));

export const workOn = ({ basis, orbits }: Space, frame: Frame): number =>
  evaluationWork(basis.states.length, orbits.leaders.length, frame);

/** The decimal logarithm of the factor by which other cutoffs would multiply the states. */
const logGrowth = ({ cutoffs }: Basis, others: Cutoffs): number => logStateCount(others) - logStateCount(cutoffs);

/** After a solution was abandoned: the least cutoffs that could do, even if the state grew no further. */
export const pastCrowdedEdges = ({ basis, crowding }: Solution): Cutoffs =>
  basis.cutoffs.map((cutoff, k) => Math.ceil(cutoff + (crowding[k] > CROWDING.suspect ? 2 : 1) * Math.sqrt(cutoff)));

/** The work of the last solution, if the populations fall exponentially with the number of quanta. */
export function workToEmptyEdges({ basis, crowding, frame }: Solution, space: Space, work: number): number {
  const needed = basis.cutoffs.map((cutoff, k) =>
    Math.ceil(cutoff * Math.max(1, Math.log(EMPTY_EDGE) / Math.log(crowding[k])) ** 0.7),
  );
  const growth = 10 ** logGrowth(basis, needed);
  return (
    (work * evaluationWork(growth * basis.states.length, growth * space.orbits.leaders.length, frame)) /
    workOn(space, frame)
  );
}

/** The decimal logarithm of the states at which errors `excess` times too large should be gone, if they fall as the edges empty. */
export function logStatesNeeded(solution: Solution, reference: Solution, excess: number): number {
  const { basis } = solution;
  const fall = Math.log(largest(reference.crowding) / largest(solution.crowding));
  const rounds = fall > 0 && Number.isFinite(excess) ? clamp(Math.log(excess) / fall, 0, MOST_ROUNDS) : 0;
  const needed = basis.cutoffs.map(
    (cutoff, k) => cutoff + Math.round(rounds * Math.abs(cutoff - reference.basis.cutoffs[k])),
  );
  return Math.log10(basis.states.length) + logGrowth(basis, needed);
}
