import { defaultConstants, type KernelConstants, withChanges } from "../../core/constants.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import type { SdeProblem } from "../2-gauge/integrators.ts";
import type { IntegratorSettings } from "../4-sampling/integrator.ts";
import { schedule, VARIABLE_CHANNELS } from "../4-sampling/schedule.ts";
import type { Executable } from "../compiled-model.ts";
import { VERY_LONG, worthwhileCoarseStep } from "../inputs/coarse-step.ts";
import type { Profile } from "../inputs/site-shares.ts";
import { firstStep, snapshotTimes } from "../inputs/time-scales.ts";
import { largest, range, sum } from "../numerics/numbers.ts";
import { keyFor } from "../numerics/random.ts";
import { checkFloatRange } from "./float-range.ts";
import { largestMedian } from "./largest-median.ts";

const SNAPSHOTS = 16;
const MOST_ROUNDS = 4;
/** The pilot cannot know the occupations yet, so it stops only what would overflow. */
const PILOT_LIMITS = { freeze: 1e14, escape: 1e14 };

function constantsFor(
  occupation: readonly number[],
  push: readonly number[],
  noise: number,
  until: number,
): KernelConstants {
  const rate = noise || 1 / until;
  const pushes = push.map((size, mode) => size || rate * Math.sqrt(occupation[mode]));
  return defaultConstants({ occupation, push: pushes, rate }, until);
}

/** At least 1, and on a grid of powers of √2, so that rounding in a back end does not show in it. */
const roundedOccupation = (occupation: number): number => 2 ** (Math.round(2 * Math.log2(Math.max(1, occupation))) / 2);

/** Each mode's largest median of |αβ|, |α| and the push, over sites and over the times at which most trajectories are alive. */
async function measureSizes(
  executable: Executable<SimulationOutputs>,
  constants: KernelConstants,
  { dt, coarse }: Pick<IntegratorSettings, "dt" | "coarse">,
  until: number,
): Promise<(Record<"occupation" | "amplitude" | "push", number> & { sites: number[] })[]> {
  const { inputs, engine } = executable;
  const times = snapshotTimes(inputs, inputs.timeDependence(until).jumps, until, SNAPSHOTS);
  const settings = { times, dt, coarse, stride: Number.MAX_SAFE_INTEGER, resampleEvery: null, constants };
  const { binding, instructions, sampleCount, steps, timeUnit } = schedule(inputs, settings, {
    variablesAt: range(times.length),
  });
  const slots = inputs.lowered.program.blockSize * (inputs.size < 16 && !(coarse && steps > VERY_LONG) ? 4 : 1);
  const islands = [{ number: 0, filled: slots }];
  const job = { binding, instructions, weights: new Float64Array(0), key: keyFor(0, "pilot"), slots, islands };
  const [samples] = (await engine.simulate(job)).samples;
  const line = (place: number): Float32Array => samples.subarray(place * slots, (place + 1) * slots);
  // The latest come first, since they are often the largest.
  const starts = times
    .map((_, output) => (output * sampleCount) / times.length)
    .filter((start) => sum(line(start)) > 0.8 * slots)
    .reverse();
  let offset = 2;
  return inputs.description.modes.map(({ name }) => {
    const places = range(inputs.siteCount(name)).map((site) => offset + VARIABLE_CHANNELS * site);
    offset += VARIABLE_CHANNELS * places.length;
    const linesOf = (place: number): number[] => starts.map((start) => (start + place) * slots);
    const allLines = (channel: number): number[] => places.flatMap((place) => linesOf(place + channel));
    const sites = places.map((place) => largestMedian(samples, linesOf(place + 4), slots));
    const occupation = largest(sites);
    const amplitude = largestMedian(samples, allLines(0), 4 * slots, true);
    const push = largestMedian(samples, allLines(5), slots);
    return { occupation, sites, amplitude, push: push > 1e-12 ? push / timeUnit : 0 };
  });
}

function profileOf(occupations: readonly (readonly number[])[]): Profile {
  return occupations.map((sites) => {
    const brightest = roundedOccupation(largest(sites));
    return sites.map((occupation) => roundedOccupation(occupation) / brightest);
  });
}

/** The step depends on the occupations, which are measured with a step. So this repeats until the step settles. */
export async function findScales(
  executable: Executable<SimulationOutputs>,
  until: number,
): Promise<Pick<SdeProblem, "rates" | "constants">> {
  const { inputs } = executable;
  const { ratesAt } = inputs.timeDependence(until);
  const startingSites = inputs.description.modes.map(({ name }) => {
    const states = inputs.initialStates(name);
    return range(inputs.siteCount(name)).map((site) => states.get(site)?.occupation ?? 0);
  });
  const starting = startingSites.map((sites) => largest(sites));
  const initial = starting.map(roundedOccupation);
  const stepAt = (occupation: readonly number[], profile: Profile): Pick<IntegratorSettings, "dt" | "coarse"> => {
    const dt = worthwhileCoarseStep(inputs, until, occupation, SNAPSHOTS);
    return dt === null ? { dt: firstStep(ratesAt(occupation, profile), until) } : { dt, coarse: true };
  };
  let step = stepAt(initial, profileOf(startingSites));
  const ones = initial.map(() => 1);
  const unbounded = withChanges(constantsFor(ones, ones, ratesAt(initial).noise, until), { limits: PILOT_LIMITS });
  for (let round = 1; ; round++) {
    const found = await measureSizes(executable, unbounded, step, until);
    const occupation = found.map((sizes, mode) => Math.max(initial[mode], roundedOccupation(sizes.occupation)));
    const profile = profileOf(
      found.map(({ sites }, mode) => sites.map((n, site) => Math.max(n, startingSites[mode][site]))),
    );
    const [rates, { dt }, wanted] = [ratesAt(occupation, profile), step, stepAt(occupation, profile)];
    if (wanted.dt > dt / 4 || round === MOST_ROUNDS) {
      // Where no trajectory left the origin, the drive or the noise may have been too weak for float32.
      const unseen = found.some(({ amplitude }) => amplitude > 0) ? 0 : rates.drive * dt + Math.sqrt(rates.noise * dt);
      const amplitudes = found.map(({ amplitude }, mode) => Math.max(amplitude || unseen, Math.sqrt(starting[mode])));
      checkFloatRange(inputs.description, inputs.lowered.outputs.degrees, amplitudes);
      return {
        rates,
        constants: constantsFor(
          occupation,
          found.map(({ push }) => push),
          rates.noise,
          until,
        ),
      };
    }
    step = { ...wanted, dt: Math.max(wanted.dt, dt / 8) };
  }
}
