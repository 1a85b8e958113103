/** The test for diverged trajectories. They are dropped, which biases the rest. */
import { abs } from "../../core/complex.ts";
import { brief } from "../numerics/numbers.ts";
import { type Evidence, rounding } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import type { ObservableValue } from "./values.ts";
import type { WeightStatistics } from "./weights.ts";

/**
 * The weight that may be lost, in standard errors of an observable of unit variance. Resampling favours the tails, so
 * copies of very low weight diverge in a healthy run.
 */
const LARGEST_LOSS = { equal: 0.3, weighted: 0.01, resampled: 0.25 };
const LARGEST_LOST_SHARE = 0.01;
/** Without a gauge, the lost share times a value may be this many of the value's errors. Its bias is about 8 times that. */
const LARGEST_LOST_VALUE = 0.3;
/** Below this k̂ the error bars hold few paths that nearly diverged, and so cover less of the bias. */
const LIGHT_TAIL = 0.45;
const MOST_DIVERGED = { light: 9, heavy: 100 };

const isLossSmall = ({ weighting }: Evidence, { count, lost, ess }: WeightStatistics): boolean =>
  lost <= Math.min(LARGEST_LOSS[weighting] / Math.sqrt(count * ess) || 0, LARGEST_LOST_SHARE);

/** Whether the divergences of a run without a gauge stay too few to matter, to its end. */
export function areDivergencesFew(
  evidence: Evidence,
  weights: readonly WeightStatistics[],
  values: readonly ObservableValue[][],
): boolean {
  // A truncated Wigner trajectory diverges only if its step fails.
  if (evidence.weighting !== "equal" || evidence.truncation) return false;
  const most =
    MOST_DIVERGED[evidence.tails.heaviest.some((tail) => tail && tail.shape > LIGHT_TAIL) ? "heavy" : "light"];
  return weights.every((here, output) => {
    // A value with no sampling error comes from closed equations, which no divergence touches.
    const isMoved = ({ value, sampling }: ObservableValue): boolean =>
      abs(sampling) > rounding(evidence.steps) * abs(value) &&
      here.lost * abs(value) > LARGEST_LOST_VALUE * abs(sampling);
    return here.diverged <= most && isLossSmall(evidence, here) && !values.some((column) => isMoved(column[output]));
  });
}

/** Without a gauge, the finding is dated from the first divergence. */
export const divergenceFindings = (evidence: Evidence, weights: readonly WeightStatistics[]): Finding[] =>
  firstOf(evidence, "gauge", (output) => {
    const { diverged, lost } = weights[output];
    const isEqual = evidence.weighting === "equal";
    if (isEqual ? lost === 0 : isLossSmall(evidence, weights[output])) return null;
    const total = weights[weights.length - 1].diverged;
    const extent =
      isEqual && total > diverged ? `and ${total} by the end` : `with ${brief(100 * lost)} % of the weight`;
    return `${diverged} of the trajectories had diverged, ${extent}: enough to bias the averages.`;
  });
