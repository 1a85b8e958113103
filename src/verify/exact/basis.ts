/** The Fock states that the dynamics can reach below the cutoffs: conserved numbers and parities cost no states. */
import { memo } from "../../core/memo.ts";
import { sum } from "../../runtime/numerics/numbers.ts";
import { type FockState, fockState, occupationsOf, withOccupation } from "../fock/ket.ts";
import type { Frame } from "./frame.ts";
import { keyOf, type Monomial } from "./polynomial.ts";

/** States are numbered, and quanta counted, in 16 bits. */
export const MOST_STATES = 2 ** 16 - 1;
const MOST_QUANTA = 2 ** 15;

/** The most quanta in each mode and, as the last entry, in all modes together. */
export type Cutoffs = readonly number[];

/** Where the dynamics runs into one cutoff. */
export interface Edge {
  /** The numbers of the states from which a move was cut off. */
  readonly states: Set<number>;
  /** The cutoff that would allow all those moves. */
  reach: number;
}

/** A monomial's matrix, which has at most one entry in each row and column. */
export interface Matrix {
  readonly rows: readonly number[];
  readonly columns: readonly number[];
  readonly values: readonly number[];
}

export function amplitudeOf(monomial: Monomial, state: FockState): number {
  let square = 1;
  for (const { mode, up, down } of monomial) {
    const rest = state.charCodeAt(mode) - down;
    if (rest < 0) return 0;
    for (let k = 1; k <= down; k++) square *= rest + k;
    for (let k = 1; k <= up; k++) square *= rest + k;
  }
  return Math.sqrt(square);
}

const gainOf = (monomial: Monomial): number => sum(monomial.map(({ up, down }) => up - down));

export const imageOf = (monomial: Monomial, state: FockState): FockState =>
  monomial.reduce(
    (image, { mode, up, down }) => withOccupation(image, mode, state.charCodeAt(mode) + up - down),
    state,
  );

export class Basis {
  readonly states: FockState[] = [];
  readonly numbers = new Map<FockState, number>();
  /** The quanta in each state. */
  readonly totals: number[] = [];
  /** One for each cutoff. */
  readonly edges: readonly Edge[];
  /** The initial state lives on this many first states. */
  initialCount = 0;
  private readonly matrices = new Map<string, Matrix>();

  private constructor(readonly cutoffs: Cutoffs) {
    this.edges = cutoffs.map((reach) => ({ states: new Set<number>(), reach }));
  }

  /** Null if it would have more than `mostStates`. */
  static of({ initial, moves }: Frame, cutoffs: Cutoffs, mostStates: number): Basis | null {
    if (initial.some(({ lowest }) => lowest > MOST_QUANTA)) return null;
    const basis = new Basis(cutoffs);
    const lowest = initial.map((state) => state.lowest);
    basis.admit(fockState(lowest), sum(lowest));
    basis.explore(
      initial.flatMap(({ stride }, mode) => (stride === 0 ? [] : [[{ mode, up: stride, down: 0 }]])),
      mostStates,
    );
    basis.initialCount = basis.states.length;
    basis.explore(moves, mostStates);
    return basis.states.length > mostStates || basis.totals.some((total) => total > 2 * MOST_QUANTA - 1) ? null : basis;
  }

  get isCut(): boolean {
    return this.edges.some(({ states }) => states.size > 0);
  }

  /** The most quanta that each mode has in any state. */
  highest(): number[] {
    return this.states.map(occupationsOf).reduce((most, state) => most.map((n, mode) => Math.max(n, state[mode])));
  }

  matrix(monomial: Monomial): Matrix {
    return memo(this.matrices, keyOf(monomial), () => {
      const matrix = { rows: [] as number[], columns: [] as number[], values: [] as number[] };
      const room = this.cutoffs[this.cutoffs.length - 1] - gainOf(monomial);
      for (let column = 0; column < this.states.length; column++) {
        const value = this.totals[column] > room ? 0 : amplitudeOf(monomial, this.states[column]);
        const row = value === 0 ? undefined : this.numbers.get(imageOf(monomial, this.states[column]));
        if (row === undefined) continue;
        matrix.rows.push(row);
        matrix.columns.push(column);
        matrix.values.push(value);
      }
      return matrix;
    });
  }

  private admit(state: FockState, total: number): void {
    if (this.numbers.has(state)) return;
    this.numbers.set(state, this.states.push(state) - 1);
    this.totals.push(total);
  }

  private explore(moves: readonly Monomial[], mostStates: number): void {
    const { states, totals, cutoffs } = this;
    const gains = moves.map(gainOf);
    for (let from = 0; from < states.length && states.length <= mostStates; from++) {
      const state = states[from];
      for (let k = 0; k < moves.length; k++) {
        if (amplitudeOf(moves[k], state) === 0) continue;
        let fits = this.allows(cutoffs.length - 1, totals[from] + gains[k], from);
        for (const { mode, up, down } of moves[k])
          if (!this.allows(mode, state.charCodeAt(mode) + up - down, from)) fits = false;
        if (fits) this.admit(imageOf(moves[k], state), totals[from] + gains[k]);
      }
    }
  }

  /** Whether a cutoff allows so many quanta. If not, the state that asked for them is on its edge. */
  private allows(cutoff: number, quanta: number, from: number): boolean {
    if (quanta <= this.cutoffs[cutoff]) return true;
    const edge = this.edges[cutoff];
    edge.states.add(from);
    edge.reach = Math.max(edge.reach, quanta);
    return false;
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
