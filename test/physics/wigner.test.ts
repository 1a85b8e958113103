import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { compareWithExact, exact } from "../../src/api/exact.ts";
import { run } from "../../src/api/run.ts";
import { sourceOf } from "../support/simulation.ts";
import { LINEAR } from "../support/wigner-models.ts";

const wigner = (text, options = {}) =>
  run(sourceOf(text), { method: "wigner", backend: "wasm", trajectories: 20_000, exactCheck: false, ...options });
const MOMENTS = "observe n = <a' * a>\nobserve field = <a>\nobserve g2 = <a'^2 * a^2> / n^2";
const driven = (U, F) => `mode a\nhamiltonian ${U}/2 * a'^2 * a^2 + ${F} * (a + a')\ndissipator D(a)\n`;
const lossless = (n) => `mode a\nhamiltonian a'^2 * a^2 / 2\ninitial a = coherent(sqrt(${n}))\nobserve field = <a>`;

async function expectExact(text, times) {
  const result = await wigner(text, times);
  expect(result.trust.reasons).toEqual([]);
  expect(compareWithExact(result, await exact(sourceOf(text), times)).largest.deviation).toBeLessThan(4.5);
  for (const { errRe, truncErrRe, truncErrIm } of Object.values(result.observables)) {
    expect(errRe.at(-1)).toBeLessThan(0.05);
    expect([...truncErrRe, ...truncErrIm].filter(Boolean)).toEqual([]);
  }
}

describe("a linear model is exact, and has no truncation error", () => {
  test.each(Object.keys(LINEAR))("%s", (name) => expectExact(LINEAR[name], { until: 1, every: 0.5 }));

  test("at two times", () =>
    expectExact(
      `mode a
      hamiltonian a' * a + 0.15 * (a^2 + a'^2) + 0.4 * (a + a')
      dissipator D(a) + 0.1 * D(a')
      observe G1 = <at(0.5, a') * a>
      observe back = <a * at(1, a)>
      observe G2 = <at(0.5, a') * a' * a * at(0.5, a)>`,
      { until: 1.5, every: 0.5 },
    ));
});

test("a lossless Kerr mode follows the method's closed form", async () => {
  const n = 4;
  const { time, observables } = await wigner(lossless(n), { until: 1, every: 0.25, trajectories: 100_000 });
  const { re, im, errRe, errIm } = observables.field;
  for (const [k, t] of time.entries()) {
    // α e^(it) exp(−it|α|²/z) / z², with z = 1 + it/2.
    const square = 1 + t ** 2 / 4;
    const size = (Math.sqrt(n) * Math.exp((-n * t ** 2) / 2 / square)) / square;
    const phase = t - (n * t) / square - 2 * Math.atan(t / 2);
    expect(Math.abs(re[k] - size * Math.cos(phase))).toBeLessThan(4 * errRe[k]);
    expect(Math.abs(im[k] - size * Math.sin(phase))).toBeLessThan(4 * errIm[k]);
  }
});

test("a bright driven mode is within 1 % of exact, and says so", async () => {
  const [text, times] = [driven(0.02, 8) + MOMENTS, { until: 6, every: 1 }];
  const [result, truth] = [await wigner(text, times), await exact(sourceOf(text), times)];
  expect(result.trust.reliableUntil).toBe(6);
  expect(result.run.method).toBe("wigner");
  for (const name of ["n", "g2"]) {
    const { re, truncErrRe } = result.observables[name];
    for (let k = 1; k <= 6; k++) {
      expect(Math.abs(re[k] / truth.observables[name].re[k] - 1)).toBeLessThan(0.01);
      expect(truncErrRe[k] / re[k]).toBeLessThan(0.01);
    }
  }
  // The vacuum has no g2.
  expect(result.observables.g2.re[0]).toBeNull();
});

test("g2 above a parametric threshold is not spoiled by its control variate", async () => {
  const text = `mode a\nhamiltonian 0.03 * a'^2 * a^2 + 0.75 * (a^2 + a'^2)\ndissipator D(a)\n${MOMENTS}`;
  const times = { until: 8, every: 1 };
  const [result, plain] = [await wigner(text, times), await wigner(text, { ...times, controlVariate: false })];
  expect(result.observables.g2.re.slice(5)).toEqual(plain.observables.g2.re.slice(5).map((x) => expect.closeTo(x, 3)));
});

test("three-photon loss from twelve bosons is right within its errors", async () => {
  const text = "mode a\ndissipator 0.002 * D(a^3)\ninitial a = coherent(3.5)\nobserve n = <a' * a>";
  const times = { until: 2, every: 1 };
  const result = await wigner(text, times);
  expect(result.trust.reliableUntil).toBe(2);
  expect(result.observables.n.truncErrRe[2]).toBeLessThan(0.05);
  expect(compareWithExact(result, await exact(sourceOf(text), times)).largest.deviation).toBeLessThan(4);
});

test.each([
  ["a Kerr term", `${driven(0.4, 1.5)}observe x = <a'^2 * a^2> / <a' * a>^2`, 2],
  ["two-photon loss", "mode a\ndissipator 0.1 * D(a^2)\ninitial a = coherent(2)\nobserve x = <a' * a>", 1],
  [
    "a cross-Kerr term on a bond",
    "lattice s = chain(2)\nmode a[s]\nhamiltonian sum(a[i]' * a[i] * a[j]' * a[j] for (i, j) in bonds(s))\ninitial a = coherent(1.2)\nobserve x = <a[0]>",
    0.7,
  ],
])("the truncation error is the deviation from exact, for %s", async (_, text, until) => {
  const times = { until, every: until };
  const { x } = (await wigner(text, { ...times, trajectories: 200_000 })).observables;
  const { x: truth } = (await exact(sourceOf(text), times)).observables;
  const deviation = Math.hypot(x.re[1] - truth.re[1], x.im[1] - truth.im[1]);
  expect(deviation).toBeGreaterThan(5 * Math.hypot(x.errRe[1], x.errIm[1]));
  const ratio = deviation / Math.hypot(x.truncErrRe[1], x.truncErrIm[1]);
  expect(ratio).toBeGreaterThan(0.6);
  expect(ratio).toBeLessThan(1.7);
});

test.each([
  ["a photon blockade", `${driven(10, 0.1)}observe n = <a' * a>`, 2, /resolves single bosons|cannot be bounded/],
  ["a blockade by interference", readFileSync("models/blockade.lind", "utf8"), 2, /lost in the vacuum noise/],
  ["a revival", lossless(50).replace("<a>", "<a' * a>"), 4, /resolves single bosons/],
  ["one boson", `${driven(1, 1)}${MOMENTS}`, 4, /drops change/],
])("%s is flagged", async (_, text, until, reason) => {
  const { trust } = await wigner(text, { until, every: until / 2, trajectories: 4000 });
  expect(trust.reliableUntil).toBe(0);
  expect(trust.reasons.join(" ")).toMatch(reason);
});
