/** The frames to try and the cutoffs to start from, as the pilot suggests them. */
import { range, sum } from "../../runtime/numerics/numbers.ts";
import { type Cutoffs, logStateCount } from "./basis.ts";
import type { Dynamics } from "./dynamics.ts";
import type { ModeState } from "./initial.ts";
import type { Pilot } from "./pilot.ts";

export interface Guess {
  readonly displaced: readonly number[];
  /** What the initial state needs, where to start, and about the least at which a result could converge. */
  readonly least: Cutoffs;
  readonly first: Cutoffs;
  readonly needed: Cutoffs;
}

/** A mode is displaced at first if its fluctuations are less than this share of its quanta. */
const WORTH_DISPLACING = 0.5;
const CHEAP_GROWTH = 1.2;

/** The mean and so many deviations of a Poisson distribution, and a margin. */
export const above = (mean: number, deviations: number, margin: number): number =>
  Math.ceil(mean + deviations * Math.sqrt(mean) + margin);

export function leastCutoffs(states: readonly ModeState[], degree: number): Cutoffs {
  const total = (part: "mean" | "variance"): number => sum(states.map((state) => state[part]));
  return [...states, { mean: total("mean"), variance: total("variance") }].map(({ mean, variance }) =>
    Math.max(degree, Math.ceil(mean + 4 * Math.sqrt(variance)) + 2),
  );
}

function guessFor({ initial }: Dynamics, pilot: Pilot, displaced: readonly number[], degree: number): Guess {
  const isDisplaced = new Set(displaced);
  const least = leastCutoffs(
    initial.map((state, mode) => (isDisplaced.has(mode) && state.centred) || state),
    degree,
  );
  const undisplaced = sum(pilot.modes.map(({ coherent }, mode) => (isDisplaced.has(mode) ? 0 : coherent)));
  const means = [
    ...pilot.modes.map((peaks, mode) => (isDisplaced.has(mode) ? peaks.fluctuations : peaks.quanta)),
    Math.min(pilot.total.quanta, pilot.total.fluctuations + undisplaced),
  ];
  const [first, needed] = [1.5, 2.5].map((margin) =>
    levelled(means.map((mean, k) => Math.max(least[k], above(mean, margin + 1.5, margin)))),
  );
  return { displaced, least, first, needed };
}

/** Lets each mode hold all the quanta, if that takes few more states. On-site interactions need just those states. */
function levelled(cutoffs: Cutoffs): Cutoffs {
  const level = cutoffs.map(() => cutoffs[cutoffs.length - 1]);
  return logStateCount(level) - logStateCount(cutoffs) < Math.log10(CHEAP_GROWTH) ? level : cutoffs;
}

/** The likeliest frame first: the bright and quiet modes displaced, then none, then all that have a field. */
export function guessesFor(dynamics: Dynamics, pilot: Pilot, leaders: readonly number[], degree: number): Guess[] {
  const peaksOf = (mode: number) => pilot.modes[leaders[mode]];
  const lit = range(leaders.length).filter((mode) => peaksOf(mode).coherent > 0 || !pilot.isComplete);
  const quiet = lit.filter((mode) => peaksOf(mode).fluctuations < WORTH_DISPLACING * peaksOf(mode).quanta);
  // In a linear model, displacing every mode takes the drives out altogether.
  const frames = dynamics.isLinear ? [lit.length > 0 ? range(leaders.length) : []] : [quiet, [], lit];
  return [...new Map(frames.map((modes) => [modes.join(), modes])).values()].map((displaced) =>
    guessFor(dynamics, pilot, displaced, degree),
  );
}
