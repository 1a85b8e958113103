/** The kernels that draw the initial state and copy the state for two-time averages. */
import { type NodeId, SINGLE, type Store } from "../../core/kernel.ts";
import type { InitialQuantity } from "../../core/recipe.ts";
import { set } from "./builder.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import type { Context } from "./context.ts";
import { writeResponse } from "./response.ts";
import { Total } from "./total.ts";
import { type Draw, functionsTogether, withWeightedStarts } from "./weighted-start.ts";

/** The log of the share of a slot that holds no trajectory. */
export const EMPTY = -1e30;
/** Each is accepted with a probability above 0.98, so all fail less often than once in 1e8 draws. */
const GAMMA_PROPOSALS = 5;

/** Gamma(quanta + 1), by the method of Marsaglia and Tsang. */
function drawGamma({ builder, graph }: Context, quanta: NodeId): NodeId {
  const d = graph.shift(quanta, 2 / 3);
  const c = graph.unary("reciprocal", graph.unary("sqrt", graph.scale(d, 9)));
  let accepted = d;
  for (let proposal = 0; proposal < GAMMA_PROPOSALS; proposal++) {
    const [z] = builder.draw("normal");
    const [u] = builder.draw("uniform");
    const base = graph.max(graph.shift(graph.multiply(c, z), 1), graph.literal(1e-10));
    const v = graph.multiply(graph.multiply(base, base), base);
    const slack = graph.multiply(d, graph.subtract(graph.shift(graph.unary("log", v), 1), v));
    const bound = graph.add(graph.scale(graph.multiply(z, z), 0.5), slack);
    accepted = graph.ifLess(graph.unary("log", u), bound, graph.multiply(d, v), accepted);
  }
  return accepted;
}

/** α = μ + g and β = conj(μ − g), with μ from the Husimi function and g a complex Gaussian of unit variance. */
function drawFock(context: Context, quanta: NodeId): Pair[] {
  const { builder, graph, complex } = context;
  const angle = graph.scale(builder.draw("uniform")[0], 2 * Math.PI);
  const direction = { re: graph.unary("cos", angle), im: graph.unary("sin", angle) };
  const mu = complex.times(direction, graph.unary("sqrt", drawGamma(context, quanta)));
  const [re, im] = builder.draw("normal");
  const g = complex.scale({ re, im }, Math.SQRT1_2);
  return [complex.add(mu, g), complex.conjugate(complex.subtract(mu, g))];
}

export function initialTable({ builder }: Context, mode: string, domain: number, quantity: InitialQuantity): Pair {
  const [re, im] = (["re", "im"] as const).map((component) =>
    builder.tableNode(quantity, domain === SINGLE ? null : { domain }, { kind: "initial", mode, quantity, component }),
  );
  return { re, im };
}

function drawMode(context: Context, mode: string, domain: number): Draw {
  const { builder, graph, complex } = context;
  const states = new Set(context.model.initial.filter((initial) => initial.mode === mode).map(({ state }) => state));
  const table = (quantity: InitialQuantity): Pair => initialTable(context, mode, domain, quantity);
  // Also for the vacuum, so that the same program can be restarted from any fields.
  const centre = table("centre");
  let values = [centre, complex.conjugate(centre)];
  if (states.has("thermal") || states.has("squeezed")) {
    const [z1, z2] = builder.draw("normal");
    values = (["alpha", "beta"] as const).map((name, k) =>
      complex.add(values[k], complex.times(table(`${name}1`), z1), complex.times(table(`${name}2`), z2)),
    );
  }
  if (states.has("fock") && functionsTogether(context.model) === 0) {
    const quanta = table("quanta").re;
    values = drawFock(context, quanta).map((value, k) => complex.ifLess(graph.literal(0.5), quanta, value, values[k]));
  }
  return withWeightedStarts(context, states, table, { values, logWeight: complex.zero });
}

/** `draw` gives the start of a mode, and `more` the other stores of a trajectory as a whole. */
export function writeStart(context: Context, draw = drawMode, more: readonly Store[] = []): void {
  const { builder, graph, complex, logStartWeight } = context;
  builder.kernel("start", () => {
    const total = new Total(context, "siteWeights", 2);
    for (const group of context.groups) {
      const draws = group.modes.map(({ name }) => draw(context, name, group.domain));
      const values = draws.flatMap((drawn) => drawn.values);
      builder.map("Initial state", group.domain, [
        ...context.stores(context.state, group, values),
        ...total.stores(flatten([complex.add(...draws.map(({ logWeight }) => logWeight))])),
      ]);
    }
    if (logStartWeight !== null) builder.map("Its weight", SINGLE, set(logStartWeight, [total.load(0), total.load(1)]));
    const share = graph.ifLess(
      graph.node({ kind: "filled" }),
      graph.literal(0.5),
      graph.literal(EMPTY),
      graph.literal(0),
    );
    builder.map("An empty slot has no weight", SINGLE, [...set(context.logShare, [share]), ...more]);
  });
}

export function writeSaves(context: Context): void {
  for (const [number, { field, response }] of context.saved.entries()) {
    context.builder.kernel(`save${number}`, () => {
      for (const group of context.groups) {
        const values = flatten(context.values(context.state, group));
        context.builder.map(
          "Keep the state for two-time averages",
          group.domain,
          set(context.bufferOf(field, group), values),
        );
        if (response) writeResponse(context, group, response);
      }
    });
  }
}
