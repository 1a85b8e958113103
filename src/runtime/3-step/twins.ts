/** The step check: a subset of a run at its step and at half of it, on the same noise. */

import type { ModeSite } from "../../core/phase-space.ts";
import { cloudOf } from "../4-sampling/clouds.ts";
import type { Integrator } from "../4-sampling/integrator.ts";
import { type Population, populationOf, sideBins } from "../4-sampling/population.ts";
import type { Ensemble } from "../4-sampling/sample.ts";
import { Sampler } from "../4-sampling/sampler.ts";
import type { CloudPair, Evidence, Twins } from "../5-statistics/evidence.ts";
import { emptyTally } from "../5-statistics/tally.ts";
import type { Monitor } from "../monitor.ts";
import { clamp, roundUp } from "../numerics/numbers.ts";
import { pooledSites } from "./pooling.ts";

export interface TwinsPlan extends Pick<Ensemble, "trajectories" | "key" | "useControl"> {
  /** How many times a step that the user has fixed exceeds the first guess. Its twins differ more, so more are needed. */
  readonly coarseness: number | null;
}

/** A pair of twins costs three trajectories, so the check costs about a sixteenth of a run. */
const TWINNED_SHARE = 1 / 48;
/** In trajectories times modes. */
const TWINNED_MODES = { fewest: 2 ** 12, most: 2 ** 18 };
/** Where even a few trajectories take long, there are at least this many for each pair of twins. */
const LONG_RUN_RATIO = 8;
/** There are so many blocks of twins, unless fewer give every expectation so many samples of a site. */
const FEWEST = { blocks: 8, sites: 2 ** 15 };

/** Whole blocks, since a part-filled block costs as much as a full one. A map is of one site, so it pools none. */
export function twinPopulation(
  integrator: Integrator,
  { trajectories, coarseness }: TwinsPlan,
  isMapped = false,
): Population {
  const { inputs } = integrator.executable;
  const { size, lowered } = inputs;
  const { blockSize } = lowered.program;
  const share = trajectories * TWINNED_SHARE * Math.max(1, coarseness ?? 1) ** 2;
  const wanted = clamp(share, TWINNED_MODES.fewest / size, TWINNED_MODES.most / size);
  if (integrator.settings.sharesBlocks) {
    const fewer = Math.max(share, Math.min(wanted, trajectories / LONG_RUN_RATIO));
    return populationOf(integrator, roundUp(Math.min(fewer, wanted, trajectories), blockSize), sideBins(integrator));
  }
  const pooled = isMapped || integrator.settings.resampleEvery !== null ? 1 : pooledSites(inputs);
  const enough = 2 ** Math.ceil(Math.log2(Math.max(share, FEWEST.sites / pooled, blockSize)));
  if (enough < FEWEST.blocks * blockSize) {
    // These islands share their blocks.
    const bins = Math.min(enough, sideBins(integrator));
    return { slots: enough / bins, bins, islands: bins, trajectories: enough };
  }
  const blocks = Math.max(FEWEST.blocks, Math.ceil(Math.min(wanted, trajectories) / blockSize));
  const bins = Math.min(blocks, sideBins(integrator));
  return populationOf(integrator, Math.ceil(blocks / bins) * bins * blockSize, bins);
}

function pairsOf(integrator: Integrator, plan: TwinsPlan, mapped: readonly ModeSite[], monitor: Monitor) {
  const population = twinPopulation(integrator, plan, mapped.length > 0);
  const sampler = new Sampler(integrator, population, plan.key, { twin: true, mapped });
  const report = (done: number): void =>
    monitor.onProgress?.({ phase: "checking the step", fraction: done / population.islands });
  // Richardson: the error at dt is the difference from dt/2 over 1 − 2^−order.
  return { population, sampler, report, factor: 1 / (1 - 2 ** -integrator.executable.inputs.lowered.recipe.order) };
}

export async function runTwins(
  integrator: Integrator,
  plan: TwinsPlan,
  monitor: Monitor,
): Promise<Evidence & { twins: Twins }> {
  const { population, sampler, report, factor } = pairsOf(integrator, plan, [], monitor);
  const tallies = [emptyTally(sampler.shape, population.bins), emptyTally(sampler.shape, population.bins)] as const;
  report(0);
  for await (const batch of sampler.run(population.islands, (k) => k, monitor.signal)) {
    for (const finished of batch) for (const [bank, tally] of tallies.entries()) sampler.add(tally, finished, bank);
    report(batch[batch.length - 1].island.number + 1);
  }
  const twins = { tallies, factor };
  return { ...sampler.evidence({ tally: tallies[0], twins, tails: null, useControl: plan.useControl }), twins };
}

/** The step was chosen for the observables, which may not show the phase. So a map has twins of its own, at that step. */
export async function runTwinClouds(
  integrator: Integrator,
  plan: TwinsPlan,
  mapped: readonly ModeSite[],
  monitor: Monitor,
): Promise<CloudPair> {
  const { population, sampler, report, factor } = pairsOf(integrator, plan, mapped, monitor);
  const islands = await sampler.collect(population.islands, monitor.signal, report);
  const [first, second] = [0, 1].map((bank) => cloudOf(islands, population, mapped.length, bank));
  return { first, second, factor };
}
