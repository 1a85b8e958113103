/** The tests of the weights: whether enough trajectories count, and whether too many have diverged. */
import { abs } from "../../core/complex.ts";
import { brief, norm } from "../numerics/numbers.ts";
import { type Evidence, rounding } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import {
  ABSOLUTE_WEIGHT,
  DIVERGED,
  FEWEST_BINS,
  LOST_WEIGHT,
  rowsAt,
  SQUARED_WEIGHT,
  TRAJECTORIES,
  WEIGHT,
} from "./tally.ts";
import type { ObservableValue } from "./values.ts";

const LARGEST_WEIGHT_ERROR = 0.1;
/**
 * The weight that may be lost, in standard errors of an observable of unit variance. Resampling favours the tails, so
 * copies of very low weight diverge in a healthy run.
 */
const LARGEST_LOSS = { equal: 0.3, weighted: 0.01, resampled: 0.25 };
const LARGEST_LOST_SHARE = 0.01;
/** Without a gauge, the bias of a value is about 8 × the lost share × the value. This bounds the last two, in its errors. */
const LARGEST_LOST_VALUE = 0.3;
/** The limits above were measured up to about this many. */
const MOST_DIVERGED = 100;

export interface WeightStatistics {
  readonly count: number;
  readonly diverged: number;
  readonly lost: number;
  readonly meanWeight: number;
  readonly weightError: number;
  readonly ess: number;
}

export function weightStatisticsAt({ tally }: Evidence, output: number): WeightStatistics {
  const { rows, total } = rowsAt(tally, output);
  const count = total[TRAJECTORIES];
  const meanWeight = total[WEIGHT] / count;
  return {
    count,
    meanWeight,
    diverged: Math.round(total[DIVERGED]),
    lost: total[LOST_WEIGHT] / count,
    weightError: norm(Float64Array.from(rows, (row) => row[WEIGHT] - meanWeight * row[TRAJECTORIES])) / count,
    ess: total[ABSOLUTE_WEIGHT] === 0 ? 0 : Math.min(1, total[WEIGHT] ** 2 / (count * total[SQUARED_WEIGHT])),
  };
}

const isLossSmall = ({ weighting }: Evidence, { count, lost, ess }: WeightStatistics): boolean =>
  lost <= Math.min(LARGEST_LOSS[weighting] / Math.sqrt(count * ess) || 0, LARGEST_LOST_SHARE);

/** Whether the divergences of a run without a gauge stay too few to matter, to its end. */
function areFew(
  evidence: Evidence,
  weights: readonly WeightStatistics[],
  values: readonly ObservableValue[][],
): boolean {
  // A truncated Wigner trajectory diverges only if its step fails.
  if (evidence.truncation) return false;
  return weights.every((here, output) => {
    // A value with no sampling error comes from closed equations, which no divergence touches.
    const isMoved = ({ value, sampling }: ObservableValue): boolean =>
      abs(sampling) > rounding(evidence.steps) * abs(value) &&
      here.lost * abs(value) > LARGEST_LOST_VALUE * abs(sampling);
    return (
      here.diverged <= MOST_DIVERGED && isLossSmall(evidence, here) && !values.some((column) => isMoved(column[output]))
    );
  });
}

function divergenceFindings(
  evidence: Evidence,
  weights: readonly WeightStatistics[],
  values: readonly ObservableValue[][],
): Finding[] {
  const isEqual = evidence.weighting === "equal";
  if (isEqual && areFew(evidence, weights, values)) return [];
  return firstOf(evidence, "gauge", (output) => {
    const { diverged, lost } = weights[output];
    // With equal weights, a loss that grows too large is dated from its first divergence.
    if (isEqual ? lost === 0 : isLossSmall(evidence, weights[output])) return null;
    const total = weights[weights.length - 1].diverged;
    const extent =
      isEqual && total > diverged ? `and ${total} by the end` : `with ${brief(100 * lost)} % of the weight`;
    return `${diverged} of the trajectories had diverged, ${extent}: enough to bias the averages.`;
  });
}

export function weightFindings(
  evidence: Evidence,
  weights: readonly WeightStatistics[],
  values: readonly ObservableValue[][],
): Finding[] {
  return [
    ...firstOf(evidence, "trajectories", () =>
      weights[0].count < FEWEST_BINS ? `fewer than ${FEWEST_BINS} trajectories are too few for an error bar.` : null,
    ),
    ...divergenceFindings(evidence, weights, values),
    ...firstOf(evidence, "gauge", (output) => {
      const { count, ess, weightError } = weights[output];
      if (ess === 1 || (weightError <= LARGEST_WEIGHT_ERROR && count * ess >= FEWEST_BINS)) return null;
      return `the weights have collapsed: ${count} trajectories are worth about ${brief(count * ess || 0)} independent ones.`;
    }),
  ];
}
