/** Solves again and again, with higher cutoffs and finer steps, until the observables stop changing. */
import { abs, type Complex, isFiniteNumber, subtract } from "../../core/complex.ts";
import { LindcError } from "../../core/errors.ts";
import { type Basis, type Cutoffs, FockSpace, logStateCount, MOST_STATES } from "./basis.ts";
import { evolve, type Solution } from "./evolve.ts";
import type { Accuracy } from "./integrator.ts";
import type { Problem } from "./problem.ts";

/** A value has converged when it changes by less than this, relative to its size if that is above 1. */
export const CONVERGED = 1e-5;
/** Populations of an edge: too small to matter, too large to believe the result, and too large to go on. */
const CROWDING = { negligible: 1e-9, suspect: 1e-3, hopeless: 2e-2 };
const TOLERANCE = { first: 1e-6, whileGrowing: 1e-8 };
/** A result that still changes after this many solutions with empty edges is rounding error. */
const MOST_REFINEMENTS = 3;
const SMALLEST_FLOOR = 1e-30;
/** Each basis has at least this many times the states of the last, so that the change is a fair measure of the error. */
const GROWTH = 1.3;

export interface Outcome {
  readonly solution: Solution;
  /** The solution that its errors are measured against. */
  readonly reference: Solution | null;
  /** What would have kept an unconverged solution from improving. */
  readonly limit: "cutoff" | "size" | "precision";
}

export interface Step {
  readonly states: number;
  readonly time: number;
}

export function hasSettled(value: Complex, other: Complex): boolean {
  if (!isFiniteNumber(value) || !isFiniteNumber(other)) return isFiniteNumber(value) === isFiniteNumber(other);
  return abs(subtract(value, other)) <= CONVERGED * Math.max(1, abs(value));
}

/** The first output time that has not converged, or −1. */
export const firstUnsettled = ({ values, crowdingUntil }: Solution, reference: Solution): number =>
  values.findIndex(
    (row, output) =>
      crowdingUntil[output] > CROWDING.suspect ||
      row.some((value, k) => !hasSettled(value, reference.values[output][k])),
  );

/** The model needs more memory than there is, or more work than was allowed. */
export class OutOfReach extends LindcError {}

export function tooLarge(cutoffs: Cutoffs, when = ""): LindcError {
  const logarithm = Math.max(logStateCount(cutoffs), Math.log10(MOST_STATES + 1));
  const power = (exponent: number): string =>
    exponent < 9 ? `${Math.round(10 ** exponent)}` : `1e${Math.floor(exponent)}`;
  const gigabytes = power(2 * logarithm + Math.log10(80e-9));
  return new OutOfReach(
    `The Fock space is too large: ${when}this model would need ${power(logarithm)} states or more (${gigabytes} GB), and the limit is ${MOST_STATES}. ` +
      "Use fewer sites, fewer quanta or a shorter time, or simulate it with `lindc run`.",
  );
}

export function firstCutoffs({ initial, degree }: Problem): Cutoffs {
  const total = (part: "mean" | "variance"): number => initial.reduce((sum, state) => sum + state[part], 0);
  return [...initial, { mean: total("mean"), variance: total("variance") }].map(({ mean, variance }) =>
    Math.max(degree, Math.ceil(mean + 4 * Math.sqrt(variance)) + 2),
  );
}

const isCut = ({ edges }: Basis): boolean => edges.some(({ states }) => states.size > 0);

/** Raises the chosen cutoffs, where the dynamics runs into them, past every move that they cut off. */
const raised = ({ cutoffs, edges }: Basis, isChosen: (k: number) => boolean): Cutoffs =>
  cutoffs.map((cutoff, k) =>
    isChosen(k) && edges[k].states.size > 0 ? Math.max(edges[k].reach, Math.floor(1.1 * cutoff)) : cutoff,
  );

export class Search {
  private readonly space: FockSpace;
  private accuracy: Accuracy = { tolerance: TOLERANCE.first, floor: 1 };

  constructor(private readonly problem: Problem) {
    this.space = new FockSpace(problem);
  }

  *converge(): Generator<Step, Outcome> {
    let basis = this.require(firstCutoffs(this.problem));
    let reference: Solution | null = null;
    for (let refinements = 0; ; ) {
      const solution: Solution = yield* this.solve(basis, CROWDING.hopeless);
      const { crowding, resolution, abandonedAt } = solution;
      const isComplete = abandonedAt === null;
      if (isComplete && reference && firstUnsettled(solution, reference) < 0)
        return { solution, reference, limit: "size" };
      const isRoomy = crowding.every((population) => population < CROWDING.negligible);
      if (isRoomy && ++refinements > MOST_REFINEMENTS) return { solution, reference, limit: "precision" };
      // The first complete solution has every cutoff raised, so that none goes untested.
      const least = isComplete ? (reference ? CROWDING.negligible * resolution : -1) : CROWDING.negligible;
      const isChosen = (k: number): boolean => crowding[k] > least;
      const larger = this.grow(basis, isChosen);
      if (!larger && !isComplete)
        throw tooLarge(raised(basis, isChosen), `by t = ${Number(abandonedAt.toPrecision(2))} `);
      if (!larger) return { solution, reference: reference ?? (yield* this.solveBelow(basis)), limit: "size" };
      if (isComplete) this.refine(solution, !isRoomy);
      [basis, reference] = [larger, isComplete ? solution : null];
    }
  }

  /** The same cutoff for every mode. It is checked against a lower one and, if that differs, against a higher one. */
  *fixed(cutoff: number): Generator<Step, Outcome> {
    const { initial } = this.problem;
    const highest = Math.max(...initial.map(({ lowest }) => lowest));
    if (highest > cutoff) throw new LindcError(`A cutoff of ${cutoff} leaves out the initial state fock(${highest}).`);
    const basis = this.require([...initial.map(() => cutoff), cutoff * initial.length]);
    this.accuracy = { tolerance: TOLERANCE.first / 10, floor: 1 };
    const lower = yield* this.solveBelow(basis);
    this.refine(lower ?? { resolution: 0 }, false);
    const solution = yield* this.solve(basis);
    const isConverged = lower && firstUnsettled(solution, lower) < 0 && cutoff > this.problem.degree;
    const higher = isConverged ? null : this.grow(basis, () => true);
    if (!higher) return { solution, reference: lower, limit: "cutoff" };
    this.refine(solution, isCut(basis));
    return { solution, reference: yield* this.solve(higher), limit: isCut(basis) ? "cutoff" : "precision" };
  }

  private require(cutoffs: Cutoffs): Basis {
    const basis = this.space.basis(cutoffs);
    if (!basis) throw tooLarge(cutoffs);
    return basis;
  }

  /** Null if not even one more round of raising fits. */
  private grow(start: Basis, isChosen: (k: number) => boolean): Basis | null {
    let basis = start;
    while (basis.states.length < GROWTH * start.states.length + 2) {
      const cutoffs = raised(basis, isChosen);
      if (cutoffs.every((cutoff, k) => cutoff === basis.cutoffs[k])) break;
      const larger = this.space.basis(cutoffs);
      if (!larger) return basis.states.length > start.states.length ? basis : null;
      basis = larger;
    }
    return basis;
  }

  /** The steps get finer each time as well, so that the change between two solutions includes their error. */
  private refine({ resolution }: Pick<Solution, "resolution">, isCrowded: boolean): void {
    const { tolerance } = this.accuracy;
    this.accuracy = {
      tolerance: isCrowded ? Math.min(tolerance, Math.max(tolerance / 2, TOLERANCE.whileGrowing)) : tolerance / 30,
      floor: Math.max(resolution, SMALLEST_FLOOR),
    };
  }

  /** With each cutoff that the dynamics runs into lowered by the length of its moves; null if none is left then. */
  private *solveBelow({ cutoffs, edges }: Basis): Generator<Step, Solution | null> {
    const lowered = cutoffs.map((cutoff, k) => 2 * cutoff - edges[k].reach);
    const start = this.problem.initial.map(({ lowest }) => lowest);
    const fits = [...start, start.reduce((a, b) => a + b)].every((n, k) => n <= lowered[k]);
    return fits ? yield* this.solve(this.require(lowered)) : null;
  }

  private *solve(basis: Basis, mostCrowding = Number.POSITIVE_INFINITY): Generator<Step, Solution> {
    const steps = evolve(this.space, basis, this.accuracy, mostCrowding);
    for (let step = steps.next(); ; step = steps.next()) {
      if (step.done) return step.value;
      yield { states: basis.states.length, time: step.value };
    }
  }
}
