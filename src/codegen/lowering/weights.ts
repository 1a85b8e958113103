/** A trajectory's weight, and the kernel that gives the weight statistics. */
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import { set } from "./builder.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import type { Context, Group } from "./context.ts";
import { EMPTY } from "./start.ts";
import { Total } from "./total.ts";

/** Keeps |w|² and its sums finite. */
const LARGEST_LOG_WEIGHT = 35;

const logShareOf = ({ builder, graph, logShare }: Context): NodeId => graph.unary("constant", builder.load(logShare));

/** ln(Ω × share^power), with the weight of the start if that is wanted. */
function logarithmOf(context: Context, power: number, withStart: boolean): Pair {
  const { builder, graph, complex, logWeight, logStartWeight } = context;
  const gauged = (buffer: number): Pair =>
    complex.add(builder.loadPair(buffer, 0), complex.real(graph.scale(logShareOf(context), power)));
  return complex.add(
    logWeight === null ? complex.zero : gauged(logWeight),
    logStartWeight === null || !withStart ? complex.zero : builder.loadPair(logStartWeight, 0),
  );
}

/** Ω × share^power, or 0 in an empty slot. */
export function weightWithShare(context: Context, power: number, withStart = false): Pair {
  const { graph, complex } = context;
  const exp = withStart && context.logStartWeight !== null ? "vanishingExp" : "exp";
  const weight = complex[exp](logarithmOf(context, power, withStart), LARGEST_LOG_WEIGHT);
  return complex.ifLess(logShareOf(context), graph.literal(EMPTY / 2), complex.zero, weight);
}

/** Keeps a value of the whole trajectory in a buffer, so that the maps over sites need not each work it out. */
export function shared(context: Context, weight: Pair): Pair {
  const { builder, complex } = context;
  const buffer = builder.keep("weight", "The weight", SINGLE, flatten([weight]));
  return weight.im === complex.zero.im ? complex.real(builder.load(buffer)) : builder.loadPair(buffer, 0);
}

/**
 * A diverged trajectory has no weight. Averages take that of the start too, but the tests of the verdict do not: a cat's
 * cross terms weigh next to nothing, yet nonlinear terms can make them count as much as the rest.
 */
export function liveWeight(context: Context, withStart = false): Pair {
  const { builder, complex, escaped } = context;
  return complex.ifLess(complex.zero.re, builder.load(escaped), complex.zero, weightWithShare(context, 1, withStart));
}

/** The logarithm of the weight in averages, which float32 holds however small that is. */
export function liveLogWeight(context: Context): Pair {
  const { builder, graph, complex } = context;
  const none = complex.real(graph.literal(EMPTY));
  const filled = complex.ifLess(logShareOf(context), graph.literal(EMPTY / 2), none, logarithmOf(context, 1, true));
  return complex.ifLess(complex.zero.re, builder.load(context.escaped), none, filled);
}

/** The mean over all modes and sites. `of` gives a value for each mode of a group, from its α and β. */
export function meanOverModes(
  context: Context,
  title: string,
  of: (group: Group, values: readonly Pair[]) => NodeId[],
): NodeId {
  const { builder, graph, model } = context;
  const total = new Total(context, "mean", 1);
  for (const group of context.groups) {
    const sum = graph.sum(of(group, context.values(context.state, group)));
    const share = graph.scale(context.perElement(group.domain), 1 / model.modes.length);
    builder.map(title, group.domain, total.stores([graph.multiply(sum, share)]));
  }
  return total.load();
}

/** The mean of a function of (|α|² + |β|²) / occupation. */
export const meanOverRadii = (context: Context, title: string, of: (radius: NodeId) => NodeId): NodeId =>
  meanOverModes(context, title, (group, values) => context.radii(group, values).map(of));

export const power = ({ graph, complex }: Context, base: NodeId, exponent: NodeId): NodeId =>
  complex.boundedExp(graph.multiply(exponent, graph.unary("log", base)));

/** The factor by which resampling favours a trajectory with large amplitudes. */
export function tilt(context: Context): NodeId {
  const { builder, graph } = context;
  const perCap = graph.unary("reciprocal", builder.constant("tiltCap"));
  return meanOverRadii(context, "How far out the trajectory is", (radius) => {
    const capped = graph.unary("reciprocal", graph.shift(graph.multiply(radius, perCap), 1));
    return power(
      context,
      graph.multiply(graph.shift(graph.scale(radius, 0.5), 1), capped),
      builder.constant("tiltPower"),
    );
  });
}

/** |z|, and exactly 0 for z = 0. */
export const magnitude = ({ graph, complex }: Context, z: Pair): NodeId =>
  z.im === complex.zero.im ? z.re : graph.unary("sqrt", complex.squaredSize(z));

/** Returns the buffer of the weight sums. */
export function writeWeigh(context: Context): number {
  const { builder, graph, complex } = context;
  const weightSums = builder.buffer("weightSums", SINGLE, 5, "output");
  builder.kernel("weigh", () => {
    const zero = complex.zero.re;
    const live = liveWeight(context, true);
    const size = magnitude(context, live);
    const [whole, gauged] = [true, false].map((withStart) =>
      magnitude(context, weightWithShare(context, 1, withStart)),
    );
    const counted = whole === gauged ? whole : graph.max(whole, gauged);
    const lost = graph.ifLess(zero, builder.load(context.escaped), counted, zero);
    const counts = [live.re, size, complex.squaredSize(live), graph.ifLess(zero, lost, complex.one.re, zero), lost];
    const own = magnitude(context, liveWeight(context));
    const importance = context.logWeight === null ? own : graph.multiply(own, tilt(context));
    builder.map("Weights and losses", SINGLE, [...set(weightSums, counts), ...set(context.importance, [importance])]);
  });
  return weightSums;
}
