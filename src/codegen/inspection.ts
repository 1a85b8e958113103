/** Kernels that lay open the drift and noise that the step is made of, so that they can be verified. */
import type { NodeId } from "../core/kernel.ts";
import type { Lowered } from "../core/recipe.ts";
import type { Model } from "../model/model.ts";
import type { DenseDiffusion } from "../symbolic/dense-noise.ts";
import type { PhaseSpace } from "../symbolic/equations.ts";
import { finish } from "./lower.ts";
import { set } from "./lowering/builder.ts";
import { flatten, type Pair } from "./lowering/complex-graph.ts";
import { Context } from "./lowering/context.ts";
import { denseKicks } from "./lowering/dense-noise.ts";
import { driftsOf } from "./lowering/drift.ts";
import { amplitude, gaugedIncrements, mixed } from "./lowering/noise.ts";
import { evaluate } from "./lowering/polynomial.ts";

export interface InspectionOutputs {
  /** The tables that the caller fills, as [group or pair][channel]: the state, and each pair's λ, G₁ and G₂. */
  readonly stateTables: readonly (readonly number[])[];
  readonly gaugeTables: readonly (readonly number[])[];
  /** The modes of each group, and the buffer of their drifts. */
  readonly groups: readonly { readonly modes: readonly string[]; readonly drift: number }[];
  /** For each pair and each of its kicks: what dW₁ = 1 does, what dW₂ = 1 does, and what G does in unit time. */
  readonly noise: readonly number[];
  /** Of the dense diffusions: the tables of their draws, for the caller to fill, and the exponent or shift of each kick. */
  readonly drawTables: readonly number[];
  readonly denseKicks: readonly { mode: string; adjoint: boolean; scales: boolean; buffer: number }[];
}

/** Kernels `inspect` and `inspectDense` are to be run with dt = 1. */
export function lowerInspection(
  model: Model,
  phaseSpace: PhaseSpace,
  dense: readonly DenseDiffusion[],
): Lowered<InspectionOutputs> {
  const context = new Context(model, false);
  // This program runs in float64 and in the model's own units, where a rate may be far smaller.
  context.complex.tiny = 1e-300;
  const { builder, graph, complex, state: field } = context;
  let count = 0;
  const given = (domain: number, channels: number): number[] =>
    Array.from({ length: channels }, () =>
      builder.table("given", { domain }, { kind: "given", domain, number: count++ }),
    );
  const read = (table: number): NodeId => graph.node({ kind: "table", table });
  const output = (name: string, domain: number, values: readonly Pair[]): number => {
    const buffer = builder.buffer(name, domain, 2 * values.length, "output");
    builder.map(name, domain, set(buffer, flatten(values)));
    return buffer;
  };

  const stateTables = context.groups.map(({ domain, modes }) => given(domain, 4 * modes.length));
  const gaugeTables = phaseSpace.noise.map(({ free }) => given(builder.domain(free), 5));
  builder.kernel("start", () => {
    for (const [number, group] of context.groups.entries()) {
      builder.map("The given state", group.domain, set(context.bufferOf(field, group), stateTables[number].map(read)));
    }
  });
  const outputs = builder.kernel("inspect", () => ({
    groups: context.groups.map((group) => {
      const values = context.values(field, group);
      const drifts = driftsOf(context, phaseSpace, group).map(({ linear, growth, rest, drift: { free } }, slot) => {
        const [own, f, g] = [linear, growth, rest].map((terms) => evaluate(context, terms, { free, field }));
        return complex.multiply(values[slot], f, complex.add(own, g));
      });
      return { modes: group.modes.map(({ name }) => name), drift: output("drift", group.domain, drifts) };
    }),
    noise: phaseSpace.noise.map((pair, number) => {
      const [lambda, re1, im1, re2, im2] = gaugeTables[number].map(read);
      const gauge = {
        lambda,
        drift: [
          { re: re1, im: im1 },
          { re: re2, im: im2 },
        ],
      } as const;
      const etaFor = (...wiener: number[]): Pair[] =>
        gaugedIncrements(
          context,
          wiener.map((dW) => graph.literal(dW)),
          gauge,
        ).eta;
      const columns = pair.kicks.flatMap((kick) => {
        const strength = amplitude(context, kick, { free: pair.free, field });
        const [first, second, still] = [etaFor(1, 0), etaFor(0, 1), etaFor(0, 0)].map((eta) =>
          complex.multiply(strength, mixed(context, kick, eta)),
        );
        return [complex.subtract(first, still), complex.subtract(second, still), still];
      });
      return output("noise", builder.domain(pair.free), columns);
    }),
  }));
  const drawTables: number[] = [];
  const draw = (domain: number): NodeId => read(drawTables[drawTables.push(...given(domain, 1)) - 1]);
  const kicks = builder.kernel("inspectDense", () =>
    dense
      .flatMap((diffusion) => denseKicks(context, diffusion, field, draw))
      .map(({ change, ...kick }) => ({
        ...kick,
        buffer: output("kick", context.groupOf(kick.mode).domain, [kick.scales ? change.exponent : change.shift]),
      })),
  );
  const tables = { stateTables, gaugeTables, drawTables };
  return finish(context, phaseSpace, { kind: "none" }, { ...tables, ...outputs, denseKicks: kicks });
}
