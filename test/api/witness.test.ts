import { describe, expect, test } from "vitest";
import { witnessed } from "../../src/analysis/exact-check.ts";
import { merge } from "../../src/api/merge.ts";
import { run, runShard } from "../../src/api/run.ts";
import { study } from "../../src/api/study.ts";
import { verdictOf } from "../../src/output/documents.ts";
import { gaugeOnDisk, randomGauge, sourceOf } from "../support/simulation.ts";

describe("the comparison", () => {
  const time = [0, 1, 2, 3, 4];
  const resultOf = (re, error, reliableUntil = 4) => ({
    time,
    observables: {
      n: { re, im: re.map(() => 0), errRe: re.map(() => error), errIm: re.map(() => error), stepErrRe: [] },
    },
    trust: { reliableUntil, reasons: [] },
  });
  const trustWith = (scores, { error = 0.01, own = 4, solved = 4 } = {}) =>
    witnessed(
      resultOf(
        scores.map((score) => 1 + score * error),
        error,
        own,
      ),
      {
        kind: "solution",
        exact: resultOf([1, 1, 1, 1, 1], 0, solved),
      },
    ).trust;

  test("ends the stretch where a deviation of over 5 errors set in", () => {
    expect(trustWith([0, 1, 3.5, 4.9, 0])).toMatchObject({ reliableUntil: 4, reasons: [] });
    expect(trustWith([0, 1, -3.5, 5.1, 0]).reliableUntil).toBe(2);
    const { reliableUntil, reasons } = trustWith([0, 1, 3.5, 5.1, 0]);
    expect([reliableUntil, reasons[0]]).toEqual([1, "At t = 3, n is 5.1 standard errors from the exact solution."]);
  });

  test("passes over what either does not vouch for, and over tiny differences", () => {
    expect(trustWith([0, 0, 0, 9, 9], { solved: 2 })).toMatchObject({ reliableUntil: 4, exactCheck: { until: 2 } });
    expect(trustWith([0, 0, 0, 9, 9], { own: 2 }).reasons).toEqual([]);
    expect(trustWith([0, 50, 50, 50, 50], { error: 1e-6 }).reliableUntil).toBe(4);
  });
});

const KERR = sourceOf(`mode a
  hamiltonian 0.1 * a'^2 * a^2 + 0.5 * (a + a')
  dissipator D(a)
  observe n = <a' * a>, field = <a>
  simulate until = 4, every = 1, trajectories = 100000, gauge = none`);

test("a small model is checked, by a run and by its shards alike, unless that is turned off", async () => {
  const result = await run(KERR);
  expect(result.trust).toMatchObject({ reliableUntil: 4, exactCheck: { until: 4 } });
  expect(verdictOf(result)[1]).toMatch(/^Checked against the exact solution up to t = 4/);
  const shards = [];
  for (const index of [2, 1])
    shards.push({ name: "", shard: JSON.parse(JSON.stringify(await runShard(KERR, {}, { index, count: 2 }))) });
  expect(merge(shards)).toEqual(result);
  const { exactCheck, ...trust } = result.trust;
  expect(await run(KERR, { exactCheck: false })).toEqual({ ...result, trust });
});

test("a model that would take the solver longer than the run is not", async () => {
  const bright = sourceOf("mode a, b\nhamiltonian 0.001 * a' * a * b' * b\ninitial a = thermal(9), b = thermal(9)");
  expect((await run(bright, { trajectories: 256, gauge: "none" })).trust.exactCheck).toBeUndefined();
});

test("a run too small to pay for a solution is checked against the one that --compare-exact asks for", async () => {
  const [plain, compared] = [
    await study(KERR, { trajectories: 64 }),
    await study(KERR, { trajectories: 64, compareExact: true }),
  ];
  expect([plain.trust.exactCheck?.until, compared.trust.exactCheck.until]).toEqual([undefined, 4]);
});

test("a large lattice has its gauge tried on a patch", async () => {
  const lattice = sourceOf(`lattice s = chain(32, periodic)
    mode a[s]
    hamiltonian sum(0.1 * a[i]'^2 * a[i]^2 + 0.1 * (a[i] + a[i]') for i in s) + 0.2 * sum(a[i]' * a[j] + h.c. for (i, j) in bonds(s))
    dissipator sum(D(a[i]) for i in s)
    simulate until = 1, every = 0.5, trajectories = 256, dt = 0.01`);
  const { trust } = await run(lattice, { gauge: gaugeOnDisk(await randomGauge(lattice, 0.01)) });
  expect(trust).toMatchObject({ reliableUntil: 1, exactCheck: { until: 1 } });
  expect(trust.exactCheck.patch).toBeGreaterThanOrEqual(2);
});
