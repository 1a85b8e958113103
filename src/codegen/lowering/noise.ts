/** One step's noise: gauged increments, and what each kick does with them. */
import type { Formula, NodeId } from "../../core/kernel.ts";
import type { Polynomial, Variable } from "../../core/polynomial.ts";
import { ONCE } from "../../core/scalar.ts";
import type { Kick, NoisePair } from "../../symbolic/equations.ts";
import { printNoise } from "../../symbolic/text.ts";
import { named } from "./builder.ts";
import { plusOne, times } from "./coefficients.ts";
import type { Pair } from "./complex-graph.ts";
import type { Context } from "./context.ts";
import { dividedBy, powerOf } from "./drift.ts";
import { type Evaluation, evaluate } from "./polynomial.ts";
import { partOf } from "./sums.ts";

/** The gauge of one pair of noises. */
export interface PairGauge {
  readonly lambda: NodeId;
  readonly drift: readonly [Pair, Pair];
}

/** x becomes x e^exponent + shift. */
export interface Change {
  readonly exponent: Pair;
  readonly shift: Pair;
}

/** R_λ v, with R_λ = [[cosh λ, i sinh λ], [−i sinh λ, cosh λ]]. */
export function rotate(context: Context, lambda: NodeId, [first, second]: readonly Pair[]): [Pair, Pair] {
  const { graph, complex } = context;
  const grown = graph.scale(graph.unary("exp", lambda), 0.5);
  const shrunk = graph.scale(graph.unary("reciprocal", grown), 0.25);
  const cosh = graph.add(grown, shrunk);
  const iSinh = { re: complex.zero.re, im: graph.subtract(grown, shrunk) };
  return [
    complex.multiply(iSinh, second, complex.times(first, cosh)),
    complex.multiply(complex.conjugate(iSinh), first, complex.times(second, cosh)),
  ];
}

/** η = R_λ (dW − G dt), and the gain of ln Ω, G·dW − G·G dt/2. */
export function gaugedIncrements(
  context: Context,
  wiener: readonly NodeId[],
  gauge: PairGauge | undefined,
): { eta: Pair[]; logWeight: Pair } {
  const { complex, builder } = context;
  const plain = wiener.map((increment) => complex.real(increment));
  if (!gauge) return { eta: plain, logWeight: complex.zero };
  const shifted = (share: number): Pair[] =>
    plain.map((dW, k) => complex.subtract(dW, complex.times(gauge.drift[k], context.graph.scale(builder.dt, share))));
  const logWeight = shifted(0.5).reduce((total, dW, k) => complex.multiply(gauge.drift[k], dW, total), complex.zero);
  return { eta: rotate(context, gauge.lambda, shifted(1)), logWeight };
}

export const isConstant = (polynomial: Polynomial): boolean => polynomial.every(({ factors }) => factors.length === 0);

export const isMultiplicative = (kick: Kick): boolean => powerOf(kick.factors, kick.variable) > 0;

function derivative(polynomial: Polynomial, variable: Variable): Polynomial {
  return polynomial
    .filter(({ factors }) => powerOf(factors, variable) > 0)
    .map(({ scope, coefficient, factors }) => ({
      scope,
      coefficient: times(powerOf(factors, variable), coefficient),
      factors: dividedBy(factors, variable),
    }));
}

const product = (context: Context, factors: Kick["factors"], at: Evaluation): Pair =>
  evaluate(context, [{ scope: ONCE, coefficient: plusOne, factors }], { ...at, dimension: "number" });

/** Whether the kick is the only one of its pair to use its noise, and uses no other. */
export const hasOwnNoise = (pair: NoisePair, kick: Kick): boolean => {
  const uses = (other: Kick, noise: number): boolean => other.mix[noise].re !== 0 || other.mix[noise].im !== 0;
  return pair.kicks.every(
    (other) => other === kick || [0, 1].every((noise) => !uses(other, noise) || !uses(kick, noise)),
  );
};

/** √(radicand + correction). Either root will do, since a noise and its negative are alike. */
function root(context: Context, { radicand }: Kick, at: Evaluation, correction: Pair): Pair {
  const { builder, complex, coefficients } = context;
  if (!isConstant(radicand)) return complex.sqrt(complex.add(evaluate(context, radicand, at), correction));
  return coefficients.root(
    radicand.map((term) => partOf(at.free, term)),
    builder.domain(at.free),
  );
}

/** The noise factor of a kick, before its mix. */
export const amplitude = (context: Context, kick: Kick, at: Evaluation): Pair =>
  context.complex.multiply(product(context, kick.factors, at), root(context, kick, at, context.complex.zero));

export const mixed = (context: Context, kick: Kick, eta: readonly Pair[]): Pair =>
  context.complex.add(...eta.map((value, k) => context.complex.multiply(context.complex.literal(kick.mix[k]), value)));

export const nameOf = ({ mode, adjoint }: Pick<Variable, "mode" | "adjoint">): string => `${adjoint} ${mode}`;

/** Where a noise only correlates two modes, the host says how they share it. Under a gauge λ does that. */
function balanced({ builder, complex, logWeight }: Context, { kicks }: NoisePair, kick: Kick, eta: Pair): Pair {
  const isCircular = ({ mix: [x, y] }: Kick): boolean => x.im === 0 && y.re === 0 && Math.abs(x.re) === Math.abs(y.im);
  const partner = kicks.find(({ variable }) => variable.mode !== kick.variable.mode);
  if (logWeight !== null || kicks.length !== 2 || !partner || !kicks.every(isCircular)) return eta;
  const names = { variable: nameOf(kick.variable), partner: nameOf(partner.variable) };
  return complex.times(eta, builder.tableNode("balance", null, { kind: "balance", ...names }));
}

/** dx = b x dW is solved by x exp(b η − b² dt/2). */
function multiplicativeChange(context: Context, _: NoisePair, kick: Kick, at: Evaluation, eta: Pair): Change {
  const { complex, builder, graph } = context;
  const others = product(context, dividedBy(kick.factors, kick.variable), at);
  const strength = complex.multiply(others, root(context, kick, at, complex.zero));
  const variance = kick.mix.reduce((total, { re, im }) => total + re * re - im * im, 0);
  const square = complex.multiply(complex.multiply(others, others), evaluate(context, kick.radicand, at));
  const ito = complex.times(square, graph.scale(builder.dt, -variance / 2));
  return { exponent: complex.multiply(strength, eta, ito), shift: complex.zero };
}

/** dx = √D(x) dW to weak order 2: √(D + (D D″/4 − D′²/8) dt) η + D′ (η² − dt)/4, which stays finite where D = 0. */
function additiveChange(context: Context, pair: NoisePair, kick: Kick, at: Evaluation, eta: Pair): Change {
  const { complex, builder } = context;
  const outside = product(context, kick.factors, at);
  const square = complex.multiply(outside, outside);
  const slopeTerms = hasOwnNoise(pair, kick) ? derivative(kick.radicand, kick.variable) : [];
  const slope = evaluate(context, slopeTerms, at);
  const curve = evaluate(context, derivative(slopeTerms, kick.variable), at);
  const bent = complex.isZero(curve) ? curve : complex.multiply(evaluate(context, kick.radicand, at), curve);
  const bracket = complex.subtract(complex.scale(bent, 1 / 4), complex.scale(complex.multiply(slope, slope), 1 / 8));
  const correction = complex.times(complex.multiply(square, bracket), builder.dt);
  const excess = complex.subtract(complex.multiply(eta, eta), complex.real(builder.dt));
  const milstein = complex.multiply(complex.scale(complex.multiply(square, slope), 1 / 4), excess);
  const strength = complex.multiply(outside, root(context, kick, at, correction));
  return { exponent: complex.zero, shift: complex.multiply(strength, eta, milstein) };
}

export interface PairStep {
  /** One for each kick. */
  readonly changes: readonly Change[];
  readonly logWeight: Pair;
  readonly formula: Formula;
}

/** Draws a pair's noise and works out what it does in one step. */
export function stepPair(
  context: Context,
  pair: NoisePair,
  number: number,
  at: Omit<Evaluation, "free">,
  gauge: PairGauge | undefined,
): PairStep {
  const { builder, graph } = context;
  const wiener = builder.draw("normal").map((z) => graph.multiply(z, graph.unary("sqrt", builder.dt)));
  const { eta, logWeight } = gaugedIncrements(context, wiener, gauge);
  const changes = pair.kicks.map((kick) =>
    (isMultiplicative(kick) ? multiplicativeChange : additiveChange)(
      context,
      pair,
      kick,
      { ...at, free: pair.free },
      balanced(context, pair, kick, mixed(context, kick, eta)),
    ),
  );
  const formula = {
    name: `noise${number}`,
    comment: `${printNoise(pair)}\nOver one step each of these variables x becomes x exp(exponent) + shift; eta stands for dW.`,
    inputs: named(eta.map((value, k) => [`eta${k + 1}`, value])),
    outputs: named(
      changes.map(({ exponent, shift }, k) =>
        isMultiplicative(pair.kicks[k]) ? [`exponent${k + 1}`, exponent] : [`shift${k + 1}`, shift],
      ),
    ),
  };
  return { changes, logWeight, formula };
}
