import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { merge } from "../../src/api/merge.ts";
import { run, runShard } from "../../src/api/run.ts";
import { readShard, saveShard } from "../../src/runtime/storage/shard.ts";
import { caseOf, gaugeOnDisk, listener, randomGauge, scratch } from "../support/simulation.ts";

const source = caseOf("kerr-weak");
const settings = { gauge: "none", trajectories: 10_001, until: 2, every: 0.5 };
const resampling = async (changes = {}) =>
  gaugeOnDisk({ ...(await randomGauge(source, 0.1, { resample: true })), ...changes });

test("the bits depend on the seed, and not on the number of threads", async () => {
  const gauged = { ...settings, gauge: await resampling() };
  for (const options of [settings, gauged]) {
    const [one, three] = [await run(source, { ...options, threads: 1 }), await run(source, { ...options, threads: 3 })];
    expect(three.run.threads).toBe(3);
    expect({ ...three, run: { ...three.run, threads: 1 } }).toEqual(one);
    expect((await run(source, { ...options, seed: 2 })).observables).not.toEqual(one.observables);
  }
});

test("a target error adds trajectories until it is met, and not many more", async () => {
  const worst = ({ observables }) =>
    Math.max(...Object.values(observables).flatMap(({ errRe, errIm }) => [...errRe, ...errIm]));
  const targetError = worst(await run(source, settings)) / 3;
  const result = await run(source, { ...settings, targetError });
  expect(worst(result)).toBeLessThanOrEqual(targetError);
  expect(result.run.trajectories).toBeGreaterThan(4 * settings.trajectories);
  expect(result.run.trajectories).toBeLessThan(20 * settings.trajectories);
});

test("a target error that no number of trajectories can meet is given up, with a notice", async () => {
  const heard = listener();
  await run(caseOf("pulse"), { ...settings, ...heard, targetError: 1e-12 });
  expect(heard.notices.join()).toMatch(/target error is not met/);
});

describe("shards", () => {
  async function shard(index, count, options = settings, model = source) {
    const name = join(scratch(), `${index}.json`);
    saveShard(name, await runShard(model, options, { index, count }));
    return { name, shard: readShard(name) };
  }

  async function expectSameAsOneRun(count, options, model = source) {
    const shards = [];
    for (let index = count; index > 0; index--) shards.push(await shard(index, count, options, model));
    const whole = await run(model, options);
    expect(merge(shards)).toEqual(whole);
    return whole;
  }

  test("merge to the bits of one run, in any order", () => expectSameAsOneRun(3, settings));
  test("may outnumber the trajectories", () => expectSameAsOneRun(3, { ...settings, trajectories: 2 }));
  test("that no run can keep busy are refused with the largest useful number, unless they resume", async () => {
    const many = { ...settings, trajectories: 1e6 };
    await expect(shard(1, 1000, many)).rejects.toThrow("at most 256 shards, so 744 of these 1000 would be empty");
    await expect(shard(1, 257, { ...settings, trajectories: 20 })).rejects.toThrow("Use 20 or fewer");
    const [few, heard] = [{ ...settings, trajectories: 2, resume: true, stepCheck: false }, listener()];
    const shards = [];
    for (const index of [1, 2, 3]) shards.push(await shard(index, 300, { ...few, ...heard }));
    for (let index = 4; index <= 300; index++) shards.push({ name: "", shard: { ...shards[2].shard, index } });
    expect(merge(shards).observables).toEqual((await run(source, few)).observables);
    expect(heard.notices.join()).toContain("at most 2 shards");
  });
  test("that would wait for the fullest one say how many would do", async () => {
    const heard = listener();
    await shard(2, 15, { ...settings, ...heard, trajectories: 16 });
    expect(heard.notices.join()).toContain("8 shards would finish as soon as 15");
  });
  test("of a run that fails merge to its verdict", () =>
    expectSameAsOneRun(2, { ...settings, until: 8 }, caseOf("kerr")));

  test("keep resampling, and what the gauge's check found", async () => {
    const check = { until: 2, reliableUntil: 1, biasedFrom: 1.5, trajectories: 1e6 };
    const { trust } = await expectSameAsOneRun(2, { ...settings, gauge: await resampling({ check }) });
    expect(trust.reliableUntil).toBe(1);
  });

  test("are named when missing or repeated", async () => {
    const second = await shard(2, 3);
    expect(() => merge([second])).toThrow("Shards 1/3, 3/3 are missing.");
    expect(() => merge([second, { ...second, name: "copy.json" }])).toThrow(/2\/3 is repeated.*2\.json.*copy\.json/);
  });

  test.each([
    ["seed", { seed: 2 }],
    ["number of trajectories", { trajectories: 9000 }],
    ["output times", { every: 1 }],
    ["step", { dt: 0.01 }],
    ["parameters", {}, caseOf("kerr-weak", { U: 0.01 })],
    ["model", {}, caseOf("kerr")],
  ])("that differ in the %s are refused", async (what, options, model = source) => {
    const shards = [await shard(1, 2), await shard(2, 2, { ...settings, ...options }, model)];
    expect(() => merge(shards)).toThrow(new RegExp(`2\\.json is not from the same run as .*1\\.json.* the ${what}\\.`));
  });

  test("cannot aim at an error, or be numbered from 0", async () => {
    await expect(shard(1, 2, { ...settings, targetError: 0.1 })).rejects.toThrow(/--target-error/);
    await expect(shard(0, 2)).rejects.toThrow(/no shard 0\/2/);
  });
});
