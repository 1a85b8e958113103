import type { Description } from "../../core/description.ts";
import { Estimators } from "./estimators.ts";
import type { Evidence } from "./evidence.ts";
import { estimateShifts, type Shift } from "./truncation.ts";
import { estimateValues, type ObservableValue } from "./values.ts";
import { judge, type Verdict } from "./verdict.ts";

export interface Assessment {
  readonly evidence: Evidence;
  readonly estimators: Estimators;
  /** As [series][output]. */
  readonly values: readonly ObservableValue[][];
  /** The same for what truncated Wigner drops; null with positive-P. */
  readonly shifts: readonly Shift[][] | null;
  readonly verdict: Verdict;
}

export function assess(description: Description, evidence: Evidence): Assessment {
  const estimators = new Estimators(description, evidence.tally.shape, evidence.times);
  const values = estimateValues(estimators, evidence);
  const shifts = evidence.truncation ? estimateShifts(estimators, evidence.tally, evidence.truncation) : null;
  return { evidence, estimators, values, shifts, verdict: judge(evidence, estimators.series, values, shifts) };
}
