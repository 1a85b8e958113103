import type { Description } from "../../core/description.ts";
import { Estimators } from "./estimators.ts";
import type { Evidence } from "./evidence.ts";
import { estimateValues, type ObservableValue } from "./values.ts";
import { judge, type Verdict } from "./verdict.ts";

export interface Assessment {
  readonly evidence: Evidence;
  readonly estimators: Estimators;
  /** As [series][output]. */
  readonly values: readonly ObservableValue[][];
  readonly verdict: Verdict;
}

export function assess(description: Description, evidence: Evidence): Assessment {
  const estimators = new Estimators(description, evidence.tally.shape, evidence.times);
  const values = estimateValues(estimators, evidence);
  return { evidence, estimators, values, verdict: judge(evidence, estimators.series, values) };
}
