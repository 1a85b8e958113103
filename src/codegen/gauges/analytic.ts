/** The gauge of Wüster and co-workers for Kerr terms. Other noises stay ungauged. */
import { LindcError } from "../../core/errors.ts";
import type { NodeId } from "../../core/kernel.ts";
import type { NoisePair, PhaseSpace } from "../../symbolic/equations.ts";
import { type Context, degreeOf, type Field, type Group } from "../lowering/context.ts";
import { isConstant, isMultiplicative, type PairGauge, rotate } from "../lowering/noise.ts";
import { type GaugeStage, homeOf } from "../lowering/step.ts";
import { partOf } from "../lowering/sums.ts";
import { Total } from "../lowering/total.ts";

/** √c α dW₁ on α and √c′ β dW₂ on β of one mode. */
const isKerr = ({ kicks }: NoisePair): boolean =>
  kicks.length === 2 &&
  kicks[0].variable.mode === kicks[1].variable.mode &&
  kicks.every(
    (kick, k) =>
      isMultiplicative(kick) &&
      degreeOf(kick.factors) === 1 &&
      isConstant(kick.radicand) &&
      kick.variable.adjoint === (k === 1) &&
      kick.mix[k].re === 1,
  );

/** a = ln[4 |U| t_rem Σ|n|² + (1 + 4 Σ(Im n)²)^(3/2)] / 6 */
function narrowing({ builder, graph }: Context, strength: NodeId, sums: Total): NodeId {
  const remaining = graph.max(
    graph.subtract(builder.constant("target"), graph.node({ kind: "time" })),
    graph.literal(0),
  );
  const size = graph.max(strength, graph.negate(strength));
  const spread = graph.multiply(graph.scale(graph.multiply(size, remaining), 4), sums.load(0));
  const off = graph.shift(graph.scale(sums.load(1), 4), 1);
  return graph.scale(graph.unary("log", graph.add(spread, graph.multiply(off, graph.unary("sqrt", off)))), 1 / 6);
}

/** λ shrinks the noise in ln n by e^(−a), and R_λ G = ±U Im n / √c takes Im n out of the drift of ln α and ln β. */
function kerrGauge(context: Context, pair: NoisePair, group: Group, field: Field): PairGauge {
  const { builder, graph, complex, coefficients } = context;
  const [alpha, beta] = context.values(field, group).slice(context.slotOf(pair.kicks[0].variable.mode, false));
  const n = complex.multiply(alpha, beta);
  const sums = new Total(context, "occupationSums", 2);
  builder.map("Σ|n|² and Σ(Im n)²", group.domain, sums.stores([complex.squaredSize(n), graph.multiply(n.im, n.im)]));

  const parts = pair.kicks.map(({ radicand }) => radicand.map((term) => partOf(pair.free, term)));
  const strength = graph.negate(coefficients.sum(parts[0], group.domain).im);
  const a = narrowing(context, strength, sums);
  const lambda = graph.ifLess(strength, complex.zero.re, a, graph.negate(a));
  const wanted = parts.map((radicand, k) => {
    const root = coefficients.root(radicand, group.domain);
    const ratio = graph.multiply(strength, graph.unary("reciprocal", graph.shift(complex.squaredSize(root), 1e-30)));
    return complex.times(complex.scale(complex.conjugate(root), k === 0 ? 1 : -1), graph.multiply(ratio, n.im));
  });
  return { lambda, drift: rotate(context, graph.negate(lambda), wanted) };
}

export function analyticGauge(context: Context, { noise }: PhaseSpace): GaugeStage {
  const pairs = noise.filter((pair) => isKerr(pair) && homeOf(context, pair));
  if (pairs.length === 0) {
    throw new LindcError(
      "The analytic gauge needs a mode whose own noise comes from a Kerr term, and this model has none. Use --gauge neural.",
    );
  }
  return (field) =>
    new Map(pairs.map((pair) => [pair, kerrGauge(context, pair, homeOf(context, pair) as Group, field)]));
}
