/** Solves again and again, with higher cutoffs and finer steps, until the observables stop changing. */
import { LindcError } from "../../core/errors.ts";
import { brief, largest } from "../../runtime/numerics/numbers.ts";
import { type Cutoffs, logStateCount } from "./basis.ts";
import {
  CROWDING,
  doubtOf,
  extrapolated,
  harmlessCrowding,
  largestChange,
  type Row,
  rowsOf,
  type Standard,
  unsettledCount,
} from "./convergence.ts";
import { Layout } from "./density/layout.ts";
import type { Machine } from "./density/machine.ts";
import { logStatesNeeded, pastCrowdedEdges, workOn, workToEmptyEdges } from "./forecast.ts";
import { Frame } from "./frame.ts";
import type { Guess } from "./guesses.ts";
import type { Accuracy } from "./integrator.ts";
import { Lindbladian } from "./lindbladian.ts";
import type { Problem } from "./problem.ts";
import type { Method, Request, Solution } from "./solution.ts";
import { type OutOfReach, raised, type Space, type Spaces } from "./spaces.ts";

/** The change that is left in a converged value. The second serves where the next basis is too large or too slow. */
export const CONVERGED = { fine: 1e-5, coarse: 1e-3 };
/** The error of a step in the first solution. */
const FIRST_TOLERANCE = 3e-7;
/** A result that still changes after this many solutions with empty edges is rounding error. */
const MOST_REFINEMENTS = 3;
const SMALLEST_FLOOR = 1e-30;
/** Each basis has so many times the states of the last, so that the change is a fair measure of the error. */
const GROWTH = { complete: 1.3, abandoned: 1.6 };
/** Too little to share among frames; the most for a frame that is not expected to converge; too much for more digits. */
const WORK = { slight: 3e7, hopeless: 3e9, slow: 3e10 };
/** The first frame may take this many times the work of another, until that has a solution to show. */
const PREFERENCE = 2;
/** Work already done counts this much against a frame, so that one whose forecasts keep failing gives way. */
const SUNK = 0.3;

export interface Outcome extends Standard {
  /** The last, which may not have reached the later rows. */
  readonly solution: Solution;
  readonly rows: readonly Row[];
  /** What would mend rows that have not converged. */
  readonly advice: string;
}

export interface Step {
  readonly states: number;
  readonly fraction: number;
}

const ADVICE = {
  cutoff: "Raise --cutoff, or leave it out to have it raised until the result has converged.",
  precision: "Finer steps do not help: the value is lost in rounding errors.",
};

/** The search in one frame. */
interface Attempt {
  readonly frame: Frame;
  /** The next to solve on. */
  space: Space;
  accuracy: Accuracy;
  reference: Solution | null;
  /** So many output times are solved for. The later ones have converged, and keep their rows. */
  outputs: number;
  rows: readonly Row[];
  refinements: number;
  /** Whether the basis that it is expected to need fits. */
  isHopeful: boolean;
  /** The work that it has done, and that its next and its last solution should take. */
  spent: number;
  next: number;
  last: number;
}

/** The steps get finer each time as well, so that the change between two solutions includes their error. */
const refined = ({ tolerance }: Accuracy, resolution: number, isCrowded: boolean): Accuracy => ({
  tolerance: tolerance / (isCrowded ? 2.5 : 30),
  floor: Math.max(resolution, SMALLEST_FLOOR),
});

export class Search {
  /** The best that has not converged, and why a frame gave nothing. */
  private best: Outcome | null = null;
  private refusal: { readonly size: number; readonly error: OutOfReach } | null = null;
  /** One frame has ended in rounding errors, so there is little hope for the others. */
  private isRounding = false;
  private readonly goal: typeof CONVERGED;

  constructor(
    private readonly problem: Problem,
    private readonly method: Method,
    private readonly spaces: Spaces,
    private readonly machine: Machine,
    tolerance?: number,
  ) {
    this.goal = tolerance === undefined ? CONVERGED : { fine: tolerance, coarse: tolerance };
  }

  /** The frame that should finish with the least work goes next, so a wrong first guess costs time but not the answer. */
  *converge(guesses: readonly Guess[]): Generator<Step, Outcome> {
    const open = new Map<Guess, Attempt | null>(guesses.map((guess) => [guess, null]));
    const shareOf = (guess: Guess): number =>
      guess === guesses[0] && !guesses.slice(1).some((other) => open.get(other)?.reference) ? PREFERENCE : 1;
    const costOf = (guess: Guess): number => {
      const { spent = 0, next = 0, last = 0 } = open.get(guess) ?? {};
      return (SUNK * spent + Math.max(next, last)) / shareOf(guess) + (guess === guesses[0] ? 0 : WORK.slight);
    };
    while (open.size > 0) {
      const [guess, rival] = [...open.keys()].sort((a, b) => costOf(a) - costOf(b));
      const attempt = open.get(guess);
      if (!attempt) {
        const opened = this.open(guess);
        if (opened) open.set(guess, opened);
        else open.delete(guess);
        continue;
      }
      const allowance = rival
        ? Math.max(4 * attempt.next, shareOf(guess) * (costOf(rival) + WORK.slight) - SUNK * attempt.spent)
        : Number.POSITIVE_INFINITY;
      const state = yield* this.advance(attempt, allowance);
      if (state === "ended") open.delete(guess);
      else if (state !== "open") return state;
    }
    if (this.best) return this.best;
    throw this.refusal?.error;
  }

  /** The same cutoff for every mode. It is checked against a lower one and, if that differs, against a higher one. */
  *fixed(cutoff: number): Generator<Step, Outcome> {
    const { dynamics, histories, degree, times } = this.problem;
    const { spaces, goal } = this;
    const highest = largest(dynamics.initial.map(({ lowest }) => lowest));
    if (highest > cutoff) throw new LindcError(`A cutoff of ${cutoff} leaves out the initial state fock(${highest}).`);
    const frame = new Frame(dynamics, histories, [], false);
    const cutoffs = [...dynamics.initial.map(() => cutoff), cutoff * dynamics.initial.length];
    const space = spaces.at(frame, cutoffs);
    if (!space) throw spaces.room.tooLarge(cutoffs);
    const { isCut } = space.basis;
    const below = spaces.below(frame, space.basis);
    const solveOn = (each: Space, accuracy: Accuracy) =>
      this.solve(frame, each, { accuracy, outputs: times.length, mostCrowding: Number.POSITIVE_INFINITY });
    let accuracy = refined(this.firstAccuracy(), this.method.floor, true);
    const lower = below && (yield* solveOn(below, accuracy));
    accuracy = refined(accuracy, lower?.resolution ?? 0, false);
    const solution = yield* solveOn(space, accuracy);
    const standard = { tolerance: goal.fine, mostVisits: this.method.mostVisits(solution) };
    const checked = { ...standard, solution, rows: rowsOf(solution, lower), advice: ADVICE.cutoff };
    const isConverged = unsettledCount(checked.rows, standard) === 0 && cutoff > degree;
    const higher = isConverged ? null : spaces.grow(frame, space, () => true, GROWTH.complete);
    if (!higher) return checked;
    const reference = yield* solveOn(higher, refined(accuracy, solution.resolution, isCut));
    return { ...checked, rows: rowsOf(solution, reference), advice: isCut ? ADVICE.cutoff : ADVICE.precision };
  }

  private firstAccuracy(): Accuracy {
    const tolerance = FIRST_TOLERANCE * Math.min(10, this.goal.fine / CONVERGED.fine);
    return { tolerance, floor: Math.max(this.method.floor, SMALLEST_FLOOR) };
  }

  /** Where the pilot's cutoffs do not fit, the pilot may be wrong, and a little work goes into finding out. */
  private open(guess: Guess): Attempt | null {
    const frame = new Frame(this.problem.dynamics, this.problem.histories, guess.displaced, this.method.isMoving);
    const isHopeful = this.spaces.at(frame, guess.needed) !== null;
    const space = this.spaces.at(frame, isHopeful ? guess.first : guess.least);
    if (!isHopeful) this.refuse(guess.needed);
    if (!space) return null;
    const work = { spent: 0, next: this.method.evaluations * workOn(space, frame), last: 0 };
    return {
      frame,
      space,
      accuracy: this.firstAccuracy(),
      reference: null,
      outputs: this.problem.times.length,
      rows: [],
      refinements: 0,
      isHopeful,
      ...work,
    };
  }

  /** Solves once more, unless that takes more than the allowance. */
  private *advance(attempt: Attempt, allowance: number): Generator<Step, Outcome | "open" | "ended"> {
    const isHopeful = attempt.isHopeful && !this.isRounding;
    if (!isHopeful && attempt.spent + attempt.next > WORK.hopeless) return "ended";
    const start = this.machine.work;
    const { frame, space, accuracy, outputs } = attempt;
    const steps = this.solve(frame, space, { accuracy, outputs, mostCrowding: CROWDING.hopeless });
    for (let step = steps.next(); ; step = steps.next()) {
      const work = this.machine.work - start;
      if (step.done) {
        attempt.spent += work;
        const solution = step.value;
        return solution.abandonedAt === null
          ? yield* this.judge(attempt, solution, work)
          : this.restart(attempt, solution, work);
      }
      yield step.value;
      if (work <= (isHopeful ? allowance : Math.min(allowance, WORK.hopeless))) continue;
      attempt.spent += work;
      attempt.next = work / Math.max(step.value.fraction, 1e-3);
      return "open";
    }
  }

  /** After a solution that was abandoned. */
  private restart(attempt: Attempt, solution: Solution, work: number): "open" | "ended" {
    const { crowding, abandonedAt } = solution;
    const when = abandonedAt ? `by t = ${brief(abandonedAt)} ` : "";
    const { frame, space } = attempt;
    const isChosen = (k: number): boolean => crowding[k] > CROWDING.negligible;
    const larger = this.spaces.grow(frame, space, isChosen, GROWTH.abandoned);
    if (!larger) {
      this.refuse(raised(space.basis, isChosen), when);
      return "ended";
    }
    const next = Math.max(work / workOn(space, frame), this.method.evaluations) * workOn(larger, frame);
    const needed = pastCrowdedEdges(solution);
    if (next > WORK.hopeless && !this.spaces.at(frame, needed)) {
      this.refuse(needed, when);
      return "ended";
    }
    [attempt.space, attempt.reference, attempt.next, attempt.last] = [larger, null, next, 3 * next];
    return "open";
  }

  /** After a complete solution: ends the search, or chooses the next basis and how far to solve on it. */
  private *judge(attempt: Attempt, solution: Solution, work: number): Generator<Step, Outcome | "open" | "ended"> {
    const { frame, space, accuracy, outputs } = attempt;
    const { spaces, goal } = this;
    const { crowding, visits, resolution } = solution;
    const mostVisits = this.method.mostVisits(solution);
    const rowsAgainst = (reference: Solution | null) => [
      ...rowsOf(solution, reference),
      ...attempt.rows.slice(outputs),
    ];
    const fine = {
      solution,
      rows: rowsAgainst(attempt.reference),
      tolerance: goal.fine,
      mostVisits,
      advice: ADVICE.precision,
    };
    const unsettled = unsettledCount(fine.rows, fine);
    if (unsettled === 0) return fine;
    const isRoomy = largest(crowding) < CROWDING.negligible;
    if (isRoomy && largest(visits) <= mostVisits && ++attempt.refinements > MOST_REFINEMENTS) {
      this.keep(fine);
      this.isRounding = true;
      return "ended";
    }
    const least = harmlessCrowding(solution, attempt.reference, goal.fine);
    const isChosen = (k: number): boolean => crowding[k] > least || visits[k] > mostVisits;
    const larger = spaces.grow(frame, space, isChosen, GROWTH.complete);
    const below = larger || attempt.reference ? null : spaces.below(frame, space.basis);
    const rougher = { accuracy: { ...accuracy, tolerance: 2.5 * accuracy.tolerance }, outputs, mostCrowding: 1 };
    const reference = below ? yield* this.solve(frame, below, rougher) : attempt.reference;
    const rows = rowsAgainst(reference);
    const coarseRows = goal.coarse > goal.fine ? rows.map(extrapolated) : rows;
    const logStates = reference
      ? logStatesNeeded(solution, reference, largestChange(coarseRows) / goal.coarse)
      : logStateCount(raised(space.basis, isChosen));
    const advice = `It would need ${spaces.room.describeNeed(logStates)}; use fewer sites or quanta, or \`lindc run\`.`;
    const coarse = { solution, rows: coarseRows, tolerance: goal.coarse, mostVisits, advice };
    const { times } = this.problem;
    const workFor = (count: number): number =>
      larger
        ? ((work * workOn(larger, frame)) / workOn(space, frame)) * (times[count - 1] / times[outputs - 1] || 1)
        : Number.POSITIVE_INFINITY;
    const wanted =
      unsettled > outputs || workFor(unsettled) > WORK.slow ? unsettledCount(coarseRows, coarse) : unsettled;
    if (wanted === 0) return coarse;
    this.keep(coarse);
    if (!larger) return "ended";
    attempt.isHopeful = reference ? 10 ** logStates <= spaces.room.mostStates : attempt.isHopeful;
    attempt.accuracy = refined(accuracy, resolution, !isRoomy);
    attempt.outputs = Math.min(wanted, outputs);
    attempt.next = workFor(attempt.outputs);
    attempt.last = Math.min(workToEmptyEdges(solution, space, work), Math.max(WORK.slow, 10 * attempt.next));
    [attempt.space, attempt.reference, attempt.rows] = [larger, solution, rows];
    return "open";
  }

  /** The better result is the one that is reliable for longer, and then the one that changes less. */
  private keep(outcome: Outcome): void {
    const lead = (each: Outcome): number => {
      const reliable = each.rows.findIndex((row) => doubtOf(row, each));
      return (reliable < 0 ? each.rows.length : reliable) + 1 / (2 + largestChange(each.rows));
    };
    if (!this.best || lead(outcome) >= lead(this.best)) this.best = outcome;
  }

  /** The refusal names the smallest need of any frame. */
  private refuse(cutoffs: Cutoffs, when = ""): void {
    const size = logStateCount(cutoffs);
    if (!this.refusal || size < this.refusal.size)
      this.refusal = { size, error: this.spaces.room.tooLarge(cutoffs, when) };
  }

  private *solve(frame: Frame, { basis, orbits }: Space, request: Request): Generator<Step, Solution> {
    this.machine.clear();
    const lindbladian = new Lindbladian(frame, new Layout(this.machine, basis, orbits), this.spaces.group);
    const steps = this.method.solve(lindbladian, request);
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      yield { states: basis.states.length, fraction: step.value };
    }
  }
}
