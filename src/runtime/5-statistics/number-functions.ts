/**
 * What a run cannot have sampled of a parity or a projector. Both lie within ±1, so paths of probability p and of ordinary
 * size hide at most p. Paths with Re αβ < 0 can hide more, since their estimator grows as they become rare. But they do not
 * leave the sample unseen: on the way, one of them reaches about N times what they hide.
 */
import { abs, type Complex, scale, ZERO } from "../../core/complex.ts";
import { CLASSICAL_PEAK } from "../../core/recipe.ts";
import { brief, norm } from "../numerics/numbers.ts";
import { numberAt } from "./bounded-expectations.ts";
import { type Estimators, inQuadrature, type OutputEstimator, type Slope } from "./estimators.ts";
import { type Evidence, rounding } from "./evidence.ts";
import { type Finding, firstOf } from "./finding.ts";
import { SQUARED_WEIGHT, TRAJECTORIES, WEIGHT } from "./tally.ts";

/** A dim mode's projectors are like moments. They are resolved below this relative error, and this share of it in one bin. */
const RESOLVED = { error: 0.1, spike: 0.5 };
/** Beyond the largest value of a sample, a tail of shape k holds k/(1 − k) times as much. One of 0.75 can pass for lighter. */
const BEYOND_PEAK = 3;
/** What the kernels flush to zero. */
const SMALLEST = 2e-35;
/** The most by which an exponential magnifies the relative error of αβ, short of giving 0. */
const MAGNIFICATION = 1e3;
/** In √N: one trajectory then moves the average by this many standard errors of an observable of unit variance. */
const LARGEST_PEAK = 3;
const FEWEST_CROSSED = 16;

/** The error of an observable from what was not sampled, and from rounding in the exponentials. */
export function unsampledError(
  estimators: Estimators,
  estimator: OutputEstimator,
  slopes: readonly Slope[],
  { tails: { numberFunctions }, steps }: Evidence,
  { output, spike }: { output: number; spike: number },
): Complex {
  if (!numberFunctions) return ZERO;
  const { peaks, watched, largestCat, isRandom, isDim } = numberFunctions;
  const { total } = estimator;
  const changes = slopes.flatMap(({ place, value, byRe }) => {
    const number = numberAt(estimators, numberFunctions, place);
    if (number < 0) return [];
    const [size, sampling] = [estimators.sizeAt(place), abs(estimator.expectationError(place, 0))];
    const isUnresolved = isDim
      ? sampling > RESOLVED.error * abs(value) || (isRandom && spike > RESOLVED.spike)
      : isRandom && sampling >= rounding(steps) * abs(value);
    const errors = [
      isUnresolved ? (size * CLASSICAL_PEAK * total[SQUARED_WEIGHT]) / total[WEIGHT] ** 2 : 0,
      (size * BEYOND_PEAK * peaks[output][number]) / Math.sqrt(watched * total[TRAJECTORIES]),
      rounding(steps) * (Math.min(size, MAGNIFICATION * abs(value)) + 2 * largestCat * abs(value)),
      SMALLEST * size,
    ];
    return [scale(byRe, norm(errors))];
  });
  return inQuadrature(changes);
}

export function numberFunctionFindings(evidence: Evidence, count: number): Finding[] {
  const { numberFunctions } = evidence.tails;
  if (!numberFunctions) return [];
  const { expectations, peaks, watched, crossed } = numberFunctions;
  return [
    ...firstOf(evidence, "trajectories", () =>
      crossed * count < FEWEST_CROSSED
        ? `a parity or projector rests on one start in ${brief(1 / crossed)}, too few among ${count} trajectories.`
        : null,
    ),
    ...firstOf(evidence, "gauge", (output) => {
      const number = peaks[output].findIndex((peak) => peak > LARGEST_PEAK * Math.sqrt(watched));
      if (number < 0) return null;
      const reach = `a single one has given it a size of ${brief(peaks[output][number])}`;
      return `${expectations[number].observable} has come to rest on trajectories too rare to be sampled: ${reach}.`;
    }),
  ];
}
