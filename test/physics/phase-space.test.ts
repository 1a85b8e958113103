import { join } from "node:path";
import { describe, expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { merge } from "../../src/api/merge.ts";
import { run, runShard } from "../../src/api/run.ts";
import { isReliable } from "../../src/output/documents.ts";
import { Interrupted } from "../../src/runtime/monitor.ts";
import { gaugeOnDisk, randomGauge, scratch } from "../support/simulation.ts";
import { inline } from "../verify/support.ts";

const OBSERVE = "observe n = <a' * a>";
const still = (state) =>
  inline("mode a", "hamiltonian 0 * a' * a", `initial a = ${state}`, OBSERVE, "simulate until = 1, every = 1");
const kerr = inline(
  "mode a",
  "hamiltonian 0.1 * a'^2 * a^2 + 0.5 * a' * a + 0.8 * (a + a')",
  "dissipator D(a)",
  "initial a = coherent(1 + im)",
  OBSERVE,
  "simulate until = 1.5, every = 0.5",
);
const SETTINGS = { trajectories: 4096, gauge: "none", exactCheck: false, threads: 1, phaseSpace: "a" };

/** A Gaussian state whose Wigner function has these variances. The Husimi function has ¼ more. */
const gaussian = ([x0, y0], [wide, high] = [0.25, 0.25]) => {
  const density = (more) => (x, y) =>
    Math.exp(-((x - x0) ** 2) / (2 * (wide + more)) - (y - y0) ** 2 / (2 * (high + more))) /
    (2 * Math.PI * Math.sqrt((wide + more) * (high + more)));
  return { wigner: density(0), husimi: density(0.25) };
};
const radial = (of) => (x, y) => of(x * x + y * y);
const SQUEEZED = gaussian([0, 0], [Math.exp(-1.2) / 4, Math.exp(1.2) / 4]);
const THERMAL = gaussian([0, 0], [1.25, 1.25]);

const functionOf =
  ({ x, y }, { value }) =>
  (re, im) =>
    value[y.indexOf(im)]?.[x.indexOf(re)];

/** The deviations from the truth in standard errors, at the points that both have. */
function scores({ x, y }, { value, error }, truth) {
  const all = y.flatMap((im, row) => x.map((re, k) => (value[row][k] - truth(re, im)) / error[row][k]));
  const shared = all.filter((score) => !Number.isNaN(score));
  expect(shared.length).toBeGreaterThan(300);
  return shared.map(Math.abs);
}

function expectMap(map, kind, truth, largestError) {
  expect(map.reasons).toEqual([]);
  const { value, error } = map[kind];
  expect(Math.max(...scores(map, map[kind], truth))).toBeLessThan(map.wigner ? 1.5 : 4.5);
  expect(Math.max(...error.flat())).toBeLessThan(largestError);
  expect(value.flat().reduce((a, b) => a + b) * (map.x[1] - map.x[0]) ** 2).toBeCloseTo(1, 1);
}

describe("exact", () => {
  test.each([
    ["coherent(30 - 20 * im)", gaussian([30, -20])],
    ["squeezed(0.6)", SQUEEZED],
    ["thermal(2)", THERMAL],
    [
      "fock(2)",
      {
        husimi: radial((s) => (s * s * Math.exp(-s)) / (2 * Math.PI)),
        wigner: radial((s) => (2 / Math.PI) * (1 - 8 * s + 8 * s * s) * Math.exp(-2 * s)),
      },
    ],
  ])("draws %s", async (state, truth) => {
    const { a } = (await exact(still(state), { threads: 1, phaseSpace: "a" })).phaseSpace;
    for (const kind of ["husimi", "wigner"]) expectMap(a, kind, truth[kind], 1e-3);
  });

  test("has the parity of a high Fock state at the origin, and says that its rings are too fine", async () => {
    const { a } = (await exact(still("fock(401)"), { threads: 1, phaseSpace: "a" })).phaseSpace;
    expect(functionOf(a, a.wigner)(0, 0)).toBeCloseTo(-2 / Math.PI, 9);
    expect(functionOf(a, a.husimi)(20, 0)).toBeCloseTo(1 / (Math.PI * Math.sqrt(2 * Math.PI * 401)), 4);
    expect(a.reasons).toEqual([expect.stringMatching(/fringes/)]);
  });

  test("draws the cat that a fast Kerr mode makes, with its fringes", async () => {
    const source = inline("mode a", "hamiltonian 42 * a' * a + (a' * a)^2", "initial a = coherent(2)", OBSERVE);
    const { a } = (await exact(source, { until: Math.PI / 2, threads: 1, phaseSpace: "a" })).phaseSpace;
    // (e^(−iπ/4) |−2⟩ + e^(iπ/4) |2⟩)/√2
    const blob = (x, y) => Math.exp(-2 * (x * x + y * y)) / Math.PI;
    expectMap(a, "wigner", (x, y) => blob(x - 2, y) + blob(x + 2, y) + 2 * blob(x, y) * Math.sin(8 * y), 1e-3);
  });

  test("traces out the other sites of a symmetric ring", async () => {
    const ring = inline(
      "lattice s = chain(3, periodic)",
      "mode a[s]",
      "hamiltonian sum(a[i]' * a[j] + h.c. for (i, j) in bonds(s))",
      "initial a[0] = fock(1)",
      "observe n = <a[0]' * a[0]>",
    );
    const { phaseSpace } = await exact(ring, { until: 0.7, threads: 1, phaseSpace: ["a[0]", "a[2]"] });
    const moved = (4 / 9) * Math.sin(1.05) ** 2;
    for (const [name, p] of [
      ["a[0]", 1 - 2 * moved],
      ["a[2]", moved],
    ])
      expectMap(
        phaseSpace[name],
        "wigner",
        radial((s) => (2 / Math.PI) * (1 - 2 * p + 4 * p * s) * Math.exp(-2 * s)),
        1e-4,
      );
  });

  test("draws a steady state", async () => {
    const source = inline("mode a", "hamiltonian 3 * (a + a')", "dissipator 3 * D(a) + 2 * D(a')", OBSERVE);
    const { a } = (await exact(source, { steady: true, threads: 1, phaseSpace: "a" })).phaseSpace;
    expectMap(a, "wigner", gaussian([0, -6], [1.25, 1.25]).wigner, 1e-3);
  });
});

describe("run", () => {
  test.each([
    ["squeezed(0.6)", "positive-p", SQUEEZED],
    ["squeezed(0.6)", "wigner", SQUEEZED],
    ["thermal(2)", "positive-p", THERMAL],
    [
      "cat(1)",
      "positive-p",
      {
        husimi: (x, y) =>
          (Math.exp(-x * x - y * y) * (Math.cosh(2 * x) + Math.cos(2 * y))) / (2 * Math.PI * Math.cosh(1)),
      },
    ],
  ])("draws %s with %s", async (state, method, truth) => {
    expectMap((await run(still(state), { ...SETTINGS, method })).phaseSpace.a, "husimi", truth.husimi, 0.01);
  });

  test("counts the step's error in the phase of a bright field, which the observables do not show", async () => {
    const source = inline(
      "mode a, b",
      "hamiltonian a' * b + b' * a + 3 * sin(t) * (a' * a + b' * b)",
      "initial a = coherent(40)",
      OBSERVE,
    );
    const { a } = (await run(source, { ...SETTINGS, trajectories: 64, until: 2, dt: 0.05 })).phaseSpace;
    const [size, angle] = [40 * Math.cos(2), 3 * (Math.cos(2) - 1)];
    expectMap(a, "husimi", gaussian([size * Math.cos(angle), size * Math.sin(angle)]).husimi, 0.02);
    expect(Math.max(...a.husimi.stepErr.flat())).toBeGreaterThan(1e-4);
  });

  test("agrees with exact on a Kerr mode, with and without weights", async () => {
    const truth = (await exact(kerr, { threads: 1, phaseSpace: "a" })).phaseSpace.a;
    const gauge = gaugeOnDisk(await randomGauge(kerr, 0.1, { resample: true }));
    for (const options of [{}, { gauge }]) {
      const { a } = (await run(kerr, { ...SETTINGS, ...options })).phaseSpace;
      expectMap(a, "husimi", functionOf(truth, truth.husimi), 0.01);
    }
  });

  test("marks a heavy tail of its own, and a time that is not reliable", async () => {
    const result = await run(still("fock(1)"), { ...SETTINGS, trajectories: 20_000 });
    expect(result.trust.reasons).toEqual([]);
    expect(result.phaseSpace.a.reasons).toEqual([expect.stringMatching(/rare trajectories/)]);
    expect(isReliable(result)).toBe(false);
    const sketch = functionOf(result.phaseSpace.a, result.phaseSpace.a.husimi);
    expect(sketch(0, 0)).toBeLessThan(sketch(1, 0) / 2);
    for (const r of [1, 2]) expect(Math.abs(sketch(r, 0) - (r * r * Math.exp(-r * r)) / Math.PI)).toBeLessThan(0.03);
    const few = await run(kerr, { ...SETTINGS, trajectories: 8 });
    expect(few.phaseSpace.a.reasons[0]).toMatch(/not reliable/);
  });

  test("changes nothing else, and has the same bits from shards and from a checkpoint", async () => {
    const whole = await run(kerr, SETTINGS);
    const { phaseSpace: _, ...rest } = whole;
    expect(JSON.stringify(await run(kerr, { ...SETTINGS, phaseSpace: undefined }))).toBe(JSON.stringify(rest));

    const shard = async (index, more) => ({
      name: `${index}`,
      shard: await runShard(kerr, { ...SETTINGS, ...more }, { index, count: 2 }),
    });
    const first = await shard(1);
    expect(merge([await shard(2), first])).toEqual(whole);
    const without = await shard(2, { phaseSpace: undefined });
    expect(() => merge([first, without])).toThrow(/differ in the modes of --phase-space/);

    const [stop, checkpoint] = [new AbortController(), join(scratch(), "checkpoint")];
    const onProgress = ({ phase, fraction }) => phase === "simulating" && fraction > 0.99 && stop.abort();
    const stopping = { ...SETTINGS, trajectories: 40_000, dt: 0.25, checkpoint };
    await expect(run(kerr, { ...stopping, signal: stop.signal, onProgress })).rejects.toThrow(Interrupted);
    await expect(run(kerr, { ...stopping, resume: true, phaseSpace: undefined })).rejects.toThrow(/belongs to another/);
    expect(await run(kerr, { ...stopping, resume: true })).toEqual(await run(kerr, stopping));
  });
});

test("the mean over disorder is the mean of the samples, wherever each lies", async () => {
  const source = inline("param x = uniform(-6, 6)", "mode a", "dissipator D(a)", "initial a = coherent(x)", OBSERVE);
  const centres = [];
  for (const number of [1, 2, 3]) {
    const { model } = await exact({ ...source, realisation: { seed: 1, number } }, { until: 1, threads: 1 });
    centres.push(model.parameters.x[0] * Math.exp(-0.5));
  }
  const { a } = (await exact(source, { until: 1, threads: 1, realisations: 3, phaseSpace: "a" })).phaseSpace;
  for (const [row, y] of a.y.entries()) {
    const expected = a.x.map((x) => centres.reduce((sum, centre) => sum + gaussian([centre, 0]).husimi(x, y), 0) / 3);
    expect(Math.max(...expected.map((value, k) => Math.abs(value - a.husimi.value[row][k])))).toBeLessThan(1e-4);
  }
});

test.each([
  ["c", /no such mode; the model has a\[SITE\], b/],
  ["a", /name one site, from a\[-1\] to a\[1\]/],
  ["a[2]", /name one site/],
  ["b[0]", /takes no site/],
])("--phase-space %s is refused", async (phaseSpace, message) => {
  const source = inline("mode a[-1..1], b", "dissipator D(b)", "observe n = <b' * b>");
  await expect(run(source, { phaseSpace })).rejects.toThrow(message);
  await expect(exact(source, { phaseSpace })).rejects.toThrow(message);
});
