/** A model sorted for the solver: constant operators, with all dependence on time in coefficients beside them. */
import { conjugate } from "../../core/complex.ts";
import { LindcError } from "../../core/errors.ts";
import { expandObservables, type ObservableSeries } from "../../core/observables.ts";
import { jumpTimes, peakTimes } from "../../core/times.ts";
import type { Model } from "../../model/model.ts";
import { coefficientsOf, namesOf, type System } from "../fock/system.ts";
import {
  dagger,
  loweringDegree,
  modesOf,
  type Part,
  product,
  productOf,
  RUNNING,
  separate,
  type Tree,
  times,
  type Varying,
} from "../fock/tree.ts";
import { type ModeState, modeStates } from "./initial.ts";

export interface Term {
  readonly coefficient: Varying | null;
  readonly operator: Tree;
}

/** ρ → L ρ M†, with L = `left` and M = `right`. */
export interface Sandwich {
  readonly left: Tree;
  readonly right: Tree;
}

export interface Insertion extends Sandwich {
  readonly time: number;
}

/** By quantum regression: Tr(operator X), where X evolves like ρ and is sandwiched at each insertion. */
export interface Probe extends Term {
  readonly insertions: readonly Insertion[];
}

export interface Problem {
  readonly times: readonly number[];
  readonly initial: readonly ModeState[];
  readonly hamiltonian: readonly Term[];
  readonly jumps: readonly (Sandwich & Pick<Term, "coefficient">)[];
  /** Every operator that can take ρ to other Fock states. */
  readonly moves: readonly Tree[];
  /** For each expectation and each of its rows, the probes that add up to it. */
  readonly expectations: readonly (readonly (readonly Probe[])[])[];
  /** The most quanta that an expectation counts at once. */
  readonly degree: number;
  readonly observables: readonly ObservableSeries[];
  readonly jumpTimes: readonly number[];
  readonly peakTimes: readonly number[];
}

const termsIn = (tree: Tree): Term[] =>
  separate(tree).map(({ coefficient, factors }) => ({ coefficient, operator: productOf(factors) }));

function probeOf({ coefficient, factors }: Part): Probe {
  const timed = factors.map(({ time, tree }) => ({ time: isNumber(tree) ? Number.NaN : time, tree }));
  const order = timed.map(({ time }) => time).filter((time) => !Number.isNaN(time));
  const summit = order.indexOf(Math.max(...order));
  if (order.some((time, k) => k > 0 && (k <= summit ? time < order[k - 1] : time > order[k - 1]))) {
    throw new LindcError("In a product of operators at several times, the latest must stand in the middle.");
  }
  const middle = timed.findIndex(({ time }) => time === order[summit]);
  const insertions = [...new Set(order)]
    .filter((time) => time !== RUNNING)
    .sort((a, b) => a - b)
    .map((time) => ({
      time,
      left: productOf(timed.slice(middle).filter((factor) => factor.time === time)),
      right: dagger(productOf(timed.slice(0, middle).filter((factor) => factor.time === time))),
    }));
  return { coefficient, insertions, operator: productOf(timed.filter(({ time }) => !Number.isFinite(time))) };
}

const isNumber = (tree: Tree): boolean => modesOf(tree).size === 0;

export function poseProblem(model: Model, system: System, outputs: readonly number[]): Problem {
  const hamiltonian = termsIn(system.hamiltonian());
  const jumps = system.jumps().flatMap((jump) =>
    termsIn(jump.left).flatMap((left) =>
      termsIn(jump.right).map(({ coefficient, operator }) => ({
        coefficient: times(left.coefficient, coefficient && ((time) => conjugate(coefficient(time)))),
        left: left.operator,
        right: operator,
      })),
    ),
  );
  const measured = model.expectations.map(({ free, operator }) =>
    system.rows(free).map(system.compile(operator, namesOf(free))),
  );
  const expectations = measured.map((rows) => rows.map((tree) => separate(tree).map(probeOf)));
  const insertions = expectations.flat(2).flatMap((probe) => probe.insertions);
  const [coefficients, until] = [coefficientsOf(model), outputs[outputs.length - 1]];
  return {
    times: outputs,
    initial: modeStates(system, model.initial),
    hamiltonian,
    jumps,
    moves: [
      ...hamiltonian.map(({ operator }) => operator),
      ...jumps.map(({ left, right }) => product([dagger(right), left])),
      ...[...jumps, ...insertions].flatMap(({ left, right }) => [left, right]),
    ],
    expectations,
    degree: measured.flat().reduce((most, tree) => Math.max(most, loweringDegree(tree)), 0),
    observables: expandObservables(model, system.environment),
    jumpTimes: jumpTimes(coefficients, system.environment, until),
    peakTimes: peakTimes(coefficients, system.environment, until),
  };
}
