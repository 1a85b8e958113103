/** The compact network: a small perceptron on each site, whose inputs are bounded and keep the phase symmetry. */
import type { NodeId } from "../../core/kernel.ts";
import type { NetworkShape } from "../../core/recipe.ts";
import type { PhaseSpace } from "../../symbolic/equations.ts";
import { place } from "../graph.ts";
import { flatten, type Pair } from "../lowering/complex-graph.ts";
import type { Context, Field, Group } from "../lowering/context.ts";
import { driftsOf } from "../lowering/drift.ts";
import { isConstant, isMultiplicative } from "../lowering/noise.ts";
import { evaluate } from "../lowering/polynomial.ts";
import type { GaugeStage } from "../lowering/step.ts";
import {
  gaugesFrom,
  kickValues,
  type ModeValues,
  modesAt,
  type NoiseGroup,
  noiseGroupsOf,
  OUTPUTS_A_PAIR,
} from "./noise-groups.ts";

/** n = αβ, and the sizes of α, β and n. */
function modeInputs(context: Context, { mode, alpha, beta }: ModeValues): NodeId[] {
  const { graph, complex } = context;
  const perOccupation = context.perOccupation(mode);
  const n = complex.times(complex.multiply(alpha, beta), perOccupation);
  const squares = [
    ...[alpha, beta].map((z) => graph.multiply(complex.squaredSize(z), perOccupation)),
    complex.squaredSize(n),
  ];
  return [
    ...flatten([complex.squash(n)]),
    ...squares.map((x) => graph.scale(graph.unary("log", graph.shift(x, 1)), 0.5)),
  ];
}

/** The push on each variable times its partner, which is what the push does to n. */
function pushInputs(context: Context, phaseSpace: PhaseSpace, group: Group, field: Field): Pair[] {
  const { builder, graph, complex } = context;
  const values = context.values(field, group);
  return driftsOf(context, phaseSpace, group).flatMap(({ push, drift: { free, variable } }, slot) => {
    if (push.length === 0) return [];
    const perPush = graph.unary("reciprocal", builder.modeConstant("push", context.modeNumber(variable.mode)));
    const scale = graph.multiply(perPush, graph.unary("sqrt", context.perOccupation(variable.mode)));
    return [
      complex.squash(
        complex.multiply(values[slot ^ 1], complex.times(evaluate(context, push, { free, field }), scale)),
      ),
    ];
  });
}

/** What each noise that is not proportional to its variable does to n. It is squared if it has a root, to hide the branch. */
function noiseInputs(context: Context, noises: NoiseGroup, field: Field): Pair[] {
  const { complex } = context;
  return noises.pairs.flatMap((pair) =>
    pair.kicks
      .filter((kick) => !isMultiplicative(kick))
      .map((kick) => {
        const { strength, partner } = kickValues(context, pair, kick, field);
        const effect = complex.multiply(strength, partner);
        return complex.squash(isConstant(kick.radicand) ? effect : complex.multiply(effect, effect));
      }),
  );
}

/** x (1 + x/√(1 + x²)) / 2, which is shaped like SiLU and needs no exponential. */
function activate({ builder, graph }: Context, input: number): number {
  const { domain, channels } = builder.buffers[input];
  const x = graph.load(place(input, 0, true));
  const square = graph.multiply(x, x);
  const value = graph.add(x, graph.multiply(square, graph.unary("roughRsqrt", graph.shift(square, 1))));
  const output = builder.buffer("hidden", domain, channels, "scratch");
  builder.map(
    "Activation",
    domain,
    [{ place: place(output, 0, true), value: graph.scale(value, 0.5), add: false }],
    [],
    channels,
  );
  return output;
}

export function compactGauge(context: Context, phaseSpace: PhaseSpace, { hidden, layers }: NetworkShape): GaugeStage {
  const { builder, graph } = context;
  const clock = graph.min(graph.multiply(graph.node({ kind: "time" }), builder.constant("clock")), graph.literal(1));
  return (field) =>
    new Map(
      noiseGroupsOf(context, phaseSpace).flatMap((noises) => {
        const modes = modesAt(context, noises, field);
        const inputs = [
          ...modes.flatMap((mode) => modeInputs(context, mode)),
          ...flatten(noises.home ? pushInputs(context, phaseSpace, noises.home, field) : []),
          ...flatten(noiseInputs(context, noises, field)),
          clock,
        ];
        let layer = builder.keep("inputs", "The network's inputs", noises.domain, inputs);
        for (let depth = 0; depth < layers; depth++) layer = activate(context, builder.dense("layer", layer, hidden));
        const head = builder.dense("head", layer, OUTPUTS_A_PAIR * noises.pairs.length, true);
        return gaugesFrom(context, noises, head, field);
      }),
    );
}
