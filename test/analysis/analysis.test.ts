import { expect, test } from "vitest";
import { steadyState } from "../../src/analysis/steady.ts";
import { study } from "../../src/api/study.ts";
import { sweep } from "../../src/api/sweep.ts";
import { CAVITY } from "../support/command.ts";

/** Thermal light in its steady state: n = 0.8, with a line of width 1 at ω = 2. */
const thermal = {
  name: "thermal.lind",
  text: `mode a
hamiltonian 2 * a' * a
dissipator 1.8 * D(a) + 0.8 * D(a')
initial a = thermal(0.8)
observe n = <a' * a>
observe G1 = <at(0, a') * a>
simulate until = 16, every = 0.125, trajectories = 20000, gauge = none`,
};

test("a damped cavity gives its Lorentzian, within small errors", async () => {
  const omega = [-2, 0, 1, 1.5, 2, 2.5, 3, 6];
  const { value, error, reasons } = (await study(thermal, { spectra: ["G1"], omega })).spectra.G1;
  expect(reasons).toEqual([]);
  for (const [k, frequency] of omega.entries()) {
    expect(Math.abs(value[k] - 0.8 / ((frequency - 2) ** 2 + 0.25))).toBeLessThan(4 * error[k]);
    expect(error[k]).toBeLessThan(0.06);
  }
});

test.for([
  [{ until: 2 }, "has not decayed"],
  [{ every: 1 }, "smaller --every"],
])("a spectrum with %j says why it is poor", async ([options, reason]) => {
  expect((await study(thermal, { ...options, spectra: ["G1"] })).spectra.G1.reasons.join()).toContain(reason);
});

test("the error of a steady average is the scatter between seeds, though its times are correlated", async () => {
  const options = { steady: 0, until: 2, trajectories: 4096, dt: 0.025, controlVariate: false, stepCheck: false };
  let squares = 0;
  for (let seed = 1; seed <= 30; seed++) {
    const { re, errRe } = (await study(thermal, { ...options, seed })).steady.observables.n;
    squares += ((re - 0.8) / errRe) ** 2;
  }
  // Taking the 17 times as independent would give about 3.
  expect(Math.sqrt(squares / 30)).toBeGreaterThan(0.6);
  expect(Math.sqrt(squares / 30)).toBeLessThan(1.4);
});

test("a steady average leaves out unreliable times, and notices a drift", () => {
  const zeros = [0, 0, 0, 0];
  const observables = { n: { re: [9, 1, 2, 1e30], im: zeros, errRe: zeros, errIm: zeros } };
  const none = zeros.map(() => new Float64Array(2));
  const result = { time: [0, 1, 2, 3], observables, trust: { reliableUntil: 2 } };
  const steady = steadyState(result, () => ({ re: none, im: none }), 1);
  expect(steady).toMatchObject({ from: 1, until: 2, observables: { n: { re: 1.5, errRe: 1 } } });
  expect(steady.reasons.join()).toContain("not settled");
});

test("a sweep traces the resonance of a linear cavity, and each point is the run that --set gives", async () => {
  const source = { name: "cavity.lind", text: CAVITY, overrides: { U: 0 } };
  const [values, options] = [[-1, 0, 0.5], { until: 30, steady: 25, trajectories: 256 }];
  const { observables, reliable, points } = await sweep(source, [{ name: "Delta", values }], options);
  expect(reliable).toEqual([true, true, true]);
  expect(observables.n.re).toEqual(values.map((Delta) => expect.closeTo(0.36 / (Delta ** 2 + 0.25), 3)));
  expect(points[2]).toEqual(await study({ ...source, overrides: { U: 0, Delta: 0.5 } }, options));
});
