/**
 * The master equation with a = z + b in some modes: dρ/dt = K ρ + ρ K† + Σ L ρ M†, for the state of the b. It holds for
 * any z(t), since K includes the frame's motion, −(z′ b† − z′* b). A good z only makes the basis small.
 */
import { complex } from "../../core/complex.ts";
import { groupBy } from "../../core/group.ts";
import { Coefficients } from "./coefficients.ts";
import type { Dynamics } from "./dynamics.ts";
import type { ModeState } from "./initial.ts";
import {
  adjointOf,
  displace,
  keyOf,
  keyOfPair,
  type Monomial,
  type Pair,
  type Polynomial,
  pairsOf,
  productOf,
  scaled,
  type Term,
  termOf,
} from "./polynomial.ts";
import type { History } from "./problem.ts";

/** An operator whose coefficient has a slot. */
export interface Single {
  readonly monomial: Monomial;
  readonly slot: number;
}

/** L ρ M†, likewise. */
export interface Sandwich {
  readonly left: Monomial;
  readonly right: Monomial;
  readonly slot: number;
}

/** The z of one displaced mode. */
export interface Field {
  readonly mode: number;
  /** Its place among the numbers of the coefficients. */
  readonly variable: number;
  /** d⟨a⟩/dt, as an operator in the b. */
  readonly rate: readonly Single[];
  /** The slots of b† and b in K. They are −1 in a linear model, where the frame's motion cancels both. */
  readonly raising: number;
  readonly lowering: number;
}

export class Frame {
  /** Of the equation and the insertions. */
  readonly coefficients = new Coefficients();
  /** K, without −½ Σ M† L. */
  readonly drift: readonly Single[];
  readonly jumps: readonly Sandwich[];
  readonly fields: readonly Field[];
  readonly insertions: readonly (readonly Sandwich[])[];
  readonly initial: readonly ModeState[];
  /** Every operator that can take ρ to other Fock states. */
  readonly moves: readonly Monomial[];
  private readonly variables: ReadonlyMap<number, number>;

  constructor(
    readonly dynamics: Dynamics,
    histories: readonly History[],
    displaced: readonly number[],
    isMoving: boolean,
  ) {
    const { hamiltonian, jumps, signals, initial, isLinear } = dynamics;
    this.variables = new Map(displaced.map((mode, k) => [mode, 2 * (signals.length + k)]));
    this.initial = initial.map((state, mode) => (this.variables.has(mode) && state.centred) || state);
    const pairs = this.displacePairs(jumps);
    const ladders = displaced.flatMap((mode) => [0, 1].map((down) => [{ mode, up: 1 - down, down }]));
    // A number c in L adds −½ c M† to K, and a number d in M adds ½ d* L.
    const terms: Term[] = [
      ...this.displace(hamiltonian).map((term) => scaled(term, complex(0, -1))),
      ...pairs.flatMap(({ left, right, ...factor }) => [
        ...(left.length === 0 ? [scaled({ ...factor, monomial: adjointOf(right) }, complex(-0.5))] : []),
        ...(right.length === 0 ? [scaled({ ...factor, monomial: left }, complex(0.5))] : []),
      ]),
      ...ladders.map((monomial) => scaled(termOf(monomial), complex(0))),
    ];
    const cancelled = new Set(isLinear && isMoving ? ladders.map(keyOf) : []);
    this.drift = this.gather(terms.filter(({ monomial }) => monomial.length > 0 && !cancelled.has(keyOf(monomial))));
    this.jumps = this.gatherPairs(pairs.filter(({ left, right }) => left.length > 0 && right.length > 0));
    const slots = new Map(this.drift.map(({ monomial, slot }) => [keyOf(monomial), slot]));
    this.fields = [...this.variables].map(([mode, variable], k) => {
      const rate = this.displace(dynamics.rateOf({ mode, up: 0, down: 1 }));
      const [raising, lowering] = [0, 1].map((down) => slots.get(keyOf(ladders[2 * k + down])) ?? -1);
      return { mode, variable, rate: this.gather(rate), raising, lowering };
    });
    this.insertions = histories.map((history) => this.gatherPairs(this.displacePairs(history.pairs)));
    const moves = [
      ...this.drift.map(({ monomial }) => monomial),
      ...[...this.jumps, ...this.insertions.flat()].flatMap(({ left, right }) => [left, right]),
      ...this.jumps.flatMap(({ left, right }) =>
        productOf([termOf(adjointOf(right))], [termOf(left)]).map(({ monomial }) => monomial),
      ),
    ];
    this.moves = groupBy(
      moves.filter((monomial) => monomial.some(({ up, down }) => up !== down)),
      keyOf,
    ).map(([move]) => move);
  }

  /** How many numbers the coefficients depend on: the signals, and then the fields. */
  get numberCount(): number {
    return this.dynamics.signals.length + this.fields.length;
  }

  /** An operator in terms of the b, with a slot in `coefficients` for each monomial. */
  express(polynomial: Polynomial, coefficients: Coefficients): Single[] {
    return this.gather(this.displace(polynomial), coefficients);
  }

  private displace(polynomial: Polynomial): Term[] {
    return polynomial.flatMap((term) => displace(term, this.variables));
  }

  private displacePairs(pairs: readonly Pair[]): Pair[] {
    return pairs.flatMap(({ left, right, ...factor }) =>
      pairsOf(this.displace([{ ...factor, monomial: left }]), this.displace([termOf(right)])),
    );
  }

  private gather(terms: Polynomial, coefficients = this.coefficients): Single[] {
    return groupBy(terms, ({ monomial }) => keyOf(monomial)).map((same) => ({
      monomial: same[0].monomial,
      slot: coefficients.add(same),
    }));
  }

  private gatherPairs(pairs: readonly Pair[]): Sandwich[] {
    return groupBy(pairs, keyOfPair).map((same) => ({
      left: same[0].left,
      right: same[0].right,
      slot: this.coefficients.add(same),
    }));
  }
}
