/**
 * The kernel that reads how much weight could carry a revival.
 *
 * Under a Kerr term U the coherence ⟨aᵐ⟩ revives at t = 2π/(mU). In phase space that is carried by paths on which n = αβ
 * winds around the origin, and those that are half way round have a negative Re n.
 */

import { groupBy } from "../../core/group.ts";
import { type NodeId, SINGLE } from "../../core/kernel.ts";
import type { Factor, Polynomial, Term, Variable } from "../../core/polynomial.ts";
import type { PhaseSpace } from "../../symbolic/equations.ts";
import { keyOf, set } from "./builder.ts";
import type { Pair } from "./complex-graph.ts";
import { type Context, degreeOf, factorOf } from "./context.ts";
import { driftsOf, powerOf, type SplitDrift } from "./drift.ts";
import { evaluate } from "./polynomial.ts";
import { liveWeight, magnitude, meanOverModes } from "./weights.ts";

/** In bosons. Squeezing alone seldom takes Re n below the first. The second shows how fast the weight falls on the way. */
const DEPTHS = [-2, -1];
/** The revival of ⟨aᵐ⟩ begins at about this mUt. Before that a negative n, as in a Fock state, does no harm. */
const ONSET = 3.5;
/** A drive or hopping passes the revivals of ⟨a²⟩ and ⟨a³⟩ on to every moment. */
const MIXED_ORDER = 2.5;
/** That takes time: a faint one was never seen to bias them before Ut = 4. */
const MIXED_BIAS = 8;

interface Revival {
  readonly phase: NodeId;
  readonly left: NodeId;
}

/** By how many bosons a product changes each mode, site and time that it changes at all. */
const ordersOf = (factors: readonly Factor[]): number[] =>
  groupBy(factors, ({ mode, site, at }) => keyOf([mode, site, at]))
    .map((alike) => Math.abs(alike.reduce((net, { creation, annihilation }) => net + creation - annihilation, 0)))
    .filter((order) => order > 0);

/** Of a term that multiplies a variable in its drift. */
const isKerr = ({ factors }: Term): boolean => degreeOf(factors) === 2 && ordersOf(factors).length === 0;

const hasOwnKerr = ({ drift, growth }: SplitDrift): boolean =>
  growth.some((term) => isKerr(term) && powerOf(term.factors, drift.variable) > 0);

/** Whether turning the phase of any one mode leaves the equations as they are. Coherences of different m then never mix. */
function keepsPhases({ drift, diffusion }: PhaseSpace): boolean {
  const turnsAs = (terms: Polynomial, variables: readonly Variable[]): boolean => {
    const partners = variables.map((variable) => factorOf({ ...variable, adjoint: !variable.adjoint }));
    return terms.every(({ factors }) => ordersOf([...factors, ...partners]).length === 0);
  };
  return (
    drift.every(({ rhs, variable }) => turnsAs(rhs, [variable])) &&
    diffusion.every(({ value, row, column }) => turnsAs(value, [row, column]))
  );
}

/**
 * The phase mUt of a revival of this order, and about how much of it is left. A loss γ and a two-photon loss η leave
 * exp(−π (γ + 3η)/U) of that of ⟨a²⟩. That of ⟨a⟩ takes twice as long, between levels that decay more slowly. A higher
 * coherence revives sooner, and its estimator is larger on the paths that wind.
 */
function revivalOf(context: Context, { drift, linear, growth }: SplitDrift, order: number): Revival {
  const { graph, complex } = context;
  const coefficient = (term: Term): Pair =>
    evaluate(context, [{ ...term, factors: [] }], { free: drift.free, field: context.state });
  // These are −γ/2, and −η − iU.
  const own = linear.filter(({ factors }) => powerOf(factors, drift.variable) > 0).map(coefficient);
  const cubic = growth.filter(isKerr).map(coefficient);
  const kerr = graph.sum(cubic.map(({ im }) => graph.max(im, graph.negate(im))));
  if (graph.valueOf(kerr) === 0) return { phase: kerr, left: kerr };
  const decay = graph.add(graph.scale(complex.add(...own).re, 2), graph.scale(complex.add(...cubic).re, 3));
  const [duration, size] = order >= 3 ? [2 / order, (order / 2) ** 2] : [order === 1 ? 1.5 : 1, 1];
  const exponent = graph.scale(graph.multiply(decay, graph.unary("reciprocal", kerr)), duration * Math.PI);
  const left = graph.scale(complex.boundedExp(exponent, 0), size);
  // A cat holds only every second number, so it revives in half the time.
  const hasCat = context.model.initial.some(({ state }) => state === "cat" || state === "oddCat");
  const phase = graph.scale(graph.multiply(kerr, graph.node({ kind: "time" })), hasCat ? 2 * order : order);
  return { phase, left };
}

/**
 * Returns a buffer of |w| × the mean over modes and sites of what is left of a revival that has begun, where Re n is
 * below each of the depths. Its last channel is above 0 once a faint revival can bias the averages. Under cross-Kerr
 * terms alone it never does: the pair that resonates revives twice as late, and far more damped.
 */
export function writeWinding(context: Context, phaseSpace: PhaseSpace, observed: readonly Polynomial[]): number {
  const { builder, graph, complex } = context;
  const orders = observed.flat().flatMap(({ factors }) => ordersOf(factors));
  const order = orders.reduce((most, each) => Math.max(most, each), keepsPhases(phaseSpace) ? 0 : MIXED_ORDER);
  const winding = builder.buffer("winding", SINGLE, DEPTHS.length + 1, "output");
  const zero = complex.zero.re;
  const meanFrom = (onset: number, of: (n: Pair, left: NodeId, drift: SplitDrift) => NodeId): NodeId =>
    meanOverModes(context, "Revivals", (group, values) => {
      const drifts = driftsOf(context, phaseSpace, group);
      return group.modes.map((_, mode) => {
        const { phase, left } = revivalOf(context, drifts[2 * mode], order);
        const n = complex.multiply(values[2 * mode], values[2 * mode + 1]);
        return graph.ifLess(phase, graph.literal(onset), zero, of(n, left, drifts[2 * mode]));
      });
    });
  builder.kernel("winding", () => {
    const weights = DEPTHS.map((depth) => {
      const mean = meanFrom(ONSET, (n, left) => graph.ifLess(n.re, graph.literal(depth), left, zero));
      return graph.multiply(magnitude(context, liveWeight(context)), mean);
    });
    const canBias = meanFrom(order === MIXED_ORDER ? MIXED_BIAS : ONSET, (_n, _left, drift) =>
      hasOwnKerr(drift) ? complex.one.re : zero,
    );
    builder.map("Their weight", SINGLE, set(winding, [...weights, canBias]));
  });
  return winding;
}
