/** The sums of the weights, and the tests of whether enough trajectories count. */
import { brief, norm } from "../numerics/numbers.ts";
import type { Evidence } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import {
  ABSOLUTE_WEIGHT,
  DIVERGED,
  FEWEST_BINS,
  LOST_WEIGHT,
  rowLayout,
  SQUARED_WEIGHT,
  TRAJECTORIES,
  totalAt,
  WEIGHT,
} from "./tally.ts";

const LARGEST_WEIGHT_ERROR = 0.1;

export interface WeightStatistics {
  readonly count: number;
  readonly diverged: number;
  readonly lost: number;
  readonly meanWeight: number;
  readonly weightError: number;
  readonly ess: number;
}

export function weightStatisticsAt({ tally }: Evidence, output: number): WeightStatistics {
  const layout = rowLayout(tally.shape);
  const [total, row] = [totalAt(tally, output, layout), output * layout.length];
  const count = total[TRAJECTORIES];
  const meanWeight = total[WEIGHT] / count;
  return {
    count,
    meanWeight,
    diverged: Math.round(total[DIVERGED]),
    lost: total[LOST_WEIGHT] / count,
    weightError: norm(tally.bins.map((bin) => bin[row + WEIGHT] - meanWeight * bin[row + TRAJECTORIES])) / count,
    ess: total[ABSOLUTE_WEIGHT] === 0 ? 0 : Math.min(1, total[WEIGHT] ** 2 / (count * total[SQUARED_WEIGHT])),
  };
}

export function weightFindings(evidence: Evidence, weights: readonly WeightStatistics[]): Finding[] {
  return [
    ...firstOf(evidence, "trajectories", () =>
      weights[0].count < FEWEST_BINS ? `fewer than ${FEWEST_BINS} trajectories are too few for an error bar.` : null,
    ),
    ...firstOf(evidence, "gauge", (output) => {
      const { count, ess, weightError } = weights[output];
      if (ess === 1 || (weightError <= LARGEST_WEIGHT_ERROR && count * ess >= FEWEST_BINS)) return null;
      return `the weights have collapsed: ${count} trajectories are worth about ${brief(count * ess || 0)} independent ones.`;
    }).map((finding): Finding => (finding.output === 0 ? { ...finding, remedy: "trajectories" } : finding)),
  ];
}
