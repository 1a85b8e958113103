/**
 * One Itô step by Strang splitting, with A = linear + x f + g:
 *
 *   u = exact linear half step of x
 *   y = (u + g(u) dt/2) exp(f(u) dt/2)
 *   w = y exp(exponent) + shift               the noise
 *   v = w exp(f(p) dt/2) + g(p) dt/2          p is a first-order guess of v
 *   x = exact linear half step of v
 */
import { type Formula, type NodeId, SINGLE } from "../../core/kernel.ts";
import type { Factor, Polynomial, Variable } from "../../core/polynomial.ts";
import { ONCE, type Scope } from "../../core/scalar.ts";
import type { NoisePair, PhaseSpace } from "../../symbolic/equations.ts";
import { printDrift } from "../../symbolic/text.ts";
import { place } from "../graph.ts";
import { named, set } from "./builder.ts";
import { plusOne } from "./coefficients.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import { type Context, type Field, type Group, isOwnSite, slotsOf } from "./context.ts";
import { driftsOf, isLocal, linearHalfStep, type SplitDrift } from "./drift.ts";
import { type Change, isMultiplicative, type PairGauge, type PairStep, stepPair } from "./noise.ts";
import { type Evaluation, evaluate, ownValues } from "./polynomial.ts";
import { Total } from "./total.ts";

/** Adds the statements that work out the gauge of a field, and gives each pair's gauge. */
export type GaugeStage = (field: Field) => ReadonlyMap<NoisePair, PairGauge>;

/** A noise on each row of `free`. A kick that `scales` its variable has no shift, and any other no exponent. */
export interface NoiseSource {
  readonly free: Scope;
  readonly kicks: readonly { readonly variable: Variable; readonly scales: boolean }[];
  step(at: Omit<Evaluation, "free">): PairStep;
}

/** Adds the statements that the noises need, given the field after the first half step. */
export type NoiseStage = (field: Field) => readonly NoiseSource[];

/** The group whose sites carry a noise, if all its kicks fall on the noise's own site. */
export function homeOf(context: Context, pair: NoisePair | NoiseSource): Group | undefined {
  const isAtHome = pair.kicks.every(({ variable }) => isOwnSite(variable.site, pair.free));
  return isAtHome ? context.groupOf(pair.kicks[0].variable.mode) : undefined;
}

/** A step that grows by more than e to this has diverged anyway; the cap keeps its gradient finite. */
const LARGEST_GROWTH = 10;

/** base × e^exponent. Left unmultiplied, a product of several costs one exponential. */
interface Pending {
  readonly base: Pair;
  readonly exponent: Pair;
}

class StepWriter {
  private readonly half: Field;
  private readonly kicked: Field;
  private readonly guess: Field;
  private readonly weightGain: Total;
  private readonly escapes: Total;
  private readonly drifts: ReadonlyMap<Group, SplitDrift[]>;
  /** What noises that live elsewhere, such as on bonds, do to each variable. */
  private readonly visits = new Map<string, Change[]>();
  private sources: readonly NoiseSource[] = [];

  constructor(
    private readonly context: Context,
    phaseSpace: PhaseSpace,
  ) {
    this.half = context.field("half", "scratch");
    this.kicked = context.field("kicked", "scratch");
    this.guess = context.field("guess", "scratch");
    this.weightGain = new Total(context, "weightGain", 2);
    this.escapes = new Total(context, "escapes", 1);
    this.drifts = new Map(context.groups.map((group) => [group, driftsOf(context, phaseSpace, group)]));
  }

  write(noise: NoiseStage): void {
    const { context } = this;
    const { builder, groups } = context;
    const halfSteps = groups.map((group) => linearHalfStep(context, group, this.driftsOf(group)));
    for (const [number, group] of groups.entries()) {
      const values = halfSteps[number](context.values(context.state, group));
      const stores = context.stores(this.half, group, values);
      builder.map("Linear half step", group.domain, stores, [this.linearFormula(group, values)]);
    }
    this.sources = noise(this.half);
    for (const pair of this.sources) if (!homeOf(context, pair)) this.writeVisitingNoise(pair);
    for (const group of groups) this.writeKick(group);
    for (const [number, group] of groups.entries()) this.writeFinish(group, halfSteps[number]);
    this.writeWeight();
  }

  private driftsOf(group: Group): SplitDrift[] {
    return this.drifts.get(group) as SplitDrift[];
  }

  private namedVariables(group: Group, values: readonly Pair[]): Formula["inputs"] {
    return named(values.map((value, slot) => [this.context.nameOf(group, slot), value]));
  }

  private linearFormula(group: Group, after: readonly Pair[]): Formula {
    const equations = this.driftsOf(group).map(({ drift, linear }) => printDrift({ ...drift, rhs: linear }));
    return {
      name: "linearDrift",
      comment: `The linear part of the drift, solved exactly over half a step:\n${equations.join("\n")}`,
      inputs: this.namedVariables(group, this.context.values(this.context.state, group)),
      outputs: named(after.map((value, slot) => [`next_${this.context.nameOf(group, slot)}`, value])),
    };
  }

  private paired(changes: readonly Change[]): Change[] {
    const [exponents, shifts] = (["exponent", "shift"] as const).map((part) =>
      this.context.paired(changes.map((change) => change[part])),
    );
    return exponents.map((exponent, slot) => ({ exponent, shift: shifts[slot] }));
  }

  /** f dt/2 and g dt/2 of each slot, from the terms that `choose` keeps. */
  private halfDrift(
    group: Group,
    at: Omit<Evaluation, "free">,
    choose: (local: boolean) => boolean = () => true,
  ): Change[] {
    const { context } = this;
    const scale = context.graph.scale(context.builder.dt, 0.5);
    const changes = this.driftsOf(group).map(({ growth, rest, drift: { free } }) => {
      const value = (terms: Polynomial): Pair =>
        evaluate(
          context,
          terms.filter((term) => choose(isLocal(term, free))),
          { ...at, free, scale },
        );
      return { exponent: value(growth), shift: value(rest) };
    });
    return this.paired(changes);
  }

  private driftFormulas(group: Group, values: readonly Pair[], changes: readonly Change[]): Formula[] {
    return this.driftsOf(group).flatMap(({ drift, growth, rest }, slot) => {
      if (growth.length + rest.length === 0) return [];
      const meaning = "Beyond its linear part this is x f + g. Here are f dt/2 and g dt/2.";
      const outputs = named([
        ["f", changes[slot].exponent],
        ["g", changes[slot].shift],
      ]);
      const name = `drift_${this.context.nameOf(group, slot).slice(0, -1)}`;
      return [
        { name, comment: `${printDrift(drift)}\n${meaning}`, inputs: this.namedVariables(group, values), outputs },
      ];
    });
  }

  private writeVisitingNoise(pair: NoiseSource): void {
    const { builder, graph, complex } = this.context;
    const domain = builder.domain(pair.free);
    const { changes, logWeight, formula } = pair.step({ field: this.half });
    const values = changes.map((change, k) => (pair.kicks[k].scales ? change.exponent : change.shift));
    const buffer = builder.buffer("kicks", domain, 2 * values.length, "scratch");
    const stores = [...set(buffer, flatten(values)), ...this.weightGain.stores(flatten([logWeight]))];
    builder.map("Noise that joins sites", domain, stores, [formula]);
    for (const [k, kick] of pair.kicks.entries()) {
      const { mode, site, adjoint } = kick.variable;
      const link = { free: pair.free, scope: ONCE, value: plusOne, site };
      const relation = builder.relation(this.context.groupOf(mode).domain, domain, { kind: "ends", links: [link] });
      const [re, im] = [0, 1].map((part) =>
        graph.node({ kind: "gather", relation, weights: null, place: place(buffer, 2 * k + part) }),
      );
      const change = kick.scales
        ? { exponent: { re, im }, shift: complex.zero }
        : { exponent: complex.zero, shift: { re, im } };
      const key = `${adjoint} ${mode}`;
      this.visits.set(key, [...(this.visits.get(key) ?? []), change]);
    }
  }

  private settle({ base, exponent }: Pending): Pair {
    return this.context.complex.multiply(base, this.context.complex.exp(exponent, LARGEST_GROWTH));
  }

  /** Every Wigner step has additive noise. A series of second order is enough for it, and saves an exponential. */
  private settleNoise(noise: Pending): Pair {
    const { complex, hermitian } = this.context;
    if (!hermitian) return this.settle(noise);
    const series = complex.multiply(
      noise.exponent,
      complex.add(complex.one, complex.scale(noise.exponent, 0.5)),
      complex.one,
    );
    return complex.multiply(noise.base, series);
  }

  private pendingOwn(values: readonly Pending[]): (factors: readonly Factor[]) => Pair {
    const { context } = this;
    const bases = ownValues(
      context,
      values.map(({ base }) => base),
    );
    return (factors) => {
      const exponents = factors.flatMap(({ mode, creation, annihilation }) => [
        context.complex.scale(values[context.slotOf(mode, false)].exponent, annihilation),
        context.complex.scale(values[context.slotOf(mode, true)].exponent, creation),
      ]);
      return this.settle({ base: bases(factors), exponent: context.complex.add(...exponents) });
    };
  }

  /** From u to v, but for the terms of f(p) and g(p) that need other sites. */
  private writeKick(group: Group): void {
    const { context } = this;
    const { complex } = context;
    const start = context.values(this.half, group);
    const first = this.halfDrift(group, { field: this.half });
    const drifted = first.map(({ exponent, shift }, slot) => ({ base: complex.add(start[slot], shift), exponent }));

    const pairs = this.sources.filter((pair) => homeOf(context, pair) === group);
    const steps = pairs.map((pair) => pair.step({ field: this.half, own: this.pendingOwn(drifted) }));
    const kicks = this.driftsOf(group).map(({ drift: { variable } }): Change => {
      const isOn = ({ mode, adjoint }: typeof variable): boolean =>
        mode === variable.mode && adjoint === variable.adjoint;
      const changes = [
        ...steps.flatMap(({ changes }, number) => changes.filter((_, k) => isOn(pairs[number].kicks[k].variable))),
        ...(this.visits.get(`${variable.adjoint} ${variable.mode}`) ?? []),
      ];
      return {
        exponent: complex.add(...changes.map(({ exponent }) => exponent)),
        shift: complex.add(...changes.map(({ shift }) => shift)),
      };
    });
    const noise = this.paired(kicks);

    const guess = slotsOf(group).map((slot) => ({
      base: complex.add(drifted[slot].base, first[slot].shift, noise[slot].shift),
      exponent: complex.add(complex.scale(first[slot].exponent, 2), noise[slot].exponent),
    }));
    const last = this.halfDrift(group, { field: this.half, own: this.pendingOwn(guess) }, (local) => local);
    const kicked = slotsOf(group).map((slot) => {
      const exponent = complex.add(drifted[slot].exponent, noise[slot].exponent, last[slot].exponent);
      const shift = this.settleNoise({ base: noise[slot].shift, exponent: last[slot].exponent });
      return complex.add(this.settle({ base: drifted[slot].base, exponent }), shift, last[slot].shift);
    });

    const remote = this.halfDrift(group, { field: this.half }, (local) => !local);
    const gain = complex.add(...steps.map(({ logWeight }) => logWeight));
    const stores = [
      ...context.stores(this.kicked, group, kicked),
      ...context.stores(
        this.guess,
        group,
        kicked.map((value, slot) => this.roughly(value, remote[slot])),
      ),
      ...this.weightGain.stores(flatten([gain])),
    ];
    const formulas = [...this.driftFormulas(group, start, first), ...steps.map(({ formula }) => formula)];
    context.builder.map("Nonlinear drift and noise", group.domain, stores, formulas);
  }

  /** x (1 + exponent) + shift: enough for a guess. */
  private roughly(value: Pair, { exponent, shift }: Change): Pair {
    return this.context.complex.multiply(value, exponent, this.context.complex.add(value, shift));
  }

  /** How far out a site is, in occupations. A gauge may let α grow while β shrinks, which harms nothing. */
  private reach(group: Group, values: readonly Pair[]): NodeId {
    const { context } = this;
    const { builder, graph, complex } = context;
    const radius = graph.sum(context.radii(group, values));
    if (context.logWeight === null) return radius;
    const products = group.modes.map(({ name }, mode) =>
      complex.squaredSize(
        complex.times(complex.multiply(values[2 * mode], values[2 * mode + 1]), context.perOccupation(name)),
      ),
    );
    // (2|n|)² / escape passes `escape` where 2|n|, the least that |α|² + |β|² can be, does.
    const product = graph.multiply(
      graph.sum(products),
      graph.scale(graph.unary("reciprocal", builder.constant("escape")), 4),
    );
    return graph.add(
      graph.multiply(radius, builder.constant("strictness")),
      graph.multiply(product, graph.subtract(complex.one.re, builder.constant("strictness"))),
    );
  }

  private writeFinish(group: Group, halfStep: ReturnType<typeof linearHalfStep>): void {
    const { context } = this;
    const { builder, graph, complex } = context;
    const kicked = context.values(this.kicked, group);
    const remote = this.halfDrift(group, { field: this.guess }, (local) => !local);
    const next = halfStep(
      remote.map(({ exponent, shift }, slot) => complex.add(this.settle({ base: kicked[slot], exponent }), shift)),
      1,
    );
    const radius = this.reach(group, context.paired(next));
    const [zero, one] = [graph.literal(0), graph.literal(1)];
    const bound = graph.ifLess(zero, builder.load(context.escaped), graph.literal(-1), builder.constant("escape"));
    const values = context
      .values(context.state, group)
      .map((old, slot) => complex.ifLess(radius, bound, next[slot], old));
    builder.map("Coupling and linear half step; a diverged trajectory stands still", group.domain, [
      ...context.stores(context.state, group, values),
      ...this.escapes.stores([graph.ifLess(radius, builder.constant("freeze"), zero, one)]),
    ]);
  }

  private writeWeight(): void {
    const { builder, graph, escaped, logWeight } = this.context;
    const zero = graph.literal(0);
    const advanced = (buffer: number, channel: number): NodeId =>
      graph.add(
        builder.load(buffer, channel),
        graph.ifLess(zero, builder.load(escaped), zero, this.weightGain.load(channel)),
      );
    builder.map("Weight", SINGLE, [
      ...(logWeight === null ? [] : set(logWeight, [advanced(logWeight, 0), advanced(logWeight, 1)])),
      ...set(escaped, [graph.max(builder.load(escaped), this.escapes.load())]),
    ]);
  }
}

/** The pairs of noises of positive-P, under a gauge. */
export const gaugedNoise =
  (context: Context, { noise }: PhaseSpace, gauge: GaugeStage): NoiseStage =>
  (field) => {
    const gauges = gauge(field);
    return noise.map((pair, number) => ({
      free: pair.free,
      kicks: pair.kicks.map((kick) => ({ variable: kick.variable, scales: isMultiplicative(kick) })),
      step: (at) => stepPair(context, pair, number, at, gauges.get(pair)),
    }));
  };

export function writeStep(context: Context, phaseSpace: PhaseSpace, noise: NoiseStage): void {
  context.builder.kernel("step", () => new StepWriter(context, phaseSpace).write(noise));
}
