/** The Fock states that the dynamics can reach below the cutoffs: conserved numbers and parities cost no states. */
import { column, type FockState, fockState, type Ket, occupationsOf, withOccupation } from "../fock/ket.ts";
import type { Tree } from "../fock/tree.ts";
import type { Problem } from "./problem.ts";

/** The solver keeps ten real matrices of this order: 500 MB. */
export const MOST_STATES = 2500;

/** The most quanta in each mode and, as the last entry, in all modes together. */
export type Cutoffs = readonly number[];

/** Where the dynamics runs into one cutoff. */
export interface Edge {
  /** The numbers of the states from which a move was cut off. */
  readonly states: Set<number>;
  /** The cutoff that would allow all those moves. */
  reach: number;
}

export interface Basis {
  readonly cutoffs: Cutoffs;
  readonly states: readonly FockState[];
  readonly numbers: ReadonlyMap<FockState, number>;
  /** The initial state lives on this many first states. */
  readonly initialCount: number;
  /** One for each cutoff. */
  readonly edges: readonly Edge[];
}

export class FockSpace {
  private readonly columns = new Map<Tree, Map<FockState, Ket>>();

  constructor(readonly problem: Problem) {}

  /** Columns do not depend on the cutoffs, so each is worked out once. */
  column(tree: Tree, state: FockState): Ket {
    const known = this.columns.get(tree) ?? new Map<FockState, Ket>();
    const ket = known.get(state) ?? column(tree, state);
    this.columns.set(tree, known.set(state, ket));
    return ket;
  }

  /** Null if it would have more than MOST_STATES states. */
  basis(cutoffs: Cutoffs): Basis | null {
    const { initial, moves } = this.problem;
    if (initial.some(({ lowest }) => lowest > 2 ** 15)) return null;
    const states = [fockState(initial.map(({ lowest }) => lowest))];
    const numbers = new Map([[states[0], 0]]);
    const edges = cutoffs.map((reach) => ({ states: new Set<number>(), reach }));
    const admit = (state: FockState, from: number): void => {
      const occupations = occupationsOf(state);
      const counts = [...occupations, occupations.reduce((a, b) => a + b)];
      if (counts.every((n, k) => n <= cutoffs[k])) numbers.set(state, states.push(state) - 1);
      for (const [k, n] of counts.entries()) {
        if (n <= cutoffs[k]) continue;
        edges[k].states.add(from);
        edges[k].reach = Math.max(edges[k].reach, n);
      }
    };
    const explore = (targetsOf: (state: FockState) => FockState[]): void => {
      for (let from = 0; from < states.length && states.length <= MOST_STATES; from++) {
        for (const state of targetsOf(states[from])) if (!numbers.has(state)) admit(state, from);
      }
    };
    explore((state) =>
      initial.flatMap(({ stride }, mode) =>
        stride === 0 ? [] : withOccupation(state, mode, state.charCodeAt(mode) + stride),
      ),
    );
    const initialCount = states.length;
    explore((state) => moves.flatMap((move) => [...this.column(move, state).keys()]));
    return states.length > MOST_STATES ? null : { cutoffs, states, numbers, initialCount, edges };
  }
}

/** The decimal logarithm of the number of states below the cutoffs, reachable or not. */
export function logStateCount(cutoffs: Cutoffs): number {
  const [perMode, total] = [cutoffs.slice(0, -1), cutoffs[cutoffs.length - 1]];
  if (perMode.length * total > 1e7) return perMode.reduce((sum, cutoff) => sum + Math.log10(cutoff + 1), 0);
  // ways[n] counts the states of the modes so far with at most n quanta, relative to all of them.
  let ways = new Float64Array(total + 1).fill(1);
  let logarithm = 0;
  for (const cutoff of perMode) {
    const before = ways;
    let window = 0;
    ways = before.map((count, n) => {
      window += count - (n > cutoff ? before[n - cutoff - 1] : 0);
      return window;
    });
    ways = ways.map((count) => count / window);
    logarithm += Math.log10(window);
  }
  return logarithm;
}
