/**
 * The test for a revival that is not sampled. A gauge makes the paths that carry one rare, and what is left obeys every
 * moment equation by itself, so neither residuals nor tails show the loss. The winding weight does: see
 * codegen/lowering/winding.ts.
 */
import { brief } from "../numerics/numbers.ts";
import { type Evidence, NOISELESS_TRAJECTORY } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import type { ObservableValue } from "./values.ts";
import type { WeightStatistics } from "./weights.ts";

/** In standard errors of an observable of unit variance. No gauge samples a revival past this. */
const LARGEST_WINDING = 0.012;
/**
 * Below that a gauge may sample one, and its weight then falls steeply towards negative n. This is the share of the weight
 * past Re n = −1 that is past −2. Gauges that are right give about 0.015, and those with a bias at least 0.037.
 */
const LARGEST_DEEP_SHARE = 0.028;
/** In the least error of any observable. A bias of some hundred times the winding weight follows about 2/U later. */
const LARGEST_UNSAMPLED = 0.015;

export function revivalFindings(
  evidence: Evidence,
  weights: readonly WeightStatistics[],
  values: readonly ObservableValue[][],
): Finding[] {
  const { winding, deepShare = 0, faintFrom } = evidence.tails;
  if (!winding) return [];
  const strong = firstOf(evidence, "exact", (output) =>
    winding[output] * Math.sqrt(weights[output].count * weights[output].ess) > LARGEST_WINDING
      ? `a quantum revival begins, which rests on trajectories too rare to be sampled (its winding weight is ${brief(winding[output])}).`
      : null,
  );
  // A value with no noise comes from closed equations, which no revival touches.
  const isMoved = ({ resolution }: ObservableValue, output: number): boolean =>
    resolution * Math.sqrt(weights[output].count) > NOISELESS_TRAJECTORY &&
    winding[output] > LARGEST_UNSAMPLED * resolution;
  const first = winding.findIndex((_, output) => values.some((column) => isMoved(column[output], output)));
  const isHidden = deepShare > LARGEST_DEEP_SHARE && first >= 0;
  const faint = firstOf(evidence, "gauge", (output) =>
    isHidden && output >= first && evidence.times[output] >= (faintFrom ?? Infinity)
      ? `a faint quantum revival begins, which this gauge samples too seldom (its winding weight is ${brief(winding[first])}).`
      : null,
  );
  const earlier = faint.filter(({ output }) => output < (strong[0]?.output ?? Infinity));
  return [...earlier, ...strong].map((finding) => ({ ...finding, isRevival: true }));
}
