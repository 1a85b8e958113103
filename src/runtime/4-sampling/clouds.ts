/** Keeps the trajectories at the last time, bin by bin, for the phase-space maps of some modes. */
import type { ModeSite } from "../../core/phase-space.ts";
import type { Cloud } from "../5-statistics/evidence.ts";
import { range, sum } from "../numerics/numbers.ts";
import type { IslandRecord } from "./batches.ts";
import type { Population } from "./population.ts";
import { type Schedule, VARIABLE_CHANNELS } from "./schedule.ts";

/** In trajectories times modes. A map of so many has errors of about a thousandth of its peak. */
const MOST_POINTS = 2 ** 20;

/** An island's trajectories that have a weight, as a cloud holds them. */
function pointsOf(
  { samples }: IslandRecord,
  { weight, variables }: Schedule["ends"][number],
  modes: readonly ModeSite[],
  slots: number,
): Float32Array {
  const starts = modes.map(({ mode, site }) => variables[mode] + VARIABLE_CHANNELS * site);
  const places = [weight, weight + 1, ...starts.flatMap((start) => range(4).map((k) => start + k))];
  const points = new Float32Array(slots * places.length);
  let length = 0;
  for (let slot = 0; slot < slots; slot++) {
    if (samples[weight * slots + slot] === 0 && samples[(weight + 1) * slots + slot] === 0) continue;
    for (const place of places) points[length++] = samples[place * slots + slot];
  }
  return points.slice(0, length);
}

/** Takes the mapped modes out of an island's samples, where they come with all the other sites of their lattices. */
export function withPoints(
  record: IslandRecord,
  { ends }: Schedule,
  modes: readonly ModeSite[],
  slots: number,
): IslandRecord {
  if (ends.length === 0) return record;
  const points = ends.map((end) => pointsOf(record, end, modes, slots));
  return { ...record, samples: record.samples.slice(0, ends[0].weight * slots), points };
}

export class CloudCollector {
  private parts: Float32Array[][];
  /** Only so many first islands are kept: the same number for every bin. */
  private readonly islands: number;

  constructor({ bins, slots }: Population, modes: number) {
    this.parts = range(bins).map(() => []);
    this.islands = bins * Math.max(1, Math.floor(MOST_POINTS / (modes * bins * slots)));
  }

  add(records: readonly IslandRecord[], bank = 0): void {
    for (const { island, points } of records)
      if (points && island.number < this.islands) this.parts[island.number % this.parts.length].push(points[bank]);
  }

  restore(cloud: Cloud): void {
    this.parts = cloud.map((points) => [points]);
  }

  get cloud(): Cloud {
    return this.parts.map((parts) => {
      const joined = new Float32Array(sum(parts.map(({ length }) => length)));
      let filled = 0;
      for (const part of parts) {
        joined.set(part, filled);
        filled += part.length;
      }
      return joined;
    });
  }
}

/** Of a run that measures an error. One island a bin is enough for that, and a map is slow to add up. */
export function cloudOf(islands: readonly IslandRecord[], population: Population, modes: number, bank = 0): Cloud {
  const collector = new CloudCollector(population, modes);
  collector.add(islands.slice(0, population.bins), bank);
  return collector.cloud;
}
