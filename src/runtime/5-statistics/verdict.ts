/** Up to what time a result can be believed, and why no further. docs/trust.md explains each test. */

import { abs } from "../../core/complex.ts";
import type { ObservableSeries } from "../../core/observables.ts";
import type { RunRecord, Trust } from "../../core/result.ts";
import { NEGLIGIBLE } from "../../core/units.ts";
import { brief, largest, norm } from "../numerics/numbers.ts";
import { BEYOND_DOUBT, type Evidence } from "./evidence.ts";
import { FINITE_VARIANCE, tailLength } from "./pareto.ts";
import { residualScores, scoreLimit } from "./residuals.ts";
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
import { type Shift, truncationFindings } from "./truncation.ts";
import type { ObservableValue } from "./values.ts";

/** What would help. */
export type Remedy = "gauge" | "step" | "trajectories" | "method";

export interface Finding {
  /** The first output that cannot be believed. */
  readonly output: number;
  readonly remedy: Remedy;
  readonly sentence: string;
  /** Whether it shows that the averages are wrong, not just that they may be. */
  readonly isBias?: boolean;
}

export interface Verdict {
  /** Earliest first. */
  readonly findings: readonly Finding[];
  /** How many outputs, from the first, can be believed. */
  readonly reliable: number;
  readonly diagnostics: Omit<Trust, "reliableUntil" | "reasons">;
}

const HEAVY_TAIL = 0.7;
const INFINITE_MEAN = 1;
/** The share of the variance that one bin may hold. With a light tail no bin holds more than a few per cent. */
const LARGEST_SPIKE = 0.7;
/** A rare tail biases the averages before it is first sampled, so the stretch ends at this share of that time. */
const SPIKE_ONSET = 0.8;
/** The chance that noise alone fails a run on its residuals. */
const FALSE_ALARM = 0.005;
/** In standard errors. A residual that passes its limit is dated from where it rose past this. */
const ONSET = 2;
const LARGEST_WEIGHT_ERROR = 0.1;
/**
 * The weight that may be lost, in standard errors of an observable of unit variance. Resampling favours the tails, so
 * copies of very low weight diverge in a healthy run. With equal weights, one divergence shows an unsampled tail.
 */
const LARGEST_LOSS = { equal: 0, weighted: 0.01, resampled: 0.25 };
/** A share of an observable's largest value. Past this, halving the step no longer measures the error. */
const LARGEST_STEP_ERROR = 0.01;

interface WeightStatistics {
  readonly count: number;
  readonly diverged: number;
  readonly lost: number;
  readonly meanWeight: number;
  readonly weightError: number;
  readonly ess: number;
}

function weightStatisticsAt({ tally }: Evidence, output: number): WeightStatistics {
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

/** A finding at the first output for which `test` returns a complaint. */
function firstOf({ times }: Evidence, remedy: Remedy, test: (output: number) => string | null): Finding[] {
  for (const [output, time] of times.entries()) {
    const complaint = test(output);
    if (complaint !== null) return [{ output, remedy, sentence: `At t = ${brief(time, 6)}, ${complaint}` }];
  }
  return [];
}

function weightFindings(evidence: Evidence, weights: readonly WeightStatistics[]): Finding[] {
  return [
    ...firstOf(evidence, "trajectories", () =>
      weights[0].count < FEWEST_BINS ? `fewer than ${FEWEST_BINS} trajectories are too few for an error bar.` : null,
    ),
    ...firstOf(evidence, "gauge", (output) => {
      const { count, diverged, lost, ess } = weights[output];
      const bearable = Math.min(
        LARGEST_LOSS[evidence.weighting] / Math.sqrt(count * ess) || 0,
        LARGEST_WEIGHT_ERROR / 10,
      );
      if (lost <= bearable) return null;
      return `${diverged} of the trajectories had diverged, with ${brief(100 * lost)} % of the weight: enough to bias the averages.`;
    }),
    ...firstOf(evidence, "gauge", (output) => {
      const { count, ess, weightError } = weights[output];
      if (ess === 1 || (weightError <= LARGEST_WEIGHT_ERROR && count * ess >= FEWEST_BINS)) return null;
      return `the weights have collapsed: ${count} trajectories are worth about ${brief(count * ess || 0)} independent ones.`;
    }),
  ];
}

function tailFindings(evidence: Evidence): Finding[] {
  const { heaviest, length, fits } = evidence.tails;
  const isResampled = evidence.weighting === "resampled";
  const shapeAt = (output: number): number => heaviest[output]?.shape ?? 0;
  // k̂ has a standard error of (1 + k)/√length, so a short tail must be heavier before it proves anything.
  const chanceExcess = (scoreLimit(fits * heaviest.length, length, 0.1) * (1 + FINITE_VARIANCE)) / Math.sqrt(length);
  const limit = Math.max(HEAVY_TAIL, FINITE_VARIANCE + chanceExcess);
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

/** k̂ sees only the first trajectories. A tail too rare for them shows in a larger run as one bin that holds most of the variance. */
function spikeFindings(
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

function residualFindings(
  { tally, times }: Evidence,
  scores: readonly number[][],
  weights: readonly WeightStatistics[],
): Finding[] {
  const limit = scoreLimit(scores.length * scores[0].length, tally.bins.length, FALSE_ALARM);
  return scores[0].flatMap((_, part): Finding[] => {
    const past = scores.findIndex((row) => !(Math.abs(row[part]) <= limit));
    if (past < 0) return [];
    const score = scores[past][part];
    let output = past;
    while (output > 1 && scores[output - 1][part] * Math.sign(score) > ONSET) output--;
    const fault =
      part < 2
        ? `the mean weight is ${brief(weights[past].meanWeight, 4)} where it must be 1`
        : `⟨${tally.shape.moments[part >> 1]}⟩ no longer obeys its exact equation`;
    const size = Number.isFinite(score) ? ` (${brief(Math.abs(score))} standard errors off)` : "";
    const onset = output < past ? `, and it began to stray at t = ${brief(times[output], 6)}` : "";
    return [
      { output, remedy: "gauge", isBias: true, sentence: `At t = ${brief(times[past], 6)}, ${fault}${size}${onset}.` },
    ];
  });
}

/** Looks at the first `sound` outputs, where sampling still works. If the step fails at one, it fails from the start. */
function stepFindings(
  { twins, times }: Evidence,
  series: readonly ObservableSeries[],
  values: readonly ObservableValue[][],
  sound: number,
): Finding[] {
  for (const [number, all] of (twins ? values : []).entries()) {
    const column = all.slice(0, sound);
    const peak = largest(all.map(({ value, sampling }) => abs(value) - BEYOND_DOUBT * abs(sampling)));
    const floor = NEGLIGIBLE * series[number].unitAt(times[times.length - 1]);
    const worst = column.findIndex(
      ({ step, sampling }) => abs(step) > Math.max(LARGEST_STEP_ERROR * peak, BEYOND_DOUBT * abs(sampling), floor),
    );
    if (worst < 0) continue;
    const change = `halving the step changes ${series[number].name} by about ${brief(abs(column[worst].step))}`;
    return [
      {
        output: 1,
        remedy: "step",
        sentence: `At t = ${brief(times[worst], 6)}, ${change}: the step is too large for its error to be known.`,
      },
    ];
  }
  return [];
}

export function judge(
  evidence: Evidence,
  series: readonly ObservableSeries[],
  values: readonly ObservableValue[][],
  shifts: readonly Shift[][] | null = null,
): Verdict {
  const weights = evidence.times.map((_, output) => weightStatisticsAt(evidence, output));
  const { present, summed } = residualScores(evidence);
  const residuals = [present, summed].flatMap((scores) => residualFindings(evidence, scores, weights));
  const failures = [
    ...weightFindings(evidence, weights),
    ...tailFindings(evidence),
    ...spikeFindings(evidence, weights[0].count, series, values),
  ];
  const sound = Math.min(evidence.times.length, ...failures.map(({ output }) => output));
  const findings = [
    ...failures,
    ...stepFindings(evidence, series, values, sound),
    ...(shifts ? truncationFindings(evidence, series, values, shifts) : []).map(
      (found): Finding => ({ ...found, remedy: "method" }),
    ),
    ...firstOf(evidence, "gauge", (output) =>
      evidence.times[output] >= (evidence.biasedFrom ?? Number.POSITIVE_INFINITY)
        ? "this gauge broke the exact moment equations when it was checked on fresh noise."
        : null,
    ),
    ...(evidence.tally.bins.length > 1 ? residuals.sort((a, b) => a.output - b.output).slice(0, 1) : []),
  ].sort((a, b) => a.output - b.output);
  const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);
  return {
    findings,
    reliable: findings[0]?.output ?? evidence.times.length,
    diagnostics: {
      diverged: weights.map(({ diverged }) => diverged),
      ess: weights.map(({ ess }) => finite(ess)),
      paretoK: evidence.tails.heaviest.map((tail) => tail?.shape ?? null),
      lostWeight: weights.map(({ lost }) => finite(lost)),
      meanWeight: weights.map(({ meanWeight }) => finite(meanWeight)),
      residualZ: present.map((row, output) => finite(Math.max(...[...row, ...summed[output]].map(Math.abs)))),
    },
  };
}

const GAUGE_ADVICE: Readonly<Record<string, string>> = {
  none: "Try --gauge neural, which trains a gauge against this.",
  analytic: "Try --gauge neural, which usually lasts longer.",
  neural:
    "Try a smaller --dt, more trajectories, or a gauge trained with another --seed or more --iterations; or stop earlier.",
};

export function trustOf(
  { findings, reliable, diagnostics }: Verdict,
  times: readonly number[],
  gauge: string,
  method: RunRecord["method"] = "positive-p",
): Trust {
  const advice: Readonly<Record<Remedy, string>> = {
    gauge: method === "wigner" ? "Try a smaller --dt, or more --trajectories." : GAUGE_ADVICE[gauge],
    method: "Truncated Wigner needs many bosons in each nonlinear mode, and a weak nonlinearity for each boson.",
    step: "Try a smaller --dt, or leave the step to lindc.",
    trajectories: "Try more --trajectories.",
  };
  const remedies = new Set(findings.filter(({ output }) => output === reliable).map(({ remedy }) => advice[remedy]));
  return {
    reliableUntil: reliable === 0 ? null : times[reliable - 1],
    reasons: [...findings.map(({ sentence }) => sentence), ...remedies],
    ...diagnostics,
  };
}
