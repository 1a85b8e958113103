/** What each test of the verdict gives. */
import { brief } from "../numerics/numbers.ts";
import type { Evidence } from "./evidence.ts";

/** What would help. `exact` means that no gauge would. */
export type Remedy = "gauge" | "step" | "trajectories" | "method" | "exact";

export interface Finding {
  /** The first output that cannot be believed. */
  readonly output: number;
  readonly remedy: Remedy;
  readonly sentence: string;
  /** Whether it shows that the averages are wrong, not just that they may be. */
  readonly isBias?: boolean;
  readonly isRevival?: boolean;
}

/** A finding at the first output for which `test` returns a complaint. */
export function firstOf({ times }: Evidence, remedy: Remedy, test: (output: number) => string | null): Finding[] {
  for (const [output, time] of times.entries()) {
    const complaint = test(output);
    if (complaint !== null) return [{ output, remedy, sentence: `At t = ${brief(time, 6)}, ${complaint}` }];
  }
  return [];
}
