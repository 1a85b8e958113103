/** One solution of the master equation, on one basis. */
import { abs, add, type Complex, complex, I, multiply, ONE, scale, subtract, ZERO } from "../../core/complex.ts";
import { ascending } from "../../core/survey.ts";
import { coefficientAt } from "../fock/tree.ts";
import type { Basis, FockSpace } from "./basis.ts";
import { initialDensity } from "./initial.ts";
import { type Accuracy, Integrator, type Track } from "./integrator.ts";
import { Lindbladian } from "./lindbladian.ts";
import type { Insertion, Probe, Problem } from "./problem.ts";

export interface Solution {
  readonly basis: Basis;
  /** For each output time reached, each observable; NaN where it does not exist. */
  readonly values: readonly (readonly Complex[])[];
  /** For each cutoff, the largest population that its edge ever had. */
  readonly crowding: readonly number[];
  /** For each output time, the largest population of any edge until then. */
  readonly crowdingUntil: readonly number[];
  /** The smallest change in an expectation that would change an observable by its own size; at most 1. */
  readonly resolution: number;
  /** When an edge became so crowded that the solution was given up. */
  readonly abandonedAt: number | null;
}

/** A matrix as Σ unit × a Hermitian matrix. */
type Branch = readonly (Track & { readonly unit: Complex })[];

const MISSING = complex(Number.NaN, Number.NaN);
const largestIn = (values: Float64Array): number => values.reduce((most, value) => Math.max(most, Math.abs(value)), 0);

/** ρ, and the matrices that split off from it at the insertions. Probes with the same insertions share one. */
class Branches {
  private readonly byHistory = new Map<string, Branch>();

  constructor(
    private readonly lindbladian: Lindbladian,
    private readonly root: Track,
  ) {
    this.byHistory.set("[]", [{ ...root, unit: ONE }]);
  }

  tracks(): Track[] {
    return [...this.byHistory.values()].flat();
  }

  insert(probes: readonly Probe[], time: number): void {
    for (const { insertions } of probes) {
      const count = insertions.findIndex((insertion) => insertion.time === time) + 1;
      if (count === 0 || this.find(insertions.slice(0, count))) continue;
      const parent = this.find(insertions.slice(0, count - 1)) as Branch;
      this.byHistory.set(JSON.stringify(insertions.slice(0, count)), this.sandwich(parent, insertions[count - 1]));
    }
  }

  measure(probe: Probe, time: number): Complex {
    const parts = this.find(probe.insertions)?.map(({ unit, density }) =>
      multiply(unit, this.lindbladian.expectation(probe.operator, density)),
    );
    return parts ? multiply(coefficientAt(probe, time), parts.reduce(add, ZERO)) : MISSING;
  }

  private find(insertions: readonly Insertion[]): Branch | undefined {
    return this.byHistory.get(JSON.stringify(insertions));
  }

  /** X = herm(X) + i herm(−i X). A part that is only rounding error is left out. */
  private sandwich(parent: Branch, insertion: Insertion): Branch {
    const parts = [ONE, I].map((unit) => {
      const density = new Float64Array(this.root.density.length);
      for (const part of parent)
        this.lindbladian.addHermitianPart(
          density,
          multiply(complex(unit.re, -unit.im), part.unit),
          insertion,
          part.density,
        );
      return { unit, density, scale: largestIn(density), step: this.root.step };
    });
    return parts.filter((part) => part.scale > 1e-15 * Math.max(parts[0].scale, parts[1].scale));
  }
}

/** g2 = ⟨a†²a²⟩/n² needs its numerator to a fraction of n², however small that is. */
function resolutionOf({ observables }: Problem, time: number, expectations: readonly (readonly Complex[])[]): number {
  const NUDGE = 1e-6;
  let resolution = 1;
  for (const { evaluate } of observables) {
    const read = new Set<Complex>();
    const value = evaluate(time, (id, row) => {
      read.add(expectations[id][row]);
      return expectations[id][row];
    });
    for (const input of read) {
      const nudged = evaluate(time, (id, row) =>
        scale(expectations[id][row], expectations[id][row] === input ? 1 + NUDGE : 1),
      );
      const needed = (NUDGE * abs(input) * Math.max(1, abs(value))) / abs(subtract(nudged, value));
      if (needed > 0 && needed < resolution) resolution = needed;
    }
  }
  return resolution;
}

/** Yields the time after each step, and gives up once an edge holds more than `mostCrowding` of the population. */
export function* evolve(
  space: FockSpace,
  basis: Basis,
  accuracy: Accuracy,
  mostCrowding: number,
): Generator<number, Solution> {
  const { problem } = space;
  const size = basis.states.length;
  const until = problem.times[problem.times.length - 1];
  const lindbladian = new Lindbladian(space, basis);
  const integrator = new Integrator(lindbladian, accuracy);
  const density = initialDensity(problem.initial, basis.states.slice(0, basis.initialCount), size);
  const branches = new Branches(lindbladian, { density, scale: 1, step: until / 1000 });
  const probes = problem.expectations.flat(2);
  const insertionTimes = new Set(probes.flatMap(({ insertions }) => insertions.map(({ time }) => time)));
  const [outputs, jumps] = [new Set(problem.times), new Set(problem.jumpTimes)];
  const stops = ascending([...outputs, ...jumps, ...problem.peakTimes, ...insertionTimes]).filter(
    (time) => time <= until,
  );

  const solution = {
    basis,
    values: [] as Complex[][],
    crowding: basis.edges.map(() => 0),
    crowdingUntil: [] as number[],
    resolution: 1,
    abandonedAt: null,
  };
  const watchEdges = (): number => {
    solution.crowding = basis.edges.map(({ states }, k) =>
      Math.max(
        solution.crowding[k],
        [...states].reduce((total, state) => total + density[state * (size + 1)], 0),
      ),
    );
    return Math.max(...solution.crowding);
  };
  for (const [k, stop] of stops.entries()) {
    for (const track of k === 0 ? [] : branches.tracks()) {
      for (const time of integrator.advance(track, stops[k - 1], stop, jumps.has(stops[k - 1]))) {
        if (watchEdges() > mostCrowding) return { ...solution, abandonedAt: time };
        yield time;
      }
    }
    if (insertionTimes.has(stop)) branches.insert(probes, stop);
    if (!outputs.has(stop)) continue;
    const expectations = problem.expectations.map((rows) =>
      rows.map((terms) => terms.map((probe) => branches.measure(probe, stop)).reduce(add, ZERO)),
    );
    solution.values.push(problem.observables.map(({ evaluate }) => evaluate(stop, (id, row) => expectations[id][row])));
    solution.crowdingUntil.push(watchEdges());
    solution.resolution = Math.min(solution.resolution, resolutionOf(problem, stop, expectations));
  }
  return solution;
}
