import { binLength, FEWEST_BINS } from "../5-statistics/tally.ts";
import type { Island } from "../backends/engine.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { clamp, roundUp } from "../numerics/numbers.ts";
import type { Integrator } from "./integrator.ts";
import { tallyShape } from "./reducer.ts";

/**
 * How trajectories are dealt into islands, and islands into bins. Island n goes to bin n mod `bins`. Bins are
 * independent, so their scatter gives the errors, and a shard is a set of whole bins.
 */
export interface Population {
  readonly slots: number;
  readonly bins: number;
  /** These first islands share `trajectories` evenly. Any later ones are full. */
  readonly islands: number;
  readonly trajectories: number;
}

export const MOST_BINS = 256;
/** Numbers in all bins together. */
const TALLY_BUDGET = 2 ** 23;

/** Resampling works best in large islands, until they no longer fit in cache. */
export const largestIsland = (inputs: Inputs): number => clamp(2 ** 15 / inputs.size, 128, 2048);

export function populationOf(
  { executable: { inputs }, settings }: Integrator,
  wanted: number,
  wantedBins = MOST_BINS,
): Population {
  // Copies cost nothing, so there are always enough of them for the verdict.
  const trajectories = settings.identical ? Math.max(FEWEST_BINS, wanted) : wanted;
  const resampled = settings.resampleEvery !== null;
  const { blockSize } = inputs.lowered.program;
  const affordable = Math.max(FEWEST_BINS, Math.floor(TALLY_BUDGET / binLength(tallyShape(inputs, settings))));
  const filling = Math.max(FEWEST_BINS, Math.ceil(trajectories / (resampled ? largestIsland(inputs) : blockSize)));
  const bins = Math.min(wantedBins, settings.identical ? FEWEST_BINS : affordable, filling, trajectories);
  const islands = roundUp(trajectories / largestIsland(inputs), bins);
  const fitting = 2 ** Math.ceil(Math.log2(trajectories / islands));
  const slots = settings.sharesBlocks && fitting < blockSize ? fitting : roundUp(trajectories / islands, blockSize);
  return { slots, bins, islands, trajectories };
}

/** The bins of a side run, such as the twins. It has fewer where they take much memory, unless a gauge makes it noisy. */
export const sideBins = ({ executable, settings }: Integrator): number =>
  settings.checkEvery && executable.inputs.lowered.recipe.gauge.kind === "none" ? FEWEST_BINS / 4 : FEWEST_BINS;

export function islandOf({ slots, islands, trajectories }: Population, number: number): Island {
  const even = Math.floor(trajectories / islands) + (number < trajectories % islands ? 1 : 0);
  return { number, filled: number < islands ? even : slots };
}
