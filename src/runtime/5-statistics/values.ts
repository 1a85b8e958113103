/** Each observable's value, with its sampling, step and rounding errors. */

import { abs, add, type Complex, complex, scale, subtract } from "../../core/complex.ts";
import type { ObservableSeries } from "../../core/observables.ts";
import { clamp, largest, sum } from "../numerics/numbers.ts";
import {
  combine,
  type Estimate,
  type Estimators,
  errorOf,
  inQuadrature,
  type OutputEstimator,
  type Slope,
  sizeOfParts,
  steepest,
} from "./estimators.ts";
import { BEYOND_DOUBT, type Evidence, rounding } from "./evidence.ts";
import { unsampledError } from "./number-functions.ts";
import { Underflow } from "./underflow.ts";

/** Errors hold one number for the real part and one for the imaginary part. */
export interface ObservableValue {
  readonly value: Complex;
  readonly sampling: Complex;
  /** The step error as the twins show it, noise and all, and the part of it that is credible. */
  readonly change: Complex;
  readonly step: Complex;
  readonly error: Complex;
  /** The largest share of the sampling variance that one bin holds. */
  readonly spike: number;
  /** The sampling error, as the change of every product of operators in it that would move it as far. */
  readonly resolution: number;
  /** Set if there is no value because the observable divides by noise. */
  readonly isAtPole?: true;
}

/** Where the leading step error changes sign the next order remains, so the error is at least this share of its neighbour. */
const NEXT_ORDER = 0.15;

/** The twins of a run with very many outputs have 8 bins. Noise passes this as rarely as it passes 4 errors from 32. */
const BEYOND_DOUBT_IN_FEW_BINS = 6.4;

const NAN = complex(Number.NaN, Number.NaN);
const NO_VALUE: ObservableValue = {
  value: NAN,
  sampling: NAN,
  change: NAN,
  step: NAN,
  error: NAN,
  spike: 0,
  resolution: Number.NaN,
  isAtPole: true,
};

/** How many times noisier than a plain average a controlled one may be. */
const RUNAWAY = 10;

const partwise = (of: (part: "re" | "im") => number): Complex => complex(of("re"), of("im"));

/** √(a² − b²), with no square that could leave the range of float64. */
const lessInQuadrature = (a: number, b: number): number => Math.sqrt(a - b) * Math.sqrt(a + b);

/**
 * The true size of a noisy difference. The noisier it is beside the sampling error, the more significant it must be, or
 * its noise would pass for step error.
 */
export function credibleSize(difference: Estimate, sampling: Complex, sure = BEYOND_DOUBT): Complex {
  const error = errorOf(difference);
  return partwise((part) => {
    const size = Math.abs(difference.value[part]);
    const threshold = clamp((2 * error[part]) / sampling[part] || 0, 1, sure);
    return size > threshold * error[part] ? lessInQuadrature(size, error[part]) : 0;
  });
}

/** The share of the controlled estimate that gives the blend the least variance. */
function bestShare(plain: Estimate, controlled: Estimate): number {
  const gap = combine(1, plain, -1, controlled);
  const dot = (x: Estimate, y: Estimate): number => {
    let total = 0;
    for (let k = 0; k < x.re.length; k++) total += x.re[k] * y.re[k] + x.im[k] * y.im[k];
    return total;
  };
  return clamp(dot(plain, gap) / dot(gap, gap), 0, 1) || 0;
}

function blend(estimator: OutputEstimator, series: ObservableSeries, share: number): Estimate {
  if (share === 0 || share === 1) return estimator.estimate(series, share);
  return combine(1 - share, estimator.estimate(series, 0), share, estimator.estimate(series, 1));
}

/**
 * Where the linear part of the moment equations has gain, the control variate grows exponentially. A ratio such as g2 is
 * then far from linear in it, and its scatter no longer shows its error.
 */
const hasRunaway = (estimator: OutputEstimator, series: ObservableSeries): boolean =>
  estimator
    .slopes(series)
    .some(
      ({ place }) => abs(estimator.expectationError(place, 1)) > RUNAWAY * abs(estimator.expectationError(place, 0)),
    );

/** The estimate that is reported, and how much of the control variate is in it. */
export function bestEstimate(
  estimator: OutputEstimator,
  series: ObservableSeries,
  useControl: boolean,
): { estimate: Estimate; share: number } {
  const plain = estimator.estimate(series, 0);
  if (!useControl || abs(errorOf(plain)) <= rounding(0) * abs(plain.value)) return { estimate: plain, share: 0 };
  const controlled = estimator.estimate(series, 1);
  const share = bestShare(plain, controlled);
  if (share === 0) return { estimate: plain, share };
  const estimate = combine(1 - share, plain, share, controlled);
  // Truncated Wigner is often run above a threshold, so it does not wait for the harm to show.
  const isSuspect =
    estimator.tally.shape.symmetric || abs(subtract(estimate.value, plain.value)) > BEYOND_DOUBT * abs(errorOf(plain));
  return isSuspect && hasRunaway(estimator, series) ? { estimate: plain, share: 0 } : { estimate, share };
}

/** Rounding, and the second-order term, which matters where an observable is flat or near a pole. */
function beyondLinear(
  estimator: OutputEstimator,
  series: ObservableSeries,
  evidence: Evidence,
  share: number,
  value: Complex,
  slopes: readonly Slope[],
): Complex[] {
  const rounded = rounding(evidence.steps) * Math.max(sizeOfParts(slopes) || 0, abs(value));
  const bends = slopes.flatMap(({ place }) => {
    const error = estimator.expectationError(place, share < 0.5 ? 0 : 1);
    const centre = scale(estimator.moved(series, place, complex(0)), 2);
    return [complex(error.re), complex(0, error.im)].map((by) =>
      subtract(add(estimator.moved(series, place, by), estimator.moved(series, place, scale(by, -1))), centre),
    );
  });
  return [complex(rounded, rounded), ...bends.map((bend) => scale(bend, Math.SQRT1_2))];
}

/**
 * Whether the observable divides by an average that is zero within its error, as g2 does in the Wigner vacuum. It then
 * collapses when that average is moved far to either side.
 */
function isAtPole(estimator: OutputEstimator, series: ObservableSeries): boolean {
  return estimator.slopes(series).some(({ place, value }) => {
    const error = abs(estimator.expectationError(place, 0));
    if (abs(value) > BEYOND_DOUBT * error) return false;
    const sizeAt = (errors: number): number => abs(estimator.moved(series, place, complex(errors * error)));
    return [-1, 1].every((side) => sizeAt(side * 10 * BEYOND_DOUBT) < sizeAt(0) / 4);
  });
}

/**
 * Under a gauge twins part ways, and their noise can pass for a step error at one output. A true one lasts, so what is
 * not `certain` counts only as far as a neighbour bears it out.
 */
export function withoutStrays(column: readonly ObservableValue[], certain: readonly Complex[]): ObservableValue[] {
  return column.map((value, output) => {
    const neighbours = [column[output - 1], column[output + 1]].filter((other) => other && other !== column[0]);
    if (neighbours.length === 0 || !certain[output]) return value;
    const borne = largest(neighbours.map(({ step }) => abs(step)));
    const step = partwise((part) => Math.min(value.step[part], Math.max(certain[output][part], borne)));
    const rest = partwise((part) => lessInQuadrature(value.error[part], value.step[part]));
    return { ...value, step, error: partwise((part) => Math.hypot(rest[part], step[part])) };
  });
}

function withNextOrder(column: readonly ObservableValue[]): ObservableValue[] {
  return column.map((value, output) => {
    const floor = output === 0 ? 0 : NEXT_ORDER * largest([abs(value.step), abs(column[output - 1].step)]);
    const step = partwise((part) => (value.value[part] === 0 ? value.step[part] : Math.max(value.step[part], floor)));
    const added = partwise((part) => lessInQuadrature(step[part], value.step[part]));
    return { ...value, step, error: partwise((part) => Math.hypot(value.error[part], added[part])) };
  });
}

/** As [series][output]. */
export function estimateValues(estimators: Estimators, evidence: Evidence): ObservableValue[][] {
  const { tally, twins, useControl } = evidence;
  const values = estimators.series.map((): ObservableValue[] => []);
  const certain = estimators.series.map((): Complex[] => []);
  const underflow = new Underflow(estimators);
  const sure = tally.shape.checkEvery && evidence.weighting === "equal" ? BEYOND_DOUBT_IN_FEW_BINS : BEYOND_DOUBT;
  for (let output = 0; output < evidence.times.length; output++) {
    const estimator = estimators.at(tally, output);
    underflow.advance(estimator);
    const pair = twins?.tallies.map((twin) => estimators.at(twin, output));
    for (const [number, series] of estimators.series.entries()) {
      if (tally.shape.symmetric && isAtPole(estimator, series)) {
        values[number].push(NO_VALUE);
        continue;
      }
      const { estimate, share } = bestEstimate(estimator, series, useControl);
      const sampling = errorOf(estimate);
      let [change, step] = [complex(0), complex(0)];
      if (twins && pair) {
        const difference = combine(
          twins.factor,
          blend(pair[0], series, share),
          -twins.factor,
          blend(pair[1], series, share),
        );
        [change, step] = [difference.value, credibleSize(difference, sampling, sure)];
        if (evidence.weighting !== "equal") certain[number][output] = credibleSize(difference, complex(0));
      } else if (tally.shape.controlled) {
        // With no twins, the step error shows only in the residuals of the moment equations.
        step = credibleSize(combine(1, estimate, -1, estimator.estimate(series, 1)), complex(0));
      }
      let heaviestBin = 0;
      for (let bin = 0; bin < estimate.re.length; bin++) {
        const square = estimate.re[bin] ** 2 + estimate.im[bin] ** 2;
        if (square > heaviestBin) heaviestBin = square;
      }
      const slopes = estimator.slopes(series);
      const rest = inQuadrature([
        ...beyondLinear(estimator, series, evidence, share, estimate.value, slopes),
        underflow.errorOf(series, slopes),
        unsampledError(estimators, estimator, slopes, evidence, { output, spike: heaviestBin / abs(sampling) ** 2 }),
      ]);
      const spike = heaviestBin / (abs(sampling) ** 2 + abs(rest) ** 2);
      const error = partwise((part) => Math.hypot(sampling[part], step[part], rest[part]));
      const resolution = abs(sampling) / sum(slopes.map((slope) => steepest(slope) * estimators.sizeAt(slope.place)));
      values[number].push({ value: estimate.value, sampling, change, step, error, spike, resolution });
    }
  }
  return values.map((column, number) => withNextOrder(withoutStrays(column, certain[number])));
}
