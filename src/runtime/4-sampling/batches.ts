import type { Island, Records } from "../backends/engine.ts";
import { clamp } from "../numerics/numbers.ts";
import type { Schedule } from "./schedule.ts";
import type { Simulator } from "./shared-blocks.ts";

export interface JobTemplate {
  readonly engine: Simulator;
  readonly schedule: Schedule;
  readonly weights: Float64Array;
  readonly key: number;
  readonly slots: number;
}

export interface IslandRecord {
  readonly island: Island;
  readonly sums: Float64Array;
  readonly samples: Float32Array;
  /** If modes are mapped: the island's part of the cloud, for each bank. */
  readonly points?: readonly Float32Array[];
}

/** Long enough that starting a job costs nothing, short enough that progress shows and Ctrl-C answers. A full GPU may take longer. */
const JOB_MILLISECONDS = 250;
const RECORD_BYTES = 2 ** 22;
/** A first job about this many site-steps long. */
const FIRST_JOB = 2 ** 22;

/**
 * Runs islands and yields them in order, a job at a time. The next job runs while the caller reads the last one.
 * How the islands are cut into jobs depends on the clock, but no record does. No job starts once `signal` is aborted.
 */
export async function* runIslands(
  template: JobTemplate,
  count: number,
  islandAt: (k: number) => Island,
  signal?: AbortSignal,
): AsyncGenerator<IslandRecord[]> {
  const { engine, schedule, weights, key, slots } = template;
  const { binding, instructions, sumCount, sampleCount, steps } = schedule;
  const job = { binding, instructions, weights, key, slots };
  const least = engine.islandsToFill?.(job) ?? engine.threads;
  const most = RECORD_BYTES / (8 * sumCount + 4 * sampleCount * slots);
  const sizeFor = (wanted: number): number =>
    Math.max(least, engine.threads * Math.floor(Math.min(wanted, most) / engine.threads));
  const start = (first: number, size: number) => {
    const islands = Array.from({ length: Math.min(size, count - first) }, (_, k) => islandAt(first + k));
    const began = performance.now();
    const done = engine
      .simulate({ ...job, islands })
      .then((records): Records & { took: number } => ({ ...records, took: performance.now() - began }));
    return { islands, next: first + islands.length, done };
  };
  const elements = Math.max(...binding.domainSizes);
  let running = count > 0 ? start(0, sizeFor(FIRST_JOB / (slots * steps * elements))) : null;
  try {
    while (running) {
      const { islands, next, done } = running;
      const { sums, samples, took } = await done;
      const growth = clamp(JOB_MILLISECONDS / took, ["native", "wasm"].includes(engine.backend) ? 0.5 : 1, 8);
      running = next < count && !signal?.aborted ? start(next, sizeFor(islands.length * growth)) : null;
      yield islands.map((island, k) => ({ island, sums: sums[k], samples: samples[k] }));
    }
  } finally {
    await running?.done.catch(() => undefined);
  }
}
