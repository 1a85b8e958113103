/**
 * Starts that give a trajectory a weight. A parity or a projector rests on points with Re αβ < 0, which an unweighted
 * start holds too rarely, or with a weight of the wrong sign. These draw them often, and bound the estimators.
 */
import type { NodeId } from "../../core/kernel.ts";
import { type InitialQuantity, SMALL_ODD_CAT } from "../../core/recipe.ts";
import type { Model } from "../../model/model.ts";
import { numberFunctionDegree } from "../../symbolic/operator.ts";
import type { Pair } from "./complex-graph.ts";
import type { Context } from "./context.ts";

/** α and β of a site, and the logarithm of their weight. */
export interface Draw {
  readonly values: readonly Pair[];
  readonly logWeight: Pair;
}

type Table = (quantity: InitialQuantity) => Pair;

/** Enough for ln(1 − x) in float32. */
const LOG_TERMS = Math.ceil(Math.log(1e-7) / Math.log(SMALL_ODD_CAT));

/** The most parities and projectors that an observed product holds. */
export const functionsTogether = ({ expectations }: Model): number =>
  expectations.reduce((most, { operator }) => Math.max(most, numberFunctionDegree(operator)), 0);

export function hasWeightedStart(model: Model): boolean {
  const weighted = ["cat", "oddCat", ...(functionsTogether(model) > 0 ? ["fock", "squeezed"] : [])];
  return model.initial.some(({ state }) => weighted.includes(state));
}

/** `drawn` where `mark` is 1 or more, and `otherwise` where it is 0. */
function choose({ graph, complex }: Context, mark: NodeId, drawn: Draw, otherwise: Draw): Draw {
  const either = (x: Pair, y: Pair): Pair => complex.ifLess(graph.literal(0.5), mark, x, y);
  return {
    values: drawn.values.map((value, k) => either(value, otherwise.values[k])),
    logWeight: either(drawn.logWeight, otherwise.logWeight),
  };
}

const crossing = ({ builder, model }: Context): NodeId =>
  builder.tableNode("crossing", null, { kind: "crossing", together: functionsTogether(model) });

/** (α, β) = ±(α₀, α₀*), or with the probability q the cross term ±(α₀, −α₀*). */
function drawCat(context: Context, table: Table): Draw {
  const { builder, graph, complex } = context;
  const [side, chance] = builder.draw("uniform");
  const alpha = complex.times(
    table("cat"),
    graph.ifLess(side, graph.literal(0.5), graph.literal(-1), graph.literal(1)),
  );
  const q = graph.max(crossing(context), table("crossShare").re);
  const over = (logWeight: Pair, probability: NodeId): Pair =>
    complex.subtract(logWeight, complex.real(graph.unary("log", probability)));
  const [cross, diagonal] = [over(table("logCross"), q), over(table("logDiagonal"), graph.subtract(complex.one.re, q))];
  const beta = complex.conjugate(alpha);
  return {
    values: [alpha, complex.ifLess(chance, q, complex.scale(beta, -1), beta)],
    logWeight: complex.ifLess(chance, q, cross, diagonal),
  };
}

/** A squeezed vacuum has P(α, −β) = P(α, β) exp(−2αβ), so β changes sign with the probability q. */
function reflect(context: Context, { values: [alpha, beta] }: Draw): Draw {
  const { builder, graph, complex } = context;
  const q = crossing(context);
  const turned = complex.ifLess(builder.draw("uniform")[0], q, complex.scale(beta, -1), beta);
  // The weight is 1/(1 − q + q exp(−2αβ)).
  const exponent = graph.scale(complex.multiply(alpha, turned).re, -2);
  const top = graph.max(exponent, complex.zero.re);
  const mixture = graph.add(
    graph.multiply(graph.subtract(complex.one.re, q), complex.boundedExp(graph.negate(top))),
    graph.multiply(q, complex.boundedExp(graph.subtract(exponent, top))),
  );
  return {
    values: [alpha, turned],
    logWeight: complex.real(graph.negate(graph.add(top, graph.unary("log", mixture)))),
  };
}

/** ln(nⁿ e⁻ⁿ/n!). From n = 3, Stirling's series is exact in float32. */
export function logPoissonPeak({ graph }: Context, n: NodeId): NodeId {
  const x = graph.max(n, graph.literal(1));
  const inverse = graph.unary("reciprocal", x);
  const series = [1 / 1680, -1 / 1260, 1 / 360, -1 / 12].reduce(
    (total, term) => graph.shift(graph.multiply(total, graph.multiply(inverse, inverse)), term),
    graph.literal(0),
  );
  const stirling = graph.add(
    graph.scale(graph.unary("log", graph.scale(x, 2 * Math.PI)), -0.5),
    graph.multiply(series, inverse),
  );
  return [0, -1, Math.LN2 - 2].reduceRight(
    (above, value, k) => graph.ifLess(n, graph.literal(k + 0.5), graph.literal(value), above),
    stirling,
  );
}

/** By Cauchy's formula, |n⟩⟨n| is the mean over |α| = |β| = √n with the weight n! exp(z)/zⁿ, where z = αβ. */
function drawOnCircles(context: Context, n: NodeId): Draw {
  const { builder, graph, complex } = context;
  const [angle, gap] = builder.draw("uniform").map((u) => graph.scale(graph.shift(u, -0.5), 2 * Math.PI));
  const turn = (by: NodeId): Pair => ({ re: graph.unary("cos", by), im: graph.unary("sin", by) });
  const alpha = complex.times(turn(angle), graph.unary("sqrt", n));
  const exponent = complex.times(complex.subtract(turn(gap), { re: complex.one.re, im: gap }), n);
  return {
    values: [alpha, complex.multiply(complex.conjugate(alpha), turn(gap))],
    logWeight: complex.subtract(exponent, complex.real(logPoissonPeak(context, n))),
  };
}

/** The four points of a small odd cat nearly cancel. It is |1⟩ with the further weight 1/((1 − α₀²/α²)(1 − α₀*²/β²)). */
function drawSmallOddCat(context: Context, table: Table): Draw {
  const { complex } = context;
  const { values, logWeight } = drawOnCircles(context, complex.one.re);
  const logarithms = [table("cat"), complex.conjugate(table("cat"))].map((pole, k) => {
    const ratio = complex.multiply(pole, complex.conjugate(values[k]));
    const square = complex.multiply(ratio, ratio);
    let series = complex.zero;
    for (let power = LOG_TERMS; power > 0; power--)
      series = complex.multiply(square, complex.add(series, complex.literal({ re: 1 / power, im: 0 })));
    return series;
  });
  return { values, logWeight: complex.add(logWeight, table("logDiagonal"), ...logarithms) };
}

/** Puts the weighted starts in place of `plain`, on the sites that have one. */
export function withWeightedStarts(context: Context, states: ReadonlySet<string>, table: Table, plain: Draw): Draw {
  const isWatched = functionsTogether(context.model) > 0;
  const starts: [boolean, InitialQuantity, () => Draw][] = [
    [isWatched && states.has("squeezed"), "isSqueezed", () => reflect(context, plain)],
    [isWatched && states.has("fock"), "quanta", () => drawOnCircles(context, table("quanta").re)],
    [states.has("cat") || states.has("oddCat"), "isCat", () => drawCat(context, table)],
    [states.has("oddCat"), "isSmallOddCat", () => drawSmallOddCat(context, table)],
  ];
  return starts.reduce(
    (otherwise, [isUsed, mark, draw]) => (isUsed ? choose(context, table(mark).re, draw(), otherwise) : otherwise),
    plain,
  );
}
