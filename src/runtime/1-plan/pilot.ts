/** A few ungauged trajectories that find the model's scales: how full its modes get, and how hard they are pushed. */
import type { Tuning } from "../../core/recipe.ts";
import { schedule, VARIABLE_CHANNELS } from "../4-sampling/schedule.ts";
import type { Executable } from "../compiled-model.ts";
import { firstStep, probeStride, type Rates, snapshotTimes, timeScales } from "../inputs/time-scales.ts";
import { largest, median, range, sum } from "../numerics/numbers.ts";
import { keyFor } from "../numerics/random.ts";

export interface Scales {
  readonly rates: Rates;
  readonly tuning: Tuning;
}

const SNAPSHOTS = 16;
const MOST_ROUNDS = 4;
/** |α|² + |β|², in occupations, past which a trajectory has diverged. */
export const ESCAPE = 1000;
/** The pilot cannot know the occupations yet, so it stops only what would overflow. */
const PILOT_ESCAPE = 1e14;

export function tuningFor(
  occupation: readonly number[],
  push: readonly number[],
  noise: number,
  until: number,
): Tuning {
  const rate = noise || 1 / until;
  return {
    occupation,
    push: push.map((size, mode) => size || rate * Math.sqrt(occupation[mode])),
    rate,
    freeze: ESCAPE,
    escape: ESCAPE,
    strictness: 1,
    lambdaTop: 1,
    realTop: 2,
    imaginaryTop: 4,
    driftGain: 1,
    gate: 0,
    clock: 0,
    tiltPower: 2,
    tiltCap: 100,
    tailPower: 3,
    target: until,
  };
}

/** At least 1, and on a grid of powers of √2, so that rounding in a back end does not show in it. */
const roundedOccupation = (occupation: number): number => 2 ** (Math.round(2 * Math.log2(Math.max(1, occupation))) / 2);

/** Each mode's largest median of |αβ| and of the push, over sites and over the times at which most trajectories are alive. */
async function survey(
  executable: Executable,
  tuning: Tuning,
  dt: number,
  until: number,
): Promise<{ occupation: number[]; push: number[] }> {
  const { inputs, engine } = executable;
  const times = snapshotTimes(inputs, until, SNAPSHOTS);
  const settings = { times, dt, stride: Number.MAX_SAFE_INTEGER, resampleEvery: null, tuning };
  const { binding, instructions, sampleCount } = schedule(inputs, settings, { variablesAt: range(times.length) });
  const slots = inputs.lowered.program.blockSize * (inputs.size < 16 ? 4 : 1);
  const islands = [{ number: 0, filled: slots }];
  const job = { binding, instructions, weights: new Float64Array(0), key: keyFor(0, "pilot"), slots, islands };
  const [samples] = (await engine.simulate(job)).samples;
  const line = (place: number): Float32Array => samples.subarray(place * slots, (place + 1) * slots);
  const starts = times
    .map((_, output) => (output * sampleCount) / times.length)
    .filter((start) => sum(line(start)) > 0.8 * slots);
  let offset = 2;
  const peaks = inputs.description.modes.map(({ name }) => {
    const places = range(inputs.siteCount(name)).map((site) => offset + VARIABLE_CHANNELS * site);
    offset += VARIABLE_CHANNELS * places.length;
    return [4, 5].map((channel) =>
      largest(starts.map((start) => largest(places.map((place) => median(line(start + place + channel)))))),
    );
  });
  return { occupation: peaks.map(([size]) => size), push: peaks.map(([, size]) => (size > 1e-12 ? size : 0)) };
}

/** The step depends on the occupations and they on the run, so the pilot repeats until the step stands. */
export async function findScales(executable: Executable, until: number): Promise<Scales> {
  const { inputs } = executable;
  const ratesAt = timeScales(inputs, until);
  const initial = inputs.description.modes.map(({ name }) =>
    roundedOccupation(largest([...inputs.initialStates(name).values()].map((state) => state.occupation))),
  );
  let rates = ratesAt(initial);
  let dt = firstStep(rates, until);
  const ones = initial.map(() => 1);
  const unbounded = { ...tuningFor(ones, ones, rates.noise, until), freeze: PILOT_ESCAPE, escape: PILOT_ESCAPE };
  for (let round = 1; ; round++) {
    const found = await survey(executable, unbounded, dt, until);
    const occupation = found.occupation.map((size, mode) => Math.max(initial[mode], roundedOccupation(size)));
    rates = ratesAt(occupation);
    const wanted = firstStep(rates, until);
    if (wanted > dt / 4 || round === MOST_ROUNDS)
      return { rates, tuning: tuningFor(occupation, found.push, rates.noise, until) };
    dt = Math.max(wanted, dt / 8);
  }
}

/** The step and the stride that the rates suggest, or the stride for a step that the user has fixed. */
export function stepping(rates: Rates, until: number, fixed?: number): { dt: number; stride: number } {
  const dt = fixed ?? firstStep(rates, until);
  return { dt, stride: probeStride(rates, dt) };
}
