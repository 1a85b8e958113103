/** The tests for rare trajectories that dominate an average, and so make its error bar useless. */
import type { ObservableSeries } from "../../core/observables.ts";
import { brief } from "../numerics/numbers.ts";
import type { Evidence } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import { FINITE_VARIANCE, tailLength } from "./pareto.ts";
import { scoreLimit } from "./residuals.ts";
import type { Tails } from "./tails.ts";
import type { ObservableValue } from "./values.ts";

const HEAVY_TAIL = 0.7;
const INFINITE_MEAN = 1;
/** A fit to a tail of shape 1 passes this at most outputs. */
const BOUNDARY_TAIL = 0.9;
/** The share of the variance that one bin may hold. With a light tail no bin holds more than a few per cent. */
export const LARGEST_SPIKE = 0.7;
/** A rare tail biases the averages before it is first sampled, so the stretch ends at this share of that time. */
const SPIKE_ONSET = 0.8;

/** k̂ has a standard error of (1 + k)/√length, so a short tail must be this heavy before it proves an infinite variance. */
const beyondChance = (fits: number, length: number): number =>
  FINITE_VARIANCE + (scoreLimit(fits, length, 0.1) * (1 + FINITE_VARIANCE)) / Math.sqrt(length);

/** The k̂ above which one of so many fits shows a heavy tail. */
export const tailLimit = (fits: number, length: number): number => Math.max(HEAVY_TAIL, beyondChance(fits, length));

/**
 * A mean over a tail that points all ways is right within its scatter, however heavy the tail, as long as the mean exists.
 * That is trusted only without a gauge, where the test for a boundary term stands behind it, as it does behind no parity.
 */
export function tailFindings(evidence: Evidence): Finding[] {
  const { heaviest, oneSided, pairs, numberFunctions, length, fits } = evidence.tails;
  const limit = tailLimit(fits * heaviest.length, length);
  if (!oneSided || !pairs || numberFunctions || evidence.weighting !== "equal")
    return tailsPast(limit, heaviest, evidence);
  return [...tailsPast(limit, oneSided, evidence), ...tailsPast(Math.max(limit, BOUNDARY_TAIL), heaviest, evidence)]
    .sort((a, b) => a.output - b.output)
    .slice(0, 1);
}

function tailsPast(limit: number, heaviest: Tails["heaviest"], evidence: Evidence): Finding[] {
  const isResampled = evidence.weighting === "resampled";
  const shapeAt = (output: number): number => heaviest[output]?.shape ?? 0;
  // Copies of one outlier can fake a tail at a single time; a real one lasts, or is very heavy.
  const isProven = (output: number): boolean =>
    shapeAt(output) > limit && (!isResampled || shapeAt(output) > INFINITE_MEAN || shapeAt(output + 1) > limit);
  const proof = heaviest.findIndex((_, output) => isProven(output));
  if (proof < 0) return [];
  // The variance was infinite before that could be proved.
  let onset = proof;
  while (shapeAt(onset - 1) > FINITE_VARIANCE) onset--;
  return firstOf(evidence, "gauge", (output) =>
    output === onset
      ? `rare trajectories begin to dominate ${heaviest[proof]?.observable} (Pareto k̂ reaches ${brief(shapeAt(proof))}), so its error bar cannot be believed.`
      : null,
  );
}

/**
 * Nonlinear drift puts (αβ)² into the equations of the lower moments. Once that has no finite mean they gain a boundary
 * term, although their own tails still look harmless. So it is watched whatever the model observes. A gauged run
 * fits no such tail.
 */
export function boundaryFindings(evidence: Evidence): Finding[] {
  const { pairs = [], length } = evidence.tails;
  const limit = Math.max(BOUNDARY_TAIL, beyondChance(pairs.length, length));
  const proof = pairs.findIndex((shape) => shape > limit);
  if (proof < 0) return [];
  const onset = pairs.slice(0, proof).findLastIndex((shape) => shape <= FINITE_VARIANCE) + 1;
  const complaint = `rare trajectories begin to dominate the squared occupation (Pareto k̂ reaches ${brief(pairs[proof])}), which biases the lower moments.`;
  return firstOf(evidence, "gauge", (output) => (output === onset ? complaint : null));
}

/** k̂ sees only the first trajectories. A tail too rare for them shows in a larger run as one bin that holds most of the variance. */
export function spikeFindings(
  evidence: Evidence,
  count: number,
  series: readonly ObservableSeries[],
  values: readonly ObservableValue[][],
): Finding[] {
  if (evidence.weighting === "resampled" || tailLength(count) <= evidence.tails.length || evidence.tails.length === 0)
    return [];
  const spikedAt = (output: number): number => values.findIndex((column) => column[output].spike > LARGEST_SPIKE);
  const shown = evidence.times.findIndex((_, output) => spikedAt(output) >= 0);
  if (shown < 0) return [];
  const time = evidence.times[shown];
  const sentence = `At t = ${brief(time, 6)}, a single rare trajectory dominates ${series[spikedAt(shown)].name}: a tail that was too rare to be sampled just before.`;
  return [{ output: evidence.times.findIndex((earlier) => earlier >= SPIKE_ONSET * time), remedy: "gauge", sentence }];
}
