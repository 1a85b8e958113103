import { afterEach, expect, test, vi } from "vitest";
import { runIslands } from "../../../src/runtime/4-sampling/batches.ts";

afterEach(() => vi.restoreAllMocks());

const SLOTS = 2000;
const FLAT_UP_TO = 100_000;

/** Runs 1e6 trajectories on a device that takes `flat` ms over any job of up to 100,000, by a made-up clock. */
async function runOn(engine, flat, { sumCount = 100, signal, onBatch } = {}) {
  let now = 0;
  const sizes = [];
  vi.spyOn(performance, "now").mockImplementation(() => now);
  const simulate = async ({ islands }) => {
    sizes.push(islands.length * SLOTS);
    now += flat * Math.max(1, sizes.at(-1) / FLAT_UP_TO);
    return { sums: islands.map(({ number }) => Float64Array.of(number)), samples: [] };
  };
  const schedule = { binding: { domainSizes: [1] }, instructions: [], sumCount, sampleCount: 0, steps: 5000 };
  const template = { engine: { backend: "webgpu", threads: 1, simulate, ...engine }, schedule, slots: SLOTS };
  const order = [];
  for await (const batch of runIslands(template, 500, (number) => ({ number, filled: SLOTS }), signal)) {
    order.push(...batch.map(({ sums }) => sums[0]));
    onBatch?.();
  }
  return { sizes, order, took: now };
}

const GPU = { islandsToFill: ({ slots }) => FLAT_UP_TO / slots };

test.each([100, 1e6])("a long run with %d sums an island fills a device from its first job on", async (sumCount) => {
  const { sizes, order, took } = await runOn(GPU, 2000, { sumCount });
  expect(sizes).toEqual(Array(10).fill(FLAT_UP_TO));
  expect(took).toBe(10 * 2000);
  expect(order).toEqual([...Array(500).keys()]);
});

test("jobs that are over quickly grow past what fills the device", async () => {
  expect((await runOn(GPU, 10)).sizes.slice(0, 2)).toEqual([FLAT_UP_TO, 8 * FLAT_UP_TO]);
});

test("an engine that asks for nothing gets an island for each thread while jobs are slow", async () => {
  expect(new Set((await runOn({ backend: "native", threads: 4 }, 2000)).sizes)).toEqual(new Set([4 * SLOTS]));
});

test("no job starts after an interruption", async () => {
  const controller = new AbortController();
  const { sizes } = await runOn(GPU, 2000, { signal: controller.signal, onBatch: () => controller.abort() });
  expect(sizes).toHaveLength(2);
});
