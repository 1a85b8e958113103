import { describe, expect, test } from "vitest";
import { compareWithExact, exact } from "../../src/api/exact.ts";
import { run } from "../../src/api/run.ts";
import { gaugeOnDisk, randomGauge, sourceOf } from "../support/simulation.ts";
import { LATTICES, MODES } from "./models.ts";

const MODELS = { ...LATTICES, ...MODES };
const trajectories = 20_000;

/** Reliable to the end, right within its errors, and with errors small enough for that to mean something. */
function expectRight(result, truth) {
  expect(truth.trust.reliableUntil).toBe(truth.time.at(-1));
  expect(result.trust.reasons).toEqual([]);
  expect(result.trust.reliableUntil).toBe(truth.time.at(-1));
  const { largest } = compareWithExact(result, truth);
  expect(largest.deviation, `${largest.name} at t = ${largest.time}`).toBeLessThan(4.5);
  for (const [name, { re, im, errRe }] of Object.entries(result.observables)) {
    expect(errRe.at(-1), name).toBeLessThan(0.02 + 0.1 * Math.hypot(re.at(-1), im.at(-1)));
  }
}

test.each(Object.keys(MODELS))("%s: a run agrees with the master equation", async (name) => {
  const source = sourceOf(MODELS[name]);
  expectRight(await run(source, { gauge: "none", trajectories }), await exact(source));
});

describe("a gauge with random weights changes no average", () => {
  test.each([
    ["cross-Kerr and pair terms on bonds", { resample: true }],
    ["a cavity coupled to every site", { kind: "gnn", refresh: 3 }],
    ["a squeezed bath and a cross dissipator", { resample: true }],
    ["a short burst of the Kerr term", {}],
  ])("%s, %j", async (name, network) => {
    const source = sourceOf(MODELS[name]);
    const result = await run(source, { gauge: gaugeOnDisk(await randomGauge(source, 0.1, network)), trajectories });
    expect(Math.min(...result.trust.ess)).toBeLessThan(0.999);
    expectRight(result, await exact(source));
  });
});

test("ten thousand bosons lose their phase as the closed form says", async () => {
  // Positive-P lasts until about 1 / (U n^(2/3)), which is 2 here.
  const [U, n] = [1e-3, 1e4];
  const text = `mode a
    hamiltonian ${U} / 2 * a'^2 * a^2 - ${U * n} * a' * a
    initial a = coherent(sqrt(${n}))
    observe field = <a>`;
  const { time, observables, trust } = await run(sourceOf(text), {
    gauge: "none",
    trajectories,
    until: 1,
    every: 0.25,
  });
  expect(trust.reliableUntil).toBe(1);
  const { re, im, errRe, errIm } = observables.field;
  for (const [k, t] of time.entries()) {
    const [size, phase] = [Math.sqrt(n) * Math.exp(n * (Math.cos(U * t) - 1)), n * (U * t - Math.sin(U * t))];
    expect(Math.abs(re[k] - size * Math.cos(phase))).toBeLessThan(4.5 * errRe[k]);
    expect(Math.abs(im[k] - size * Math.sin(phase))).toBeLessThan(4.5 * errIm[k]);
    expect(errRe[k]).toBeLessThan(1);
  }
});

test("a bright flash in a long dark run is not taken for a runaway", async () => {
  const text = "mode a\nhamiltonian 100 * exp(-(t - 20)^2) * (a + a')\ndissipator D(a)\nobserve field = <a>";
  const { observables, trust } = await run(sourceOf(text), { gauge: "none", trajectories: 64, until: 1000, every: 25 });
  expect(trust.reliableUntil).toBe(1000);
  const { im, errIm } = observables.field;
  expect(Math.abs(im[1] + 100 * Math.sqrt(Math.PI) * Math.exp(1 / 16 - 5 / 2))).toBeLessThan(4.5 * errIm[1]);
});

describe("odd settings", () => {
  const source = sourceOf(MODES["radiation pressure on a warm mirror"]);

  test.each([1, 10])("%i trajectories give no value to be believed", async (count) => {
    const { trust, run: record } = await run(source, { gauge: "none", trajectories: count });
    expect(record.trajectories).toBe(count);
    expect(trust.reliableUntil).toBeNull();
    expect(trust.reasons.join()).toMatch(/too few/);
  });

  test.each([
    { trajectories: 100 },
    { trajectories: 4099, until: 1.234, every: 0.377, dt: 0.0713 },
    { trajectories: 4099, until: 0.1, every: 5, dt: 3 },
  ])("%j", async (settings) => {
    const result = await run(source, { gauge: "none", ...settings });
    expect(result.run.trajectories).toBe(settings.trajectories);
    expect(result.trust.reliableUntil).toBe(settings.until ?? 3);
    const truth = await exact(source, { until: settings.until, every: settings.every });
    expect(compareWithExact(result, truth).largest.deviation).toBeLessThan(4.5);
  });
});
