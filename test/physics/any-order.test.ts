import { readFileSync } from "node:fs";
import { expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { run } from "../../src/api/run.ts";
import { gaugeOnDisk, listener, randomGauge } from "../support/simulation.ts";
import { expectSeries, polar } from "../verify/exact/support.ts";
import { inline } from "../verify/support.ts";

const vacuum = inline(
  "mode a",
  "hamiltonian 2 * a' * a",
  "dissipator D(a)",
  "let x = a + a'",
  "observe C = <x * at(1, x)>",
  "simulate until = 3, every = 0.5",
);
const kerr = inline(
  "param T = 0.5",
  "mode a",
  "hamiltonian 0.1 * a'^2 * a^2 + 0.5 * a' * a + 0.6 * (a + a')",
  "dissipator 1.5 * D(a)",
  "initial a = coherent(0.7)",
  "let x = a + a', n = a' * a",
  "observe xx = <x * at(T, x)>, reversed = <at(T, x) * x>, nn = <n * at(T, n)>, n = <n>",
  "observe around = <at(T, a) * n * at(0.5, a')>, second = <a^2 * at(T, a'^2)>",
  "observe past = <at(1, x) * at(T, x)>, three = <at(T, a) * x * at(1, a')>, first = <a * at(0, a')>",
  "simulate until = 1.5, every = 0.5",
);
const SETTINGS = { trajectories: 20_000, seed: 1, gauge: "none", exactCheck: false, threads: 1 };

function expectWithinErrors({ time, observables, trust }, truth) {
  expect(trust.reliableUntil).toBe(time.at(-1));
  for (const [name, { re, im }] of Object.entries(truth.observables)) {
    const found = observables[name];
    for (const [k, t] of time.entries()) {
      if (re[k] === null) continue;
      expect(found.errRe[k], `error of ${name} at ${t}`).toBeLessThan(0.15);
      expect(Math.abs(found.re[k] - re[k]), `Re ${name} at ${t}`).toBeLessThan(4.5 * found.errRe[k] + 1e-5);
      expect(Math.abs(found.im[k] - im[k]), `Im ${name} at ${t}`).toBeLessThan(4.5 * found.errIm[k] + 1e-5);
    }
  }
}

test("the vacuum's quadrature correlation is its commutator", async () => {
  const truth = await exact(vacuum, { threads: 1 });
  expectSeries(truth, "C", (t) => (t < 1 ? null : polar(Math.exp((1 - t) / 2), 2 * (1 - t))));
  expectWithinErrors(await run(vacuum, SETTINGS), truth);
});

test("products in any order agree with exact under a network, with resampling", async () => {
  const gauge = gaugeOnDisk(await randomGauge(kerr, 0.1, { resample: true }));
  const result = await run(kerr, { ...SETTINGS, gauge });
  expect(result.run.resampled).toBe(true);
  expectWithinErrors(result, await exact(kerr, { threads: 1 }));
});

test("flags for a trained gauge get a notice in a run that has none", async () => {
  const heard = listener();
  await run(vacuum, { ...SETTINGS, ...heard, trajectories: 64, resample: true, diffusionOnly: true });
  expect(heard.notices).toEqual(
    ["--resample", "--diffusion-only"].map((flag) => expect.stringContaining(`${flag} had no effect`)),
  );
});

test.each([{}, { gauge: "analytic" }])(
  "products in any order agree with exact on a Kerr mode, with %o",
  async (options) => {
    expectWithinErrors(await run(kerr, { ...SETTINGS, ...options }), await exact(kerr, { threads: 1 }));
  },
);

test("the squeezed quadrature of a linear oscillator has its closed form", async () => {
  const text = readFileSync("models/squeezing.lind", "utf8").replace("U = 0.05", "U = 0");
  const variance = (1 + 0.4 * Math.exp(-1.4 * 6)) / 1.4;
  expectSeries(await exact(inline(text), { threads: 1 }), "C", (t) =>
    t < 6 ? null : [variance * Math.exp(-0.7 * (t - 6))],
  );
});

test("truncated Wigner refuses what is not in time-normal order", async () => {
  await expect(run(vacuum, { method: "wigner" })).rejects.toThrow(/only in time-normal order/);
});
