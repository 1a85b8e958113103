/**
 * The test for a revival that is not sampled. A gauge makes the paths that carry one rare, and what is left obeys every
 * moment equation by itself, so neither residuals nor tails show the loss. The winding weight does: see
 * codegen/lowering/winding.ts.
 */
import { brief } from "../numerics/numbers.ts";
import type { Evidence } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import type { WeightStatistics } from "./weights.ts";

/** In standard errors of an observable of unit variance. The bias is some 200 to 400 times as large. */
const LARGEST_WINDING = 0.012;

export const revivalFindings = (evidence: Evidence, weights: readonly WeightStatistics[]): Finding[] =>
  firstOf(evidence, "exact", (output) => {
    const { count, ess } = weights[output];
    const winding = evidence.tails.winding?.[output] ?? 0;
    return winding * Math.sqrt(count * ess) > LARGEST_WINDING
      ? `a quantum revival begins, which rests on trajectories too rare to be sampled (its winding weight is ${brief(winding)}).`
      : null;
  });
