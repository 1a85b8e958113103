/**
 * Measures the error of truncated Wigner. Kicks of skew s add ε s³ × the dropped terms to the equations, so an average
 * has the odd part (f(s) − f(−s)) / 2 = ε s³ × its first-order correction. Four runs on the same noise give that twice:
 * at s = 1 and at s = ½.
 */

import { abs } from "../../core/complex.ts";
import type { ModeSite } from "../../core/phase-space.ts";
import type { SkewedOutputs } from "../../core/recipe.ts";
import { Estimators, errorOf } from "../5-statistics/estimators.ts";
import type { Cloud, CloudPair, Truncation } from "../5-statistics/evidence.ts";
import { EXPECTATIONS, rowLayout, type Tally, WEIGHT } from "../5-statistics/tally.ts";
import { estimateShifts, isTooLarge, LARGEST_NOISE, sizesOf } from "../5-statistics/truncation.ts";
import type { Executable } from "../compiled-model.ts";
import { discreteFrom, kickStrength } from "../inputs/dropped-rates.ts";
import type { Monitor } from "../monitor.ts";
import { clamp, largest } from "../numerics/numbers.ts";
import { cloudOf } from "./clouds.ts";
import type { Integrator } from "./integrator.ts";
import { populationOf, sideBins } from "./population.ts";
import { Sampler } from "./sampler.ts";
import { timeline } from "./timeline.ts";

export interface TruncationPlan {
  /** Null if the equations drop nothing. */
  readonly skewed: Executable<SkewedOutputs> | null;
  /** Of the whole run. */
  readonly trajectories: number;
  readonly key: number;
  /** The first guess of the step. */
  readonly dt: number;
}

const SKEWS = [1, -1, 0.5, -0.5];
/** The error of the step all but cancels between the runs. */
const COARSENING = 2;
/** Bonds never have more. */
const MOST_KICKS_A_SITE = 16;
const FEWEST_BLOCKS = 8;
const MOST_TRAJECTORIES = 2 ** 18;
/** A skewed run takes this many site-steps, or this share of the run's trajectories if that is more. */
const CHEAP = { siteSteps: 2 ** 23, share: 1 / 32 };
/** It may take this much if the verdict depends on it. */
const NEEDED = { siteSteps: 2 ** 27, share: 1 / 2 };

/** (f(s) − f(−s)) / (2 ε s³) for each bin, as [output][expectation]. */
function oddPart(plus: Tally, minus: Tally, factor: number): Float64Array[] {
  const { span, length } = rowLayout(plus.shape);
  return plus.bins.map((_, bin) =>
    new Float64Array(plus.shape.outputs * span).map((_, k) => {
      const row = Math.floor(k / span) * length;
      const mean = ({ bins }: Tally): number => bins[bin][row + EXPECTATIONS + (k % span)] / bins[bin][row + WEIGHT];
      return (mean(plus) - mean(minus)) / (2 * factor);
    }),
  );
}

/** How many times more trajectories would settle the verdict. */
function growthFor(estimators: Estimators, tally: Tally, truncation: Truncation, share: number): number {
  const shifts = estimateShifts(estimators, tally, truncation);
  const outputs = estimators.times.map((_, output) => estimators.at(tally, output));
  const entries = estimators.series.flatMap((series, number) => {
    const column = outputs
      .map((estimator) => estimator.estimate(series, 0))
      .map((estimate) => ({ value: estimate.value, sampling: errorOf(estimate) }));
    return sizesOf(column).map((size, output) => ({
      output,
      size,
      shift: shifts[number][output],
      sampling: abs(column[output].sampling) * Math.sqrt(share),
    }));
  });
  const failed = entries.filter(({ shift, size, sampling }) => isTooLarge(shift, size, sampling));
  const end = failed.reduce((first, { output }) => Math.min(first, output), outputs.length);
  const open = entries.filter(
    ({ output }) => output <= end && estimators.times[output] < (truncation.discreteFrom ?? Infinity),
  );
  const tolerated = ({ shift, size, sampling }: (typeof open)[number]): number =>
    Math.max(abs(shift.value) / 5, 1.5 * sampling, (LARGEST_NOISE * size) / 3);
  return largest(open.map((entry) => (abs(entry.shift.noise) / tolerated(entry)) ** 2 || 0));
}

/** `run` is the integrator of the run itself. */
export async function measureTruncation(
  run: Integrator,
  plan: TruncationPlan,
  mapped: readonly ModeSite[],
  monitor: Monitor,
): Promise<{ truncation: Truncation; skewed: CloudPair[] }> {
  const { skewed: executable, trajectories, key } = plan;
  const dt = run.settings.coarse ? run.settings.dt : COARSENING * plan.dt;
  if (!executable) return { truncation: { outer: [], inner: [], discreteFrom: null }, skewed: [] };
  const { inputs } = executable;
  const { times, constants } = run.settings;
  const until = times[times.length - 1];
  const strength = kickStrength(inputs, constants.scales.occupation, until);
  const onset = discreteFrom(inputs, constants.scales.occupation, until);
  const settings = { ...run.settings, dt, stride: Number.MAX_SAFE_INTEGER };
  const perBin = inputs.lowered.program.blockSize / (settings.sharesBlocks ? FEWEST_BLOCKS : 1);
  const steps = timeline(inputs, times, dt, settings.coarse).reduce((count, segment) => count + segment.steps, 0);
  const bounded = (count: number): number => clamp(count, FEWEST_BLOCKS * perBin, MOST_TRAJECTORIES);
  // A multiple sum has a kick for each of its terms, and each costs as much as a site.
  const kicks = largest(inputs.lowered.outputs.kicks.map(({ part }) => inputs.rowsOf(part).elementCount));
  const size = kicks > MOST_KICKS_A_SITE * inputs.size ? kicks : inputs.size;
  const [cheap, most] = [CHEAP, NEEDED].map(({ siteSteps, share }) =>
    bounded(Math.max(siteSteps / (steps * size), share * trajectories)),
  );

  for (let wanted = cheap; ; ) {
    const bins = Math.min(sideBins(run), Math.floor(wanted / perBin));
    const count = Math.round(wanted / (bins * perBin)) * bins * perBin;
    const [tallies, clouds]: [Tally[], Cloud[]] = [[], []];
    for (const skew of SKEWS) {
      const integrator = { ...run, executable, settings: { ...settings, startArguments: [skew, strength] } };
      const population = populationOf(integrator, count, bins);
      const sampler = new Sampler(integrator, population, key, { mapped });
      const islands = await sampler.collect(population.islands, monitor.signal, (done) =>
        monitor.onProgress?.({
          phase: "estimating the truncation error",
          fraction: (tallies.length + done / population.islands) / SKEWS.length,
        }),
      );
      tallies.push(sampler.tallyOf(islands, population.bins));
      clouds.push(cloudOf(islands, population, mapped.length));
    }
    const [outer, inner] = [0, 2].map((k) => oddPart(tallies[k], tallies[k + 1], strength * SKEWS[k] ** 3));
    const truncation = { outer, inner, discreteFrom: onset };
    const skewed = [0, 2].map((k) => ({
      first: clouds[k],
      second: clouds[k + 1],
      factor: 1 / (2 * strength * SKEWS[k] ** 3),
    }));
    if (2 * wanted > most) return { truncation, skewed };
    const estimators = new Estimators(inputs.description, tallies[2].shape, times);
    const next = Math.min(most, count * growthFor(estimators, tallies[2], truncation, count / trajectories));
    if (next < 2 * wanted) return { truncation, skewed };
    wanted = next;
  }
}
