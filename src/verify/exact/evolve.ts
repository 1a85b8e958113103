/** One solution of the master equation in time, in one frame and on one basis. */

import { type Complex, conjugate, I, multiply, ONE } from "../../core/complex.ts";
import { ascending } from "../../core/survey.ts";
import { largest, range, sum } from "../../runtime/numerics/numbers.ts";
import { ClassicalEquations } from "./branches.ts";
import { Superoperator } from "./density/superoperator.ts";
import { initialDensity } from "./initial.ts";
import { Integrator, type Track } from "./integrator.ts";
import type { Lindbladian } from "./lindbladian.ts";
import { type Expectations, Meter, readingsOf } from "./measure.ts";
import type { Pilot } from "./pilot.ts";
import type { History, Problem } from "./problem.ts";
import { type ReducedState, reduce } from "./reduced-state.ts";
import type { EdgeUse, Method, Request, Solution } from "./solution.ts";
import { advance, STAGES } from "./steps.ts";

/** The population that may have left through a cutoff. Another branch may lie beyond, with many times the quanta. */
const MOST_VISITS = { usual: 1e-3, besideBranch: 1e-8 };
/** Only so few modes are searched for branches, at so many times. More could not afford the stricter test. */
const BRANCH_SEARCH = { modes: 2, times: 8 };

/** A matrix as Σ unit × a Hermitian matrix. */
type Offshoot = readonly { readonly unit: Complex; readonly track: Track }[];

/** X = herm(X) + i herm(−i X). A part that is only rounding error is left out. */
function splitOff(history: History, parent: Offshoot, lindbladian: Lindbladian, integrator: Integrator): Offshoot {
  const { layout, frame } = lindbladian;
  const sandwich = new Superoperator(layout, [], frame.insertions[history.number]);
  const coefficients = lindbladian.evaluate(history.time, integrator.fields.values);
  const parts = [ONE, I].map((unit) => {
    const density = layout.vector();
    for (const { unit: own, track } of parent) {
      const { re, im } = multiply(conjugate(unit), own);
      const turned = coefficients.map(
        (value, k) => re * value + (k % 2 ? im * coefficients[k - 1] : -im * coefficients[k + 1]),
      );
      sandwich.load(turned, integrator.picture.phasesAt(history.time));
      sandwich.apply(track.density, track.trial);
      layout.machine.combine(density, [
        [1, density],
        [1, track.trial],
      ]);
    }
    return { unit, density, scale: integrator.largestIn(density) };
  });
  return parts
    .filter(({ scale }) => scale > 1e-15 * Math.max(parts[0].scale, parts[1].scale))
    .map(({ unit, density, scale }) => ({ unit, track: integrator.add(density, scale) }));
}

/** Keeps the record of how near the state comes to the cutoffs, and of how many quanta it has. */
class Watch {
  use: EdgeUse;
  quanta = 0;
  private readonly edges: readonly (readonly number[])[];

  constructor(
    private readonly lindbladian: Lindbladian,
    private readonly integrator: Integrator,
  ) {
    this.edges = lindbladian.layout.basis.edges.map(({ states }) => [...states]);
    this.use = { crowding: this.edges.map(() => 0), visits: this.edges.map(() => 0) };
  }

  /** After a step of length `h`. */
  look(h: number): void {
    const { layout, operator } = this.lindbladian;
    const { starts, values } = operator.drift;
    const [{ density }, ...others] = this.integrator.tracks;
    const [crowding, visits] = [[...this.use.crowding], [...this.use.visits]];
    for (const [k, states] of this.edges.entries()) {
      let population = 0;
      for (const state of states) {
        population += layout.population(density, state);
        visits[k] -= 2 * h * values[2 * starts[state]] * layout.population(density, state);
      }
      crowding[k] = Math.max(crowding[k], population);
      for (const other of others) crowding[k] = Math.max(crowding[k], this.shareOf(other.density, states, other.scale));
    }
    this.use = { crowding, visits };
    let quanta = sum(this.integrator.fields.values.map((part) => part * part));
    for (let state = 0; state < layout.size; state++)
      quanta += layout.basis.totals[state] * layout.population(density, state);
    this.quanta = Math.max(this.quanta, quanta);
  }

  /** The diagonal of a matrix other than ρ has either sign, and may be all rounding error. */
  private shareOf(packed: Float64Array, states: readonly number[], scale: number): number {
    const { layout } = this.lindbladian;
    let [part, whole] = [0, scale];
    for (const state of states) part += Math.abs(layout.population(packed, state));
    for (let state = 0; state < layout.size; state++) whole += Math.abs(layout.population(packed, state));
    return part / whole;
  }
}

function* evolve(problem: Problem, lindbladian: Lindbladian, request: Request): Generator<number, Solution> {
  const { dynamics, times, histories } = problem;
  const { frame, layout } = lindbladian;
  const { basis } = layout;
  const integrator = new Integrator(lindbladian, request.accuracy);
  const density = layout.vector();
  layout.fill(density, initialDensity(frame.initial, basis.states.slice(0, basis.initialCount)));
  const matrices = new Map<History | null, Offshoot>([[null, [{ unit: ONE, track: integrator.add(density, 1) }]]]);
  const [watch, meter] = [new Watch(lindbladian, integrator), new Meter(problem, frame)];
  const [measured, edgeUse]: [Expectations[], EdgeUse[]] = [[], []];
  let states: ReducedState[] = [];
  const finish = (abandonedAt: number | null): Solution => {
    const scaleOf = (history: History) => Math.max(0, ...(matrices.get(history) ?? []).map(({ track }) => track.scale));
    const readings = readingsOf(problem, abandonedAt === null ? measured : [], { quanta: watch.quanta, scaleOf });
    return { ...readings, ...watch.use, frame, basis, edgeUse, states, abandonedAt };
  };

  const outputs = new Set(times);
  const stops = ascending([...times, ...dynamics.stops, ...histories.map(({ time }) => time)]);
  const end = times[request.outputs - 1];
  let now = 0;
  for (const stop of stops.filter((time) => time <= end)) {
    for (const time of stop > now ? advance(integrator, now, stop) : [now]) {
      watch.look(time - now);
      now = time;
      if (watch.use.crowding.some((population) => population > request.mostCrowding)) return finish(time);
      yield time / end || 0;
    }
    for (const history of histories) {
      const parent = history.time === stop && matrices.get(history.parent);
      if (parent) matrices.set(history, splitOff(history, parent, lindbladian, integrator));
    }
    if (!outputs.has(stop)) continue;
    const { fields } = integrator;
    lindbladian.evaluate(
      stop,
      dynamics.isLinear ? fields.blurred(Math.log(request.accuracy.tolerance)) : fields.values,
    );
    const partsOf = (history: History | null) =>
      matrices.get(history)?.map(({ unit, track }) => ({ unit, density: track.density }));
    const phases = integrator.picture.phasesAt(stop);
    const snapshot = { time: stop, layout, phases, numbers: lindbladian.numbers, partsOf };
    measured.push(meter.measure(snapshot));
    if (stop === times.at(-1)) states = problem.mapped.map(({ mode }) => reduce(snapshot, frame, mode));
    edgeUse.push(watch.use);
  }
  return finish(null);
}

export class TimeMethod implements Method {
  readonly isMoving = true;
  readonly evaluations: number;
  readonly floor: number;
  private hasBranches: boolean | undefined;

  constructor(
    private readonly problem: Problem,
    pilot: Pilot,
  ) {
    const { dynamics, times, degree } = problem;
    this.evaluations = STAGES.length * (30 + times.length + dynamics.stops.length + 5 * pilot.steps);
    this.floor = Math.min(1, pilot.total.quanta || 1) ** Math.max(1, degree);
  }

  solve(lindbladian: Lindbladian, request: Request): Generator<number, Solution> {
    return evolve(this.problem, lindbladian, request);
  }

  mostVisits({ visits }: Solution): number {
    const { dynamics } = this.problem;
    if (
      largest(visits) <= MOST_VISITS.besideBranch ||
      dynamics.isLinear ||
      dynamics.initial.length > BRANCH_SEARCH.modes
    )
      return MOST_VISITS.usual;
    if (this.hasBranches === undefined) {
      const [equations, count] = [
        new ClassicalEquations(dynamics),
        dynamics.signals.length > 0 ? BRANCH_SEARCH.times : 1,
      ];
      this.hasBranches = range(count).some(
        (k) => equations.branchesAt((dynamics.until * (k + 0.5)) / count).length > 1,
      );
    }
    return this.hasBranches ? MOST_VISITS.besideBranch : MOST_VISITS.usual;
  }
}
