/** The steady state on one basis, and the frames and cutoffs that take in every branch of the classical equations. */

import { abs, complex, ONE, ZERO } from "../../../core/complex.ts";
import { LindcError } from "../../../core/errors.ts";
import { largest, range, sum } from "../../../runtime/numerics/numbers.ts";
import type { Branch } from "../branches.ts";
import type { Layout } from "../density/layout.ts";
import type { Dynamics } from "../dynamics.ts";
import { above, type Guess, leastCutoffs } from "../guesses.ts";
import type { Lindbladian } from "../lindbladian.ts";
import { Meter, readingsOf } from "../measure.ts";
import type { Problem } from "../problem.ts";
import { reduce } from "../reduced-state.ts";
import type { Method, Request, Solution } from "../solution.ts";
import { OutOfReach } from "../spaces.ts";
import { GOLDEN } from "../steps.ts";
import { Elimination } from "./direct.ts";
import { KRYLOV_VECTORS, Krylov } from "./krylov.ts";

export const STEADY_VECTORS = KRYLOV_VECTORS + 2;
/** Elimination is sure but slow in several modes. Past this work or these entries, it waits until iteration has failed. */
const EAGER = { work: 1e8, entries: 1e4 };
/** Past this many packed entries, no band would fit. */
const MOST_ENTRIES = 1e6;
/** Two starts have reached the same state if no entry differs by more. */
const SAME_STATE = 1e-7;
/** A steady state has had forever to visit its edges, so their populations must be small. */
const MOST_CROWDING = 1e-4;

const UNDETERMINED =
  "The steady state cannot be told: it depends on the start, or its branches switch too slowly for float64 to weigh them. " +
  "Leave out --steady to follow the initial state in time.";

/**
 * With several branches, the path from one to another must lie in the basis too. It winds around the origin, so nothing
 * is displaced then.
 */
export function steadyGuesses(
  dynamics: Dynamics,
  branches: readonly Branch[],
  leaders: readonly number[],
  degree: number,
): Guess[] {
  const modes = range(leaders.length);
  const least = leastCutoffs(dynamics.initial, degree);
  const quanta = branches.map((fields) => fields.map((field) => abs(field) ** 2));
  const means = [...modes.map((mode) => largest(quanta.map((each) => each[mode]))), largest(quanta.map(sum))];
  const cover = means.map((mean, k) => Math.max(least[k], above(mean, branches.length > 1 ? 5 : 3, 2)));
  const undisplaced = { displaced: [], least: cover, first: cover, needed: cover };
  const lit = modes.filter((mode) => means[leaders[mode]] > 0);
  if (branches.length !== 1 || lit.length === 0) return [undisplaced];
  const small = leastCutoffs(
    dynamics.initial.map((state) => state.centred ?? state),
    degree + 1,
  );
  return [{ displaced: lit, least: small, first: small, needed: small }, undisplaced];
}

/** One state of the basis, and a superposition of all with no pattern: they share no weight among branches. */
function fillStarts(layout: Layout, [plain, mixed]: readonly Float64Array[]): void {
  layout.fill(plain, (i, j) => (i + j === 0 ? ONE : ZERO));
  const angle = (state: number): number => 2 * Math.PI * ((state * state * GOLDEN) % 1);
  layout.fill(mixed, (i, j) =>
    complex(Math.cos(angle(i) - angle(j)) / layout.size, Math.sin(angle(i) - angle(j)) / layout.size),
  );
}

/** Gives each the trace 1. */
function haveMet(layout: Layout, densities: readonly Float64Array[]): boolean {
  for (const density of densities) {
    const trace = sum(range(layout.size).map((state) => layout.population(density, state)));
    layout.machine.combine(density, [[1 / trace, density]]);
  }
  return densities[0].every((value, k) => Math.abs(value - densities[1][k]) <= SAME_STATE);
}

/** The steady state from two starts, which must agree. */
function* settle(lindbladian: Lindbladian): Generator<number, Float64Array[]> {
  const { layout, frame } = lindbladian;
  const densities = [layout.vector(), layout.vector()];
  const isOneMode = frame.initial.length === 1;
  const eager = isOneMode || layout.count < EAGER.entries ? new Elimination(lindbladian) : null;
  if (!(eager?.fits && (isOneMode || eager.envelope.work < EAGER.work))) {
    const mark = layout.machine.mark();
    const krylov = new Krylov(lindbladian);
    fillStarts(layout, densities);
    let hasArrived = true;
    for (const [k, density] of densities.entries()) {
      const steps = krylov.relax(density);
      let step = steps.next();
      for (; !step.done; step = steps.next()) yield (k + step.value) / 2;
      hasArrived = step.value;
      if (!hasArrived) break;
    }
    if (hasArrived && haveMet(layout, densities)) return densities;
    layout.machine.clear(mark);
  }
  const elimination = eager ?? (layout.count < MOST_ENTRIES ? new Elimination(lindbladian) : null);
  if (!elimination?.fits) {
    throw new OutOfReach(
      `The steady state on ${layout.size} states cannot be told: it depends on the start or is reached too slowly for iteration, ` +
        "and elimination does not fit in memory. Leave out --steady to follow the initial state in time.",
    );
  }
  fillStarts(layout, densities);
  yield* elimination.relax(densities);
  if (!haveMet(layout, densities)) throw new LindcError(UNDETERMINED);
  return densities;
}

export class SteadyMethod implements Method {
  readonly evaluations = 1000;
  readonly floor = 1;
  readonly isMoving = false;
  private rounds = 0;

  /** Displaced modes stand on `branch`. */
  constructor(
    private readonly problem: Problem,
    private readonly branch: Branch,
  ) {}

  mostVisits(): number {
    return MOST_CROWDING;
  }

  /** Each round has its own rounding errors, and takes the other start, so the change between rounds shows both. */
  *solve(lindbladian: Lindbladian, { mostCrowding }: Request): Generator<number, Solution> {
    const { frame, layout, numbers } = lindbladian;
    const { basis } = layout;
    const fields = Float64Array.from(frame.fields.flatMap(({ mode }) => [this.branch[mode].re, this.branch[mode].im]));
    lindbladian.loadFixed(fields, 1 + ((++this.rounds * GOLDEN) % 1));
    const density = (yield* settle(lindbladian))[this.rounds % 2];
    const populations = basis.states.map((_, state) => layout.population(density, state));
    const crowding = basis.edges.map(({ states }) => Math.abs(sum([...states].map((state) => populations[state]))));
    const use = { crowding, visits: crowding };
    const partsOf = (history: unknown) => (history ? undefined : [{ unit: ONE, density }]);
    const snapshot = { time: 0, layout, phases: null, numbers, partsOf };
    const measured = new Meter(this.problem, frame).measure(snapshot);
    const quanta =
      sum(fields.map((part) => part * part)) + sum(populations.map((share, state) => share * basis.totals[state]));
    const readings = readingsOf(this.problem, [measured], { quanta: Math.abs(quanta), scaleOf: () => 0 });
    return {
      ...readings,
      ...use,
      frame,
      basis,
      edgeUse: [use],
      states: this.problem.mapped.map(({ mode }) => reduce(snapshot, frame, mode)),
      abandonedAt: largest(crowding) > mostCrowding ? 0 : null,
    };
  }
}
