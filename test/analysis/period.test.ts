import { expect, test } from "vitest";
import { driveOf } from "../../src/analysis/period.ts";
import { study } from "../../src/api/study.ts";
import { describeDocument } from "../../src/cli/text/document.ts";
import { loadModel } from "../../src/model/load.ts";
import { sourceOf } from "../support/simulation.ts";

const driven = (drive) =>
  sourceOf(`mode a\nhamiltonian (${drive}) * a' + h.c.\ndissipator D(a)\nobserve n = <a' * a>, field = <a>`);
const OPTIONS = { until: 60, every: 2, steady: 30, trajectories: 64, exactCheck: false };

test.each([
  ["cos(pi * t)", 2],
  ["cos(pi * t)^2", 1],
  ["exp(3i * t)", (2 * Math.PI) / 3],
  ["cos(2 * t) + 0.1 * sin(3 * t)", 2 * Math.PI],
  ["tanh(t) * (1 + step(sin(t) - 0.9))", 2 * Math.PI],
  ["exp(-(sin(t) / 0.001)^2)", Math.PI],
  ["step(t - 30) * cos(t / 2.2)", 4.4 * Math.PI],
  ["cos(t / 4)", 8 * Math.PI],
  ["1 - exp(-t)", "constant"],
  ["exp(-(t - 3)^2)", "constant"],
  ["cos(t) + cos(sqrt(2) * t)", "aperiodic"],
  ["cos(t^2 / 100)", "aperiodic"],
  ["cos(t) + exp(-((t - 47) / 1e-4)^2)", "aperiodic"],
])("the period of %s is %s", (drive, expected) => {
  const { kind, period } = driveOf(loadModel(driven(drive), { until: 60 }), { start: 30, end: 60 });
  expect(period ?? kind).toEqual(typeof expected === "number" ? expect.closeTo(expected, 8) : expected);
});

test("a periodic drive is averaged over whole periods, though all outputs fall at one phase", async () => {
  const result = await study(driven("cos(pi * t)"), OPTIONS);
  const { from, until, period, observables, reasons } = result.steady;
  expect([from, until, period, reasons]).toEqual([36, 60, 2, []]);
  expect(observables.n.re * (Math.PI ** 2 + 0.25)).toBeCloseTo(0.5, 3);
  expect(Math.abs(observables.field.im)).toBeLessThan(1e-5);
  expect(result.time).toHaveLength(31);
  expect([result.observables.n.errRe.length, result.trust.ess.length, result.trust.reliableUntil]).toEqual([
    31, 31, 60,
  ]);
  expect(describeDocument(result, null)).toContain("over 12 whole periods of the drive");
});

test("the error of an average over kicks covers what lies between its samples", async () => {
  const { observables, reasons } = (await study(driven("100 * step(cos(t) - cos(0.005))"), OPTIONS)).steady;
  // ⟨a⟩ is −2i times the mean drive.
  expect(Math.abs(observables.field.im + 1 / Math.PI)).toBeLessThan(2 * observables.field.errIm);
  expect(observables.field.errIm).toBeLessThan(0.005);
  expect(reasons).toEqual([]);
});

test.each([
  ["cos(pi * t)", { steady: 0, until: 8 }, /whole periods of the drive, so start it later/],
  ["cos(t / 4)", {}, /period 25.13.*two reliable periods/],
  ["t / 10", {}, /no period.*no steady state/],
])("under the drive %s with %o the advice is %s", async (drive, changes, advice) => {
  expect((await study(driven(drive), { ...OPTIONS, ...changes })).steady.reasons).toEqual([
    expect.stringMatching(advice),
  ]);
});
