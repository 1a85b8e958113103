import { abs } from "../../core/complex.ts";
import { groupBy } from "../../core/group.ts";
import type { NodeId } from "../../core/kernel.ts";
import type { Site } from "../../core/scalar.ts";
import type { Kick, NoisePair, PhaseSpace } from "../../symbolic/equations.ts";
import { keyOf } from "../lowering/builder.ts";
import { flatten, type Pair } from "../lowering/complex-graph.ts";
import { type Context, type Field, factorOf, type Group } from "../lowering/context.ts";
import { amplitude, hasOwnNoise, isConstant, type PairGauge } from "../lowering/noise.ts";
import { homeOf } from "../lowering/step.ts";
import { readVariable } from "../lowering/variables.ts";

/** λ, then Re and Im of both drift gauges. */
export const OUTPUTS_A_PAIR = 5;

/** The pairs of noises that share a network: all those on the sites of a group, or one pair that lives elsewhere. */
export interface NoiseGroup {
  readonly domain: number;
  readonly home: Group | undefined;
  readonly pairs: readonly NoisePair[];
}

export interface ModeValues {
  readonly mode: string;
  readonly alpha: Pair;
  readonly beta: Pair;
}

export function noiseGroupsOf(context: Context, { noise }: PhaseSpace): NoiseGroup[] {
  const place = (pair: NoisePair): string => `${homeOf(context, pair)?.domain ?? `alone ${noise.indexOf(pair)}`}`;
  return groupBy(noise, place).map((pairs) => ({
    domain: context.builder.domain(pairs[0].free),
    home: homeOf(context, pairs[0]),
    pairs,
  }));
}

/** The modes that a group's network sees: those of its site, or those that its noise kicks. */
export function modesAt(context: Context, { home, pairs: [pair] }: NoiseGroup, field: Field): ModeValues[] {
  if (home) {
    const values = context.values(field, home);
    return home.modes.map(({ name }, number) => ({
      mode: name,
      alpha: values[2 * number],
      beta: values[2 * number + 1],
    }));
  }
  const ends = pair.kicks.map(({ variable: { mode, site } }): { mode: string; site: Site | null } => ({ mode, site }));
  return groupBy(ends, (end) => keyOf(end)).map(([end]) => {
    const read = (adjoint: boolean): Pair =>
      readVariable(context, pair.free, field, factorOf({ ...end, adjoint }), adjoint);
    return { mode: end.mode, alpha: read(false), beta: read(true) };
  });
}

/** The gauge from a pair's raw outputs, softly bounded. Unbounded, single steps hide their mean in unsampled tails. */
function boundedGauge(context: Context, outputs: readonly NodeId[], gate: NodeId): PairGauge {
  const { builder, graph, complex } = context;
  const [lambda, re1, im1, re2, im2] = outputs;
  const gain = graph.multiply(builder.constant("driftGain"), graph.unary("sqrt", builder.constant("rate")));
  const bounded = (first: NodeId, second: NodeId, top: NodeId): Pair =>
    complex.times(complex.squash(complex.times({ re: first, im: second }, gate), top), gain);
  const real = bounded(re1, re2, builder.constant("realTop"));
  const imaginary = bounded(im1, im2, builder.constant("imaginaryTop"));
  return {
    lambda: complex.squash(complex.real(lambda), builder.constant("lambdaTop")).re,
    drift: [
      { re: real.re, im: imaginary.re },
      { re: real.im, im: imaginary.im },
    ],
  };
}

/** 1, or on a lattice with the gate on 0.3 ln(1 + r²/10): tiny in the bulk, where many sites would add up their noise. */
function gateAt(context: Context, modes: readonly ModeValues[]): NodeId {
  const { builder, graph, complex } = context;
  if (context.groups.every(({ lattice }) => lattice === null)) return complex.one.re;
  const radii = modes.map(({ mode, alpha, beta }) =>
    graph.multiply(graph.add(complex.squaredSize(alpha), complex.squaredSize(beta)), context.perOccupation(mode)),
  );
  const open = graph.scale(graph.unary("log", graph.shift(graph.scale(graph.sum(radii), 0.1), 1)), 0.3);
  return graph.shift(graph.multiply(builder.constant("gate"), graph.shift(open, -1)), 1);
}

/** A kick's noise factor, its variable and that variable's partner, in the model's own units. */
export function kickValues(
  context: Context,
  pair: NoisePair,
  kick: Kick,
  field: Field,
): Record<"strength" | "own" | "partner", Pair> {
  const { builder, graph, complex } = context;
  const { variable } = kick;
  const perAmplitude = graph.unary("sqrt", context.perOccupation(variable.mode));
  const perRootRate = graph.unary("reciprocal", graph.unary("sqrt", builder.constant("rate")));
  const read = (adjoint: boolean): Pair =>
    complex.times(readVariable(context, pair.free, field, factorOf(variable), adjoint), perAmplitude);
  const strength = complex.times(
    amplitude(context, kick, { free: pair.free, field }),
    graph.multiply(perAmplitude, perRootRate),
  );
  return { strength, own: read(variable.adjoint), partner: read(!variable.adjoint) };
}

/** The size at which a factor that carries a root's sign levels off. */
const SIGN_SCALE = 0.25;

/**
 * A root that changes its branch flips its noise. The gauge is made to flip with it, so that the law of a step is
 * continuous across the cut. Otherwise gradients along paths miss what happens there, and training fails.
 */
function followBranches(
  context: Context,
  pair: NoisePair,
  outputs: readonly NodeId[],
  field: Field,
): readonly NodeId[] {
  const { graph, complex } = context;
  if (pair.kicks.every(({ radicand }) => isConstant(radicand))) return outputs;
  const signOf = (z: Pair): Pair => complex.squash(complex.scale(z, 1 / SIGN_SCALE));
  const values = pair.kicks.map((kick) => kickValues(context, pair, kick, field));
  const areApart = values.length === 2 && hasOwnNoise(pair, pair.kicks[0]);
  const drift = [0, 1].map((noise) => {
    const { strength, own } =
      values[
        Math.max(
          0,
          pair.kicks.findIndex(({ mix }) => abs(mix[noise]) > 0),
        )
      ];
    const raw = { re: outputs[1 + 2 * noise], im: outputs[2 + 2 * noise] };
    return complex.multiply(raw, signOf(complex.multiply(complex.conjugate(strength), own)));
  });
  if (pair.kicks.length === 1) return [complex.zero.re, ...flatten(drift)];
  const [first, second] = values.map(({ strength, partner }) => complex.multiply(strength, partner));
  const sign = areApart ? signOf(complex.multiply(first, complex.conjugate(second))).im : complex.one.re;
  return [graph.multiply(outputs[0], sign), ...flatten(drift)];
}

/** Reads each pair's gauge from the last layer of a group's network. */
export function gaugesFrom(context: Context, noises: NoiseGroup, head: number, field: Field): [NoisePair, PairGauge][] {
  const gate = gateAt(context, modesAt(context, noises, field));
  return noises.pairs.map((pair, number) => {
    const outputs = Array.from({ length: OUTPUTS_A_PAIR }, (_, k) =>
      context.builder.load(head, OUTPUTS_A_PAIR * number + k),
    );
    return [pair, boundedGauge(context, followBranches(context, pair, outputs, field), gate)];
  });
}
