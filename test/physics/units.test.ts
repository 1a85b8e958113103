import fc from "fast-check";
import { expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { run } from "../../src/api/run.ts";
import { train } from "../../src/api/train.ts";
import { gaugeOnDisk, sourceOf } from "../support/simulation.ts";

/** Time is in units of T, so energy is in units of 1/T, and the observables are in units of X. */
const MODELS = {
  "a pulsed Kerr dimer": `
    lattice s = chain(2)
    mode a[s]
    hamiltonian sum((0.1 * a[i]'^2 * a[i]^2 + (1 + i) * exp(-((t/T - 0.4) / 0.002)^2) * 50 * (a[i] + a[i]')) / T for i in s)
    hamiltonian 0.7 / T * (a[0]' * a[1] + h.c.)
    dissipator sum(D(a[i] / sqrt(T)) for i in s)
    observe x = <X * (a[0] + a[0]')>, n[i] = <X * (1 + i) * a[i]' * a[i]> for i in s
    observe outside = X * <at(T/2, a[0]') * a[1]>`,
  "two-photon loss": `
    mode a
    hamiltonian 0.5 / T * (a^2 + a'^2)
    dissipator 0.05 / T * D(a^2) + 1 / T * D(a) + D(sqrt(0.1 / T) * a' * a)
    initial a = coherent(1)
    let p = im * sqrt(X) * (a' - a)
    observe variance = <p^2> - <p>^2`,
  "a Kerr mode": `
    mode a
    hamiltonian 0.2 / T * a'^2 * a^2 + 0.3 / T * (a + a')
    dissipator 0.5 / T * D(a)
    initial a = coherent(1)
    observe field = <X * a>`,
};

const inUnits = (name, T, X) =>
  sourceOf(`param T = 1\nparam X = 1\n${MODELS[name]}\nsimulate until = T, every = T/2`, { T, X });

/** Each value and error of `scaled` is X times that of `plain`, to this share of the error. */
function expectRescaled(scaled, plain, X, share = 0.02) {
  expect(scaled.trust.reliableUntil / scaled.time[2]).toBe(1);
  for (const [name, series] of Object.entries(plain.observables)) {
    for (const part of ["re", "im", "errRe", "errIm"]) {
      for (const [row, value] of series[part].entries()) {
        const allowed = share * Math.hypot(series.errRe[row], series.errIm[row]) + 1e-6;
        expect(Math.abs(scaled.observables[name][part][row] / X - value)).toBeLessThan(allowed);
      }
    }
  }
}

const decades = fc.integer({ min: -600, max: 600 }).map((tenths) => 10 ** (tenths / 10));
const EXTREMES = [
  [1e60, 1e-60],
  [1e-60, 1e60],
];

test.each([
  ["a pulsed Kerr dimer", {}],
  ["two-photon loss", {}],
  ["a Kerr mode", { gauge: "analytic" }],
  ["two-photon loss", { method: "wigner" }, 2],
  ["two-photon loss", { backend: "wasm" }, 2],
  ["two-photon loss", { backend: "tfjs-wasm", trajectories: 256, stepCheck: false }, 2],
])("units of up to 1e±60 only rescale the result of %s with %o", async (name, changes, numRuns = 4) => {
  const options = { trajectories: 2000, gauge: "none", exactCheck: false, ...changes };
  const plain = await run(inUnits(name, 1, 1), options);
  await fc.assert(
    fc.asyncProperty(decades, decades, async (T, X) =>
      expectRescaled(await run(inUnits(name, T, X), options), plain, X),
    ),
    { seed: 1, numRuns, examples: EXTREMES, endOnFailure: true },
  );
});

test.each([{}, { network: "gnn", objective: "residual" }])(
  "a gauge with %o learns the same in any units",
  async (settings) => {
    const [plain, scaled] = [1, 2 ** -160].map((T) => inUnits("a Kerr mode", T, T));
    const results = [];
    for (const source of [plain, scaled]) {
      const gauge = await train(source, {
        iterations: 5,
        hidden: 8,
        trajectories: 256,
        target: { trajectories: 1000 },
        ...settings,
      });
      results.push(await run(source, { gauge: gaugeOnDisk(gauge), trajectories: 2000, exactCheck: false }));
    }
    expect(results[1].training.loss[4] / results[0].training.loss[4]).toBeCloseTo(1, 3);
    expectRescaled(results[1], results[0], 2 ** -160);
  },
);

test.each(EXTREMES)("exact gives the rescaled result with time in units of %d and observables in %d", async (T, X) => {
  const [plain, scaled] = [
    await exact(inUnits("two-photon loss", 1, 1)),
    await exact(inUnits("two-photon loss", T, X)),
  ];
  expectRescaled(scaled, plain, X, 3);
});

test("the momentum of an oscillator in SI units", async () => {
  const text = `param hbar = 1.054571817e-34, m = 1e-15, w = 2*pi*1e6
    mode a
    hamiltonian w * a' * a
    dissipator w/10 * D(a)
    initial a = coherent(2)
    observe p2 = <(im * sqrt(hbar * m * w / 2) * (a' - a))^2>
    simulate until = 2e-6, every = 1e-6, trajectories = 64`;
  for (const value of (await run(sourceOf(text))).observables.p2.re) expect(value / 3.313e-43).toBeCloseTo(1, 3);
});

test.each([
  ["hamiltonian 1e-25 * (a + a')\nobserve n = <a' * a>", /in n is about 1e-4\d/],
  ["hamiltonian 1e-60 * (a + a')\nobserve field = <a>", /in field is about 1e-6\d/],
  ["initial a = coherent(1e-6)\nobserve g4 = <a'^4 * a^4> / <a' * a>^4", /in g4 is about 1e-48/],
  ["initial a = coherent(1e6)\nobserve high = <a'^4 * a^4>", /in high is about 1e48/],
])("what float32 cannot hold is an error: %s", async (lines, message) => {
  await expect(run(sourceOf(`mode a\ndissipator D(a)\n${lines}`))).rejects.toThrow(message);
});

test.each([
  ["decays", "mode a\ndissipator D(a)\ninitial a = coherent(1)\nsimulate until = 120, every = 10", "a"],
  ["starts dim", "mode a\nhamiltonian a + a'\ninitial a = coherent(1e-11)\nsimulate until = 1, every = 1", "a"],
  [
    "is far from the light",
    `lattice s = chain(24)
    mode a[s]
    hamiltonian sum(a[i]' * a[j] + h.c. for (i, j) in bonds(s))
    initial a[0] = coherent(1)
    simulate until = 8, every = 0.5`,
    "a[15]",
  ],
])("the error of g2 covers its underflow in a coherent mode that %s", async (_, text, a) => {
  const { g2 } = (await run(sourceOf(`${text}\nobserve g2 = <${a}'^2 * ${a}^2> / <${a}' * ${a}>^2`))).observables;
  expect(g2.re).toContain(0);
  for (const [row, value] of g2.re.entries())
    if (value !== null) expect(Math.abs(value - 1)).toBeLessThanOrEqual(4 * g2.errRe[row]);
});

test("a number that has decayed out of range is not an exact zero, but the vacuum is", async () => {
  const text = "mode a, b\ndissipator D(a)\ninitial a = coherent(1)\nobserve n = <a' * a>, m = <b' * b>";
  const { n, m } = (await run(sourceOf(text), { until: 100, every: 100 })).observables;
  expect(n.errRe[1]).toBeGreaterThan(Math.exp(-100));
  expect([n.errIm[1], m.errRe[1]]).toEqual([0, 0]);
});
