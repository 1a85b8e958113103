/** What is asked of the solver: the dynamics, and what to measure when. */

import { LindcError } from "../../core/errors.ts";
import { memo } from "../../core/memo.ts";
import { expandObservables, type ObservableSeries } from "../../core/observables.ts";
import type { ModeSite } from "../../core/phase-space.ts";
import { SAME_TIME } from "../../core/times.ts";
import type { Model } from "../../model/model.ts";
import { namesOf, type System } from "../fock/system.ts";
import {
  dagger,
  loweringDegree,
  modesOf,
  type Part,
  productOf,
  RUNNING,
  separate,
  type Tree,
  type Varying,
} from "../fock/tree.ts";
import type { Dynamics } from "./dynamics.ts";
import { expandMeasured, type Measured } from "./number-functions.ts";
import { Expander, type Pair, type Polynomial, pairsOf } from "./polynomial.ts";

/** A matrix that splits off at a time as Σ L X M†, where X is its parent's matrix or ρ, and then evolves like ρ. */
export interface History {
  readonly number: number;
  readonly parent: History | null;
  readonly time: number;
  readonly pairs: readonly Pair[];
}

/** By quantum regression: coefficient × Tr(functions × operator × X), where X is the history's matrix, or ρ. */
export interface Probe extends Measured {
  readonly coefficient: Varying | null;
  readonly history: History | null;
}

export interface Problem {
  readonly dynamics: Dynamics;
  readonly times: readonly number[];
  /** For each expectation and each of its rows, the probes that add up to it. */
  readonly expectations: readonly (readonly (readonly Probe[])[])[];
  /** By number; a parent comes before its children. */
  readonly histories: readonly History[];
  /** The most quanta that an expectation counts at once. */
  readonly degree: number;
  readonly observables: readonly ObservableSeries[];
  /** The modes whose whole state is wanted at the last time, with their numbers in the system. */
  readonly mapped: readonly { readonly name: string; readonly mode: number }[];
}

const expand = (constant: Tree): Polynomial => new Expander().expand(constant);

function probesOf({ coefficient, factors }: Part, outputs: readonly number[], known: Map<string, History>): Probe[] {
  const near = SAME_TIME * outputs[outputs.length - 1];
  const snapped = (time: number): number =>
    time === RUNNING ? time : (outputs.find((output) => Math.abs(output - time) <= near) ?? time);
  const timed = factors.map(({ time, tree }) => ({ time: isNumber(tree) ? Number.NaN : snapped(time), tree }));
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
      pairs: pairsOf(
        expand(productOf(timed.slice(middle).filter((factor) => factor.time === time))),
        expand(dagger(productOf(timed.slice(0, middle).filter((factor) => factor.time === time)))),
      ),
    }));
  const history = insertions.reduce<History | null>(
    (parent, insertion) =>
      memo(known, JSON.stringify([parent?.number, insertion]), () => ({ ...insertion, parent, number: known.size })),
    null,
  );
  const running = productOf(timed.filter(({ time }) => !Number.isFinite(time)));
  return expandMeasured(running).map((measured) => ({ ...measured, coefficient, history }));
}

const isNumber = (tree: Tree): boolean => modesOf(tree).size === 0;

export function poseProblem(
  model: Model,
  system: System,
  dynamics: Dynamics,
  times: readonly number[],
  mapped: readonly ModeSite[] = [],
): Problem {
  const measured = model.expectations.map(({ free, operator }) =>
    system.rows(free).map(system.compile(operator, namesOf(free))),
  );
  const histories = new Map<string, History>();
  return {
    dynamics,
    times,
    expectations: measured.map((rows) =>
      rows.map((tree) => separate(tree).flatMap((part) => probesOf(part, times, histories))),
    ),
    histories: [...histories.values()],
    degree: measured.flat().reduce((most, tree) => Math.max(most, loweringDegree(tree)), 0),
    observables: expandObservables(model, system.environment),
    mapped: mapped.map(({ name, mode, site }) => ({ name, mode: system.modeNumber(model.modes[mode].name, site) })),
  };
}
