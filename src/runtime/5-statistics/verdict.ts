/** Up to what time a result can be believed, and why no further. docs/trust.md explains each test. */

import { abs } from "../../core/complex.ts";
import type { ObservableSeries } from "../../core/observables.ts";
import type { RunRecord, Trust } from "../../core/result.ts";
import { NEGLIGIBLE } from "../../core/units.ts";
import { brief, largest } from "../numerics/numbers.ts";
import { Checks } from "./checks.ts";
import { areDivergencesFew, divergenceFindings } from "./divergence.ts";
import { BEYOND_DOUBT, type Evidence } from "./evidence.ts";
import { type Finding, firstOf, type Remedy } from "./finding.ts";
import { boundaryFindings, spikeFindings, tailFindings } from "./heavy-tails.ts";
import { numberFunctionFindings } from "./number-functions.ts";
import { residualScores, scoreLimit } from "./residuals.ts";
import { revivalFindings } from "./revival.ts";
import { type Shift, truncationFindings } from "./truncation.ts";
import type { ObservableValue } from "./values.ts";
import { type WeightStatistics, weightFindings, weightStatisticsAt } from "./weights.ts";

export interface Verdict {
  /** Earliest first. */
  readonly findings: readonly Finding[];
  /** How many outputs, from the first, can be believed. */
  readonly reliable: number;
  readonly diagnostics: Omit<Trust, "reliableUntil" | "reasons">;
}

/** The chance that noise alone fails a run on its residuals. */
const FALSE_ALARM = 0.005;
/** In standard errors. A residual that passes its limit is dated from where it rose past this. */
const ONSET = 2;
/** A share of an observable's largest value. Past this, halving the step no longer measures the error. */
const LARGEST_STEP_ERROR = 0.01;

function residualFindings(
  { tally, times, weighting }: Evidence,
  scores: readonly number[][],
  weights: readonly WeightStatistics[],
): Finding[] {
  const limit = scoreLimit(scores.length * scores[0].length, tally.bins.length, FALSE_ALARM);
  return scores[0].flatMap((_, part): Finding[] => {
    const past = scores.findIndex((row) => !(Math.abs(row[part]) <= limit));
    // With equal weights the mean weight only counts the divergences again.
    if (past < 0 || (part < 2 && weighting === "equal")) return [];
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
  const checks = new Checks(evidence);
  const { present, summed } = residualScores(checks.evidence);
  const residuals = checks.dated(
    [present, summed].flatMap((scores) => residualFindings(checks.evidence, scores, checks.select(weights))),
  );
  const sampling = [
    ...weightFindings(evidence, weights),
    ...numberFunctionFindings(evidence, weights[0].count),
    ...revivalFindings(evidence, weights, values),
    ...checks.dated([...tailFindings(checks.evidence), ...boundaryFindings(checks.evidence)]),
    ...spikeFindings(evidence, weights[0].count, series, values),
  ];
  // A few divergences are borne only if nothing else speaks against the run.
  const areBorne = sampling.length + residuals.length === 0 && areDivergencesFew(evidence, checks, weights, values);
  const failures = [...(areBorne ? [] : divergenceFindings(evidence, weights)), ...sampling];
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
      paretoK: checks.spread(evidence.tails.heaviest.map((tail) => tail?.shape ?? null)),
      lostWeight: weights.map(({ lost }) => finite(lost)),
      meanWeight: weights.map(({ meanWeight }) => finite(meanWeight)),
      residualZ: checks.spread(
        present.map((row, check) => finite(Math.max(...[...row, ...summed[check]].map(Math.abs)))),
      ),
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
    exact:
      "No gauge samples a revival. Stop earlier, accept the larger errors of fewer trajectories, or use lindc exact.",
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
