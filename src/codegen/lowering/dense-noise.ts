/**
 * The noise of a dense diffusion D_xy = Σ T[(x, p), (y, q)] z_p z_q, where each z is a variable or 1. The host finds L with
 * L Lᵀ = T, and then dx = Σ_k Σ_p L[(x, p), k] z_p dW_k has no root. Four-wave mixing of M modes takes 2M − 1 real noises
 * for α, and a collective term one.
 */
import type { MatrixTerm, Tuple } from "../../core/factorisation.ts";
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import type { Factor, Variable } from "../../core/polynomial.ts";
import { ONCE } from "../../core/scalar.ts";
import { siteIndices } from "../../symbolic/algebra/conditions.ts";
import { siteAt } from "../../symbolic/algebra/scalars.ts";
import type { DenseDiffusion } from "../../symbolic/dense-noise.ts";
import { kindOf, singleFactors } from "../../symbolic/separation.ts";
import { place } from "../graph.ts";
import { keyOf, named, set } from "./builder.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import { type Context, type Field, factorOf } from "./context.ts";
import { Family } from "./family.ts";
import type { Change } from "./noise.ts";
import type { NoiseSource } from "./step.ts";

/** What a family of rows of T stands for. The sites are those of one of its terms. */
interface Leg {
  readonly variable: Variable;
  /** z; null for 1. */
  readonly factor: Factor | null;
  /** Whether z is x itself. The kick is then solved as an exponential. */
  readonly scales: boolean;
  /** In a term with one variable z, one side takes z/s and the other s. With s⁴ the mean of |z|², both are as large. */
  readonly balance: Factor | null;
}

const legKey = ({ variable, factor, scales, balance }: Leg): string =>
  `${[factorOf(variable), factor, balance].map((each) => each && kindOf(each))} ${scales}`;

/** The best ways to deal a term's variables out to x and y: each to itself if it can be, else to its own kind. */
function legsOf(variables: readonly Variable[], factors: readonly Factor[]): Leg[][] {
  const [first = null, second = null] = singleFactors(factors);
  const balance = second ? null : first;
  const likeness = (variable: Variable, factor: Factor | null): number =>
    Number(keyOf(factor) === keyOf(factorOf(variable))) +
    Number(factor && kindOf(factor) === kindOf(factorOf(variable)));
  const orders =
    second || first
      ? [
          [first, second],
          [second, first],
        ]
      : [[null, null]];
  const scores = orders.map((order) => likeness(variables[0], order[0]) + likeness(variables[1], order[1]));
  return orders
    .filter((_, k) => scores[k] === Math.max(...scores))
    .map((order) =>
      variables.map((variable, k) => ({
        variable,
        factor: order[k],
        scales: !balance && likeness(variable, order[k]) === 2,
        balance,
      })),
    );
}

/** s, from the variables of a mode on all its sites. */
function balanceOf(context: Context, field: Field, { mode, creation }: Factor): NodeId {
  const { builder, graph, complex } = context;
  const group = context.groupOf(mode);
  const square = complex.squaredSize(context.values(field, group)[context.slotOf(mode, creation > 0)]);
  const mean = builder.buffer("meanSquare", SINGLE, 1, "scratch");
  builder.map(
    "The mean square of a variable",
    group.domain,
    set(mean, [graph.multiply(square, context.perElement(group.domain))]),
  );
  return graph.unary("sqrt", graph.unary("sqrt", graph.shift(builder.load(mean), complex.tiny)));
}

/** What a dense diffusion does to one kind of variable, on each of its sites. */
export interface DenseKick {
  readonly mode: string;
  readonly adjoint: boolean;
  readonly scales: boolean;
  readonly change: Change;
}

/** `draw` gives a standard normal number for each element of a domain. */
export function denseKicks(
  context: Context,
  { rate, terms }: DenseDiffusion,
  field: Field,
  draw: (domain: number) => NodeId,
): DenseKick[] {
  const { builder, graph, complex, coefficients } = context;
  const legs: Leg[] = [];
  const tupleOf = (leg: Leg): Tuple => {
    const known = legs.findIndex((other) => legKey(other) === legKey(leg));
    const { variable, factor, scales } = leg;
    return {
      family: known < 0 ? legs.push(leg) - 1 : known,
      places: [variable.site, ...(factor && !scales ? [factor.site] : [])],
    };
  };
  const matrix = terms.flatMap(({ scope, variables, value }) =>
    value.map(({ coefficient, factors }): MatrixTerm => {
      const pairings = legsOf(variables, factors).map(([x, y]) => [tupleOf(x), tupleOf(y)] as const);
      const term = { free: ONCE, scope, value: coefficient };
      for (const pairing of pairings) {
        const [down, across] = pairing.map(({ places }) =>
          places.flatMap((site) => (site === "element" ? [] : siteIndices(site))),
        );
        const products =
          !down.some((name) => across.includes(name)) && context.separation.asProducts(scope, coefficient, down);
        if (products) return { ...term, pairings: [pairing], products };
      }
      return { ...term, pairings };
    }),
  );
  const factorisation = builder.factorisation({ kind: "symmetric", terms: matrix });
  const families = legs.map((_, family) => new Family(context, factorisation, family));
  const [{ rank }] = families;
  const draws = builder.keep("draws", "Independent noises", rank, [draw(rank)]);
  const root = coefficients.root([{ free: ONCE, scope: ONCE, value: rate }], SINGLE, [{ factorisation }]);
  const strength = complex.times(root, graph.unary("sqrt", builder.dt));

  return legs.map(({ variable: { mode, adjoint }, factor, scales, balance }, number) => {
    const family = families[number];
    const mixed = family.weighted(true, false, (relation, weights) =>
      complex.real(graph.node({ kind: "gather", relation, weights, place: place(draws) })),
    );
    const ito = (): Pair => complex.multiply(complex.scale(strength, -0.5), family.diagonal(), mixed);
    const term = scales ? ito() : complex.multiply(mixed, factor ? family.variable(field, factor, 1) : complex.one);
    const buffer = builder.keep(
      "kicks",
      "The noises mixed by the factor of the diffusion",
      family.domain,
      flatten([term]),
    );
    const size = balance ? balanceOf(context, field, balance) : complex.one.re;
    const scale = complex.times(strength, factor ? graph.unary("reciprocal", size) : size);
    const total = complex.multiply(scale, family.total(buffer, 0, context.groupOf(mode).domain));
    const change = scales ? { exponent: total, shift: complex.zero } : { exponent: complex.zero, shift: total };
    return { mode, adjoint, scales, change };
  });
}

export function denseSources(context: Context, dense: readonly DenseDiffusion[], field: Field): NoiseSource[] {
  const { builder, complex } = context;
  const kicks = dense.flatMap((diffusion) => denseKicks(context, diffusion, field, () => builder.draw("normal")[0]));
  return kicks.map(({ mode, adjoint, scales, change }, number) => {
    const free = builder.scopeOf(context.groupOf(mode).domain);
    const [{ name, lattice }] = free.indices;
    const formula = {
      name: `denseNoise${number}`,
      comment: `The noise that the multiple sums give ${adjoint ? "β" : "α"} of ${mode}.\nOver one step it becomes x exp(exponent) + shift.`,
      inputs: [],
      outputs: named([scales ? ["exponent", change.exponent] : ["shift", change.shift]]),
    };
    return {
      free,
      kicks: [{ variable: { mode, adjoint, site: siteAt(name, lattice) }, scales }],
      step: () => ({ changes: [change], logWeight: complex.zero, formula }),
    };
  });
}
