import type { Assessment } from "../5-statistics/assessment.ts";
import type { Monitor } from "../monitor.ts";
import { brief, largest } from "../numerics/numbers.ts";

const MOST_GROWTH = 16;

/** How many times more trajectories the target error needs; 1 if it is met or if more would not help. */
export function growthFor(targetError: number, { values, verdict }: Assessment, { onNotice }: Monitor): number {
  const over = values
    .flatMap((column) => column.slice(0, verdict.reliable))
    .flatMap(({ error, sampling }) => [
      { total: error.re, sampling: sampling.re },
      { total: error.im, sampling: sampling.im },
    ])
    .filter(({ total }) => total > targetError);
  const needs = over.map(({ total, sampling }) => {
    const room = targetError ** 2 - (total ** 2 - sampling ** 2);
    // If the step error alone exceeds the target, go on only while sampling is still a large part of the error.
    return room > 0 ? (1.1 * sampling ** 2) / room : sampling > total / 2 ? 2 : 1;
  });
  const need = Math.min(MOST_GROWTH, largest(needs, 1));
  if (need > 1) return need;
  if (over.length > 0) {
    const worst = brief(largest(over.map(({ total }) => total)));
    onNotice?.(`The target error is not met: step and rounding errors leave ${worst}. Try a smaller --dt.`);
  } else if (verdict.findings.length > 0) onNotice?.("The target error is met only as far as the result is reliable.");
  return 1;
}
