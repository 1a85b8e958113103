/**
 * The estimators of parities and projectors. The weight of a cat's cross term is exp(−2n) and its parity exp(2n), so each
 * term is one exponential of a sum, which holds the logarithm of the weight.
 */
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import type { Factor } from "../../core/polynomial.ts";
import { CLASSICAL_PEAK, type Excursions } from "../../core/recipe.ts";
import { joinScopes, ONCE, type Scalar, type Scope } from "../../core/scalar.ts";
import type { Dimension } from "../../core/units.ts";
import type { Estimator, Exponential, ExponentialTerm } from "../../symbolic/number-functions.ts";
import { set } from "./builder.ts";
import { plusOne } from "./coefficients.ts";
import { flatten, type Pair } from "./complex-graph.ts";
import type { Context, Field } from "./context.ts";
import { Total } from "./total.ts";
import { gatherPair, monomial, readVariable } from "./variables.ts";
import { functionsTogether, logPoissonPeak } from "./weighted-start.ts";
import { liveLogWeight } from "./weights.ts";

/** Keep a term's square, and the fourth power of an excursion, finite. */
const LARGEST_EXPONENT = { term: 40, excursion: 18 };
/** The language keeps a projector's number below twice this. */
const HIGHEST_BIT = 512;

/** By squaring, since kernels have no loops. */
function wholePower({ graph, complex }: Context, base: Pair, exponent: NodeId): Pair {
  let [power, rest] = [complex.one, exponent];
  for (let bit = HIGHEST_BIT; bit >= 1; bit /= 2) {
    const [square, edge] = [complex.multiply(power, power), graph.literal(bit - 0.5)];
    power = complex.ifLess(rest, edge, square, complex.multiply(square, base));
    rest = graph.ifLess(rest, edge, rest, graph.shift(rest, -bit));
  }
  return power;
}

/** The terms on the rows of one scope. */
class Rows {
  readonly domain: number;

  constructor(
    private readonly context: Context,
    private readonly scope: Scope,
    private readonly field: Field,
  ) {
    this.domain = context.builder.domain(scope);
  }

  readonly read = (factor: Factor, adjoint: boolean): Pair =>
    readVariable(this.context, this.scope, this.field, factor, adjoint);

  coefficient(value: Scalar, dimension: Dimension = "number"): Pair {
    return this.context.coefficients.sum([{ free: this.scope, scope: ONCE, value }], this.domain, dimension);
  }

  /** weight × the exponentials = turn × e^exponent, with |turn| = 1. */
  weighted(exponentials: readonly Exponential[]): { exponent: Pair; turn: Pair } {
    const { graph, complex } = this.context;
    const logWeight = liveLogWeight(this.context);
    let [exponent, turn] = [this.field.mirrored ? complex.conjugate(logWeight) : logWeight, complex.one];
    for (const { mode, site, decay, quanta } of exponentials) {
      const z = monomial(this.context, [{ mode, site, creation: 1, annihilation: 1, at: null }], this.read);
      let own = complex.times(z, graph.negate(this.coefficient(decay).re));
      if (quanta) {
        // n ln(|z|/n) + n − z is small where the projector is not.
        const [n, size] = [this.coefficient(quanta).re, complex.size(z)];
        const ratio = graph.multiply(size, graph.unary("reciprocal", graph.max(n, graph.literal(1))));
        const rest = graph.add(graph.multiply(n, graph.unary("log", ratio)), logPoissonPeak(this.context, n));
        own = { ...own, re: graph.add(graph.add(own.re, n), rest) };
        turn = complex.multiply(turn, wholePower(this.context, complex.times(z, graph.unary("reciprocal", size)), n));
      }
      exponent = complex.add(exponent, own);
    }
    return { exponent, turn };
  }
}

/** The weight times these terms, on each row of `free`. */
export function evaluateExponentials(
  context: Context,
  terms: readonly ExponentialTerm[],
  { free, field, dimension }: { free: Scope; field: Field; dimension: Dimension },
): Pair {
  const { builder, complex } = context;
  const values = terms.map(({ scope, coefficient, factors, exponentials }) => {
    const rows = new Rows(context, joinScopes(free, scope), field);
    const { exponent, turn } = rows.weighted(exponentials);
    const kept = complex.multiply(complex.vanishingExp(exponent, LARGEST_EXPONENT.term), turn);
    const value = monomial(
      context,
      factors,
      rows.read,
      complex.multiply(rows.coefficient(coefficient, dimension), kept),
    );
    if (rows.domain === builder.domain(free)) return value;
    const buffer = builder.keep("summand", "Parities and projectors to be summed", rows.domain, flatten([value]));
    const links = [{ free, scope, value: plusOne }] as const;
    const relation = builder.relation(builder.domain(free), rows.domain, { kind: "rows", links });
    return gatherPair(context, relation, null, buffer, 0);
  });
  return complex.add(...values);
}

/** Returns a buffer with a channel for each expectation: Σ over its terms and rows of (excess over the classical peak)⁴. */
export function writeExcursions(context: Context, estimators: readonly Estimator[]): Excursions {
  const { builder, graph, complex, model } = context;
  const expectations = estimators.flatMap(({ terms }, id) => (terms.length > 0 ? [id] : []));
  const buffer = builder.buffer("excursions", SINGLE, expectations.length, "output");
  builder.kernel("excursions", () => {
    const sums = expectations.map((id) => {
      const total = new Total(context, "excess", 1);
      for (const { scope, exponentials } of estimators[id].terms) {
        const rows = new Rows(context, joinScopes(model.expectations[id].free, scope), context.state);
        const size = complex.boundedExp(rows.weighted(exponentials).exponent.re, LARGEST_EXPONENT.excursion);
        const excess = graph.max(graph.shift(size, -CLASSICAL_PEAK), graph.literal(0));
        const square = graph.multiply(excess, excess);
        builder.map("Large parities and projectors", rows.domain, total.stores([graph.multiply(square, square)]));
      }
      return total.load();
    });
    builder.map("Their sums", SINGLE, set(buffer, sums));
  });
  return { buffer, expectations, together: functionsTogether(model) };
}
