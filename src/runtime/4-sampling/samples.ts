/** Single weighted trajectories, for users who want the distribution itself. */

import { UsageError } from "../../core/errors.ts";
import { siteLabel } from "../../core/evaluate.ts";
import { SAME_TIME } from "../../core/times.ts";
import type { Monitor } from "../monitor.ts";
import { clamp, range, sum } from "../numerics/numbers.ts";
import type { Integrator } from "./integrator.ts";
import type { Population } from "./population.ts";
import { Sampler } from "./sampler.ts";
import { VARIABLE_CHANNELS } from "./schedule.ts";

export interface ComplexColumn {
  readonly re: Float32Array;
  readonly im: Float32Array;
}

/** An average is Σ weight × O(α, β) / Σ weight. A diverged trajectory has weight 0. */
export interface Samples {
  readonly time: number;
  readonly weight: ComplexColumn;
  /** `a` is α and `a'` is β; on a lattice, `a[3]` and `a[3]'`. */
  readonly variables: readonly (ComplexColumn & { readonly name: string })[];
}

const MOST_TRAJECTORIES = 2 ** 20;
const MOST_VALUES = 2 ** 25;

export function outputsAt(times: readonly number[], wanted: readonly number[]): number[] {
  const outputs = wanted.map((time) => {
    const output = times.findIndex((other) => Math.abs(other - time) <= SAME_TIME * times[times.length - 1]);
    if (output < 0)
      throw new UsageError(`Samples can be taken only at output times, and t = ${time} is not one. Change --every.`);
    return output;
  });
  return [...new Set(outputs)].sort((a, b) => a - b);
}

/** Runs the first islands of a population again, and keeps their trajectories at these outputs. */
export async function takeSamples(
  integrator: Integrator,
  population: Population,
  key: number,
  outputs: readonly number[],
  monitor: Monitor,
): Promise<Samples[]> {
  const { inputs } = integrator.executable;
  const sampler = new Sampler(integrator, population, key, { variablesAt: outputs });
  const { sampleCount } = sampler.schedule;
  const { slots } = population;
  const count = clamp(
    Math.floor(Math.min(MOST_TRAJECTORIES, MOST_VALUES / sampleCount) / slots),
    1,
    population.islands,
  );
  const islands = await sampler.collect(count, monitor.signal, (done) =>
    monitor.onProgress?.({ phase: "taking samples", fraction: done / count }),
  );
  // Resampling spreads the trajectories over the slots that were empty.
  const kept = islands.map(({ island }) => (integrator.settings.resampleEvery === null ? island.filled : slots));
  const line = (place: number): Float32Array => {
    const values = new Float32Array(sum(kept));
    let filled = 0;
    for (const [k, { samples }] of islands.entries()) {
      values.set(samples.subarray(place * slots, place * slots + kept[k]), filled);
      filled += kept[k];
    }
    return values;
  };
  const column = (place: number): ComplexColumn => ({ re: line(place), im: line(place + 1) });
  const names = inputs.description.modes.flatMap(({ name, lattice }) =>
    lattice === null
      ? [name]
      : range(inputs.siteCount(name)).map((site) => `${name}[${siteLabel(inputs.environment, lattice, site)}]`),
  );
  return outputs.map((output, k) => {
    const start = (k * sampleCount) / outputs.length;
    const variables = names.flatMap((name, number) => [
      { name, ...column(start + 2 + VARIABLE_CHANNELS * number) },
      { name: `${name}'`, ...column(start + 4 + VARIABLE_CHANNELS * number) },
    ]);
    return { time: integrator.settings.times[output], weight: column(start), variables };
  });
}
