/** The test for diverged trajectories. They are dropped, which biases the rest. */
import { abs } from "../../core/complex.ts";
import { brief, median } from "../numerics/numbers.ts";
import type { Checks } from "./checks.ts";
import { type Evidence, rounding } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import type { ObservableValue } from "./values.ts";
import type { WeightStatistics } from "./weights.ts";

/**
 * The weight that may be lost, in standard errors of an observable of unit variance. Resampling favours the tails, so
 * copies of very low weight diverge in a healthy run.
 */
const LARGEST_LOSS = { weighted: 0.01, resampled: 0.25 };
const LARGEST_LOST_SHARE = 0.01;
/**
 * The same without a gauge, with the most divergences, and the errors of a value that the lost share of it may reach.
 * Where |αβ|² has a heavy tail, many paths nearly diverge, and their scatter covers the bias from the few that do. Where it
 * has none, as in a bistable mode, the error bar knows nothing of them.
 */
const UNGAUGED = {
  heavy: { loss: 0.5, diverged: 100, errors: Infinity },
  light: { loss: 0.12, diverged: 9, errors: 0.3 },
};
const HEAVY_PAIRS = 0.45;

const isLossBelow = (limit: number, { count, lost, ess }: WeightStatistics): boolean =>
  lost <= Math.min(limit / Math.sqrt(count * ess) || 0, LARGEST_LOST_SHARE);

/** Whether the divergences of a run without a gauge stay too few to matter, to its end. */
export function areDivergencesFew(
  evidence: Evidence,
  checks: Checks,
  weights: readonly WeightStatistics[],
  values: readonly ObservableValue[][],
): boolean {
  // A truncated Wigner trajectory diverges only if its step fails.
  if (evidence.weighting !== "equal" || evidence.truncation) return false;
  const checked = checks.select(weights);
  const shapes = evidence.tails.pairs?.filter((_, check) => checked[check].diverged > 0) ?? [];
  const most = UNGAUGED[median(shapes) > HEAVY_PAIRS ? "heavy" : "light"];
  return weights.every((here, output) => {
    // A value with no sampling error comes from closed equations, which no divergence touches.
    const isMoved = ({ value, sampling }: ObservableValue): boolean =>
      abs(sampling) > rounding(evidence.steps) * abs(value) && here.lost * abs(value) > most.errors * abs(sampling);
    return (
      here.diverged <= most.diverged &&
      isLossBelow(most.loss, here) &&
      !values.some((column) => isMoved(column[output]))
    );
  });
}

/** Without a gauge, the finding is dated from the first divergence. */
export const divergenceFindings = (evidence: Evidence, weights: readonly WeightStatistics[]): Finding[] =>
  firstOf(evidence, "gauge", (output) => {
    const { diverged, lost } = weights[output];
    const { weighting } = evidence;
    const isEqual = weighting === "equal";
    if (isEqual ? lost === 0 : isLossBelow(LARGEST_LOSS[weighting], weights[output])) return null;
    const total = weights[weights.length - 1].diverged;
    const extent =
      isEqual && total > diverged ? `and ${total} by the end` : `with ${brief(100 * lost)} % of the weight`;
    return `${diverged} of the trajectories had diverged, ${extent}: enough to bias the averages.`;
  });
