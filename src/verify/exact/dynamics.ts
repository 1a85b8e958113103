/** The master equation of a model, multiplied out. */
import { complex, I } from "../../core/complex.ts";
import { cellEdges, jumpTimes } from "../../core/times.ts";
import type { Model } from "../../model/model.ts";
import { coefficientsOf, type System } from "../fock/system.ts";
import type { Varying } from "../fock/tree.ts";
import { type ModeState, modeStates } from "./initial.ts";
import {
  adjointOf,
  commutatorOf,
  degreeOf,
  Expander,
  type Monomial,
  mergePairs,
  mergeTerms,
  type Pair,
  type Polynomial,
  type Power,
  pairsOf,
  productOf,
  scaled,
  type Term,
  termOf,
} from "./polynomial.ts";

/** dρ/dt = −i [H, ρ] + Σ (L ρ M† − ½ {M† L, ρ}) */
export class Dynamics {
  readonly initial: readonly ModeState[];
  readonly hamiltonian: Polynomial;
  readonly jumps: readonly Pair[];
  /** The functions of time that the variables stand for. */
  readonly signals: readonly Varying[];
  /** Where a coefficient jumps. */
  readonly jumpTimes: ReadonlySet<number>;
  /** Where a step must end, so that no jump or pulse is missed. */
  readonly stops: readonly number[];
  /** The terms and the jumps that each mode takes part in. */
  private readonly byMode: { readonly terms: Term[]; readonly jumps: Pair[] }[];

  constructor(
    model: Model,
    system: System,
    readonly until: number,
  ) {
    const expander = new Expander();
    this.initial = modeStates(system, model.initial);
    this.hamiltonian = expander.expand(system.hamiltonian()).filter(({ monomial }) => monomial.length > 0);
    this.jumps = mergePairs(
      system.jumps().flatMap(({ left, right }) => pairsOf(expander.expand(left), expander.expand(right))),
    );
    this.signals = expander.signals;
    const coefficients = coefficientsOf(model);
    this.jumpTimes = new Set(jumpTimes(coefficients, system.environment, until));
    this.stops = [...this.jumpTimes, ...cellEdges(coefficients, system.environment, until)];
    this.byMode = this.initial.map(() => ({ terms: [], jumps: [] }));
    for (const term of this.hamiltonian) for (const { mode } of term.monomial) this.byMode[mode].terms.push(term);
    for (const jump of this.jumps) {
      const modes = new Set([...jump.left, ...jump.right].map(({ mode }) => mode));
      for (const mode of modes) this.byMode[mode].jumps.push(jump);
    }
  }

  /** Then the fields obey closed equations. */
  get isLinear(): boolean {
    return (
      this.hamiltonian.every(({ monomial }) => degreeOf(monomial) <= 2) &&
      this.jumps.every(({ left, right }) => degreeOf(left) <= 1 && degreeOf(right) <= 1)
    );
  }

  /** d⟨O⟩/dt = ⟨i [H, O] + ½ Σ (M† [O, L] + [M†, O] L)⟩, for O in one mode. */
  rateOf(power: Power): Polynomial {
    const { terms, jumps } = this.byMode[power.mode];
    const operator: Monomial = [power];
    return mergeTerms([
      ...terms.flatMap((term) =>
        productOf([scaled({ ...term, monomial: [] }, I)], commutatorOf(term.monomial, operator)),
      ),
      ...jumps.flatMap(({ left, right, weight, variables }) =>
        productOf(
          [scaled({ weight, variables, monomial: [] }, complex(0.5))],
          [
            ...productOf([termOf(adjointOf(right))], commutatorOf(operator, left)),
            ...productOf(commutatorOf(adjointOf(right), operator), [termOf(left)]),
          ],
        ),
      ),
    ]);
  }
}
