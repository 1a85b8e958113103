/** A trajectory's weight, and the kernel that gives the weight statistics. */
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import { set } from "./builder.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import type { Context } from "./context.ts";
import { EMPTY } from "./start.ts";
import { Total } from "./total.ts";

/** Keeps |w|² and its sums finite. */
const LARGEST_LOG_WEIGHT = 35;

/** Ω × share^power, or 0 in an empty slot. */
export function weightWithShare(context: Context, power: number): Pair {
  const { builder, graph, complex, logWeight } = context;
  const logShare = graph.unary("constant", builder.load(context.logShare));
  const weight =
    logWeight === null
      ? complex.one
      : complex.exp(
          complex.add(builder.loadPair(logWeight, 0), complex.real(graph.scale(logShare, power))),
          LARGEST_LOG_WEIGHT,
        );
  return complex.ifLess(logShare, graph.literal(EMPTY / 2), complex.zero, weight);
}

/** Keeps a value of the whole trajectory in a buffer, so that the maps over sites need not each work it out. */
export function shared(context: Context, weight: Pair): Pair {
  const { builder, complex } = context;
  const buffer = builder.keep("weight", "The weight", SINGLE, flatten([weight]));
  return weight.im === complex.zero.im ? complex.real(builder.load(buffer)) : builder.loadPair(buffer, 0);
}

/** The weight in averages: a diverged trajectory has none. */
export function liveWeight(context: Context): Pair {
  const { builder, complex } = context;
  return complex.ifLess(complex.zero.re, builder.load(context.escaped), complex.zero, weightWithShare(context, 1));
}

/** The mean over all modes and sites of a function of (|α|² + |β|²) / occupation. */
export function meanOverModes(context: Context, title: string, of: (radius: NodeId) => NodeId): NodeId {
  const { builder, graph, model } = context;
  const total = new Total(context, "mean", 1);
  for (const group of context.groups) {
    const sum = graph.sum(context.radii(group, context.values(context.state, group)).map(of));
    const share = graph.scale(context.perElement(group.domain), 1 / model.modes.length);
    builder.map(title, group.domain, total.stores([graph.multiply(sum, share)]));
  }
  return total.load();
}

export const power = ({ graph, complex }: Context, base: NodeId, exponent: NodeId): NodeId =>
  complex.boundedExp(graph.multiply(exponent, graph.unary("log", base)));

/** The factor by which resampling favours a trajectory with large amplitudes. */
export function tilt(context: Context): NodeId {
  const { builder, graph } = context;
  const perCap = graph.unary("reciprocal", builder.constant("tiltCap"));
  return meanOverModes(context, "How far out the trajectory is", (radius) => {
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
    const live = liveWeight(context);
    const size = magnitude(context, live);
    const lost = graph.ifLess(
      zero,
      builder.load(context.escaped),
      magnitude(context, weightWithShare(context, 1)),
      zero,
    );
    const counts = [live.re, size, complex.squaredSize(live), graph.ifLess(zero, lost, complex.one.re, zero), lost];
    const importance = context.logWeight === null ? size : graph.multiply(size, tilt(context));
    builder.map("Weights and losses", SINGLE, [...set(weightSums, counts), ...set(context.importance, [importance])]);
  });
  return weightSums;
}
