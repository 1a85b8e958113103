/**
 * The test for a revival that is not sampled. A gauge makes the paths that carry one rare, and what is left obeys every
 * moment equation by itself, so neither residuals nor tails show the loss. The winding weight does: see
 * codegen/lowering/winding.ts.
 */
import { brief } from "../numerics/numbers.ts";
import type { Evidence } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import { checkedOutputs } from "./tally.ts";
import type { WeightStatistics } from "./weights.ts";

/**
 * In standard errors of an observable of unit variance. The bias is up to 700 times the winding weight. But a gauge that
 * keeps the tail of |w| |αβ|² light does sample a faint revival, such as that of a driven mode at a resonance.
 */
const LARGEST_WINDING = { light: 0.012, heavy: 0.0005 };
/** The mean of k̂ at two outputs. */
const HEAVY_PAIRS = 0.3;

export function revivalFindings(evidence: Evidence, weights: readonly WeightStatistics[]): Finding[] {
  const { winding, pairs = [] } = evidence.tails;
  if (!winding) return [];
  const checked = checkedOutputs(evidence.tally.shape);
  const sizeAt = (output: number): number => winding[output] * Math.sqrt(weights[output].count * weights[output].ess);
  const shapeAt = (output: number): number => {
    const check = checked.findIndex((later) => later >= output);
    return check < 2 ? pairs[check] : (pairs[check - 1] + pairs[check]) / 2;
  };
  const strong = firstOf(evidence, "exact", (output) =>
    sizeAt(output) > LARGEST_WINDING.light
      ? `a quantum revival begins, which rests on trajectories too rare to be sampled (its winding weight is ${brief(winding[output])}).`
      : null,
  );
  const faint = firstOf(evidence, "gauge", (output) =>
    sizeAt(output) > LARGEST_WINDING.heavy && shapeAt(output) > HEAVY_PAIRS
      ? `a faint quantum revival begins, which this gauge samples too seldom (its winding weight is ${brief(winding[output])}, and Pareto k̂ is ${brief(shapeAt(output))}).`
      : null,
  );
  return [...faint.filter(({ output }) => output < (strong[0]?.output ?? Infinity)), ...strong];
}
