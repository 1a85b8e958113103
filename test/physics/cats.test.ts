/** Cat states, parities and projectors: `run` and `exact` against closed forms and against each other. */
import { describe, expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { readModel } from "../../src/api/files.ts";
import { run } from "../../src/api/run.ts";
import { uniformPair } from "../../src/runtime/numerics/random.ts";
import { gaugeOnDisk, randomGauge } from "../support/simulation.ts";
import { expectSame, expectSeries } from "../verify/exact/support.ts";
import { inline } from "../verify/support.ts";

const SETTINGS = { trajectories: 4096, seed: 1, gauge: "none", exactCheck: false, threads: 1, backend: "wasm" };

/** Reliable to the end, within 4 errors of the truth, and with no error above `largest`. */
function expectRight({ time, observables, trust }, truth, largest) {
  expect(trust.reasons).toEqual([]);
  for (const [name, found] of Object.entries(observables)) {
    const { re, im, errRe } = truth.observables[name];
    for (const k of time.keys()) {
      const error = Math.hypot(found.errRe[k], found.errIm[k]);
      const gap = Math.hypot(found.re[k] - re[k], found.im[k] - im[k]);
      expect(gap, `${name} at ${time[k]}`).toBeLessThan(4 * Math.hypot(error, errRe[k]) + 1e-12);
      expect(error, `${name} at ${time[k]}`).toBeLessThan(largest * Math.max(1, Math.abs(re[k])));
    }
  }
}

const decaying = (state, until, highest = 3) =>
  inline(
    "mode a",
    "dissipator D(a)",
    `initial a = ${state}`,
    "observe parity = <parity(a)>, pair = <a^2>",
    `observe P[n] = <projector(a, n)> for n in 0..${highest}`,
    `simulate until = ${until}, every = ${until / 2}`,
  );

describe("a decaying cat", { timeout: 120_000 }, () => {
  test.each([
    ["cat(1.2)", 1.44, Math.cosh],
    ["cat(3i, even)", 9, Math.cosh],
    ["cat(0.6 + 0.8i, odd)", 1, Math.sinh],
    ["cat(0.6i, odd)", 0.36, Math.sinh],
    ["cat(0.001, odd)", 1e-6, Math.sinh],
    ["cat(10, odd)", 100, Math.sinh],
  ])("%s follows the closed form", async (state, n, f) => {
    const source = decaying(state, Math.min(1, 1 / n));
    const truth = await exact(source, { threads: 1 });
    expectSeries(truth, "parity", (t) => [f(n * (1 - 2 * Math.exp(-t))) / f(n)]);
    expectSeries(truth, "P[0]", (t) => [f(n * (1 - Math.exp(-t))) / f(n)]);
    expectRight(await run(source, SETTINGS), truth, 0.06);
  });

  test("the gallery's follows its closed form", async () => {
    const { time, observables, trust } = await run(readModel("models/decoherence.lind"), SETTINGS);
    const { re, errRe } = observables.parity;
    expect(trust.reasons).toEqual([]);
    for (const [k, t] of time.entries())
      expect(Math.abs(re[k] - Math.cosh(9 * (2 * Math.exp(-t) - 1)) / Math.cosh(9))).toBeLessThan(4 * errRe[k]);
  });

  test("each of 24 sites keeps its own parity, and too long a product is not believed", async () => {
    const chain = (observable) =>
      inline(
        "lattice s = chain(24)",
        "mode a[s]",
        "dissipator sum(D(a[i]) for i in s)",
        "initial a[i] = cat(2 + 0.05 * i) for i in s",
        `observe ${observable}`,
        "simulate until = 0.05, every = 0.05",
      );
    const { observables, trust } = await run(chain("p[i] = <parity(a[i])> for i in s"), SETTINGS);
    expect(trust.reasons).toEqual([]);
    for (const [i, { re, errRe }] of Object.values(observables).entries()) {
      const n = (2 + 0.05 * i) ** 2;
      expect(Math.abs(re[1] - Math.cosh(n * (2 * Math.exp(-0.05) - 1)) / Math.cosh(n))).toBeLessThan(4 * errRe[1]);
      expect(errRe[1]).toBeLessThan(0.15);
    }
    const long = await run(chain("p = <parity(a[0]) * parity(a[1]) * parity(a[2]) * parity(a[3])>"), SETTINGS);
    expect(long.trust.reliableUntil).toBeNull();
    expect(long.trust.reasons).toContain("Try more --trajectories.");
  });

  test("cross terms that diverge end the reliable stretch, however light they are", async () => {
    // Two-photon loss keeps the parity, so n falls below that of a coherent state, which the other trajectories give.
    const source = inline("mode a", "dissipator D(a^2)", "initial a = cat(3)", "simulate until = 0.4, every = 0.4");
    expect((await run(source, SETTINGS)).trust.reliableUntil).toBe(0);
  });

  test("resampling keeps the cross terms, whose weight is 1e-8", async () => {
    const source = inline(
      "mode a",
      "dissipator 0.02 * D(a) + 0.0002 * D(a')",
      "initial a = cat(3)",
      "observe parity = <parity(a)>",
      "simulate until = 2, every = 1",
    );
    const gauge = await randomGauge(source, 0.01, { resample: true });
    const result = await run(source, {
      ...SETTINGS,
      gauge: gaugeOnDisk({ ...gauge, tuning: { ...gauge.tuning, rate: 1 } }),
    });
    expect(result.run.resampled).toBe(true);
    expectRight(result, await exact(source, { threads: 1 }), 0.06);
  });
});

describe("parities and projectors", { timeout: 120_000 }, () => {
  test.each([
    ["fock(3)", 4],
    ["squeezed(1.2)", 4],
    ["thermal(0.3)", 14],
  ])("of %s", async (state, highest) => {
    const source = decaying(state, 0.5, highest);
    expectRight(await run(source, SETTINGS), await exact(source, { threads: 1 }), 0.1);
  });

  test("a sum over many projectors is as sharp as the moment that it stands for", async () => {
    const source = inline(
      "mode a",
      "initial a = thermal(2)",
      "observe n = sum(k * <projector(a, k)> for k in 0..60)",
      "simulate until = 1, every = 1",
    );
    const { re, errRe } = (await run(source, SETTINGS)).observables.n;
    expect(Math.abs(re[1] - 2)).toBeLessThan(4 * errRe[1]);
    expect(errRe[1]).toBeLessThan(2 * (2 / Math.sqrt(SETTINGS.trajectories)));
  });

  test("two photons leave a beam splitter together", async () => {
    const source = inline(
      "mode a, b",
      "hamiltonian a' * b + h.c.",
      "initial a = fock(1), b = fock(1)",
      "observe both = <projector(a, 1) * projector(b, 1)>, joint = <parity(a) * parity(b)>",
      "simulate until = pi/4, every = pi/8",
    );
    const truth = await exact(source, { threads: 1 });
    expectSeries(truth, "both", (t) => [Math.cos(2 * t) ** 2]);
    expectSeries(truth, "joint", () => [1]);
    expectRight(await run(source, SETTINGS), truth, 0.08);
  });

  test("random products, on sites that may coincide, agree in both frames and in phase space", async () => {
    const pieces = ["a[i]", "a[j]'", "a[0]'", "(a[i]' + 0.5)^2", "projector(a[i], 1)", "projector(a[j], j + 1)"].concat(
      ["parity(a[j])", "(parity(a[0]) * a[i])'", "sum(k * a[k]' * parity(a[k]) for k in s)"],
    );
    const products = Array.from({ length: 12 }, (_, row) =>
      [0, 1, 2, 3].map((k) => pieces[Math.ceil(pieces.length * uniformPair(5, row, k, 0)[0]) - 1]).join(" * "),
    );
    const source = inline(
      "lattice s = chain(2)",
      "mode a[s]",
      "hamiltonian a[0]' * a[1] + h.c.",
      "initial a[0] = coherent(0.5 + 0.2i), a[1] = coherent(-0.4)",
      ...products.map((product, k) => `observe x${k}[i, j] = <${product}> for i in s for j in s`),
      "simulate until = 0.3, every = 0.3",
    );
    const truth = await exact(source, { threads: 1 });
    expect(truth.run.displaced).toHaveLength(2);
    expectSame(await exact(source, { threads: 1, cutoff: 13 }), truth);
    expectSame(await run(source, { ...SETTINGS, trajectories: 64 }), truth, 1e-4);
  });

  test("a displaced thermal state has Laguerre statistics, also as a steady state", async () => {
    const source = inline(
      "mode a",
      "hamiltonian (1 + 0.5i) * a' + h.c.",
      "dissipator 1.5 * D(a) + 0.5 * D(a')",
      "observe parity = <parity(a)>, one = <projector(a, 1)>",
    );
    const truth = await exact(source, { threads: 1, steady: true });
    // |α|² = 5, and the thermal occupation is ½.
    expectSeries(truth, "parity", () => [Math.exp(-5) / 2]);
    expectSeries(truth, "one", () => [(Math.exp(-5 / 1.5) / 1.5) * (1 / 3 + 5 / 1.5 ** 2)]);
  });

  test("a projector past the cutoff is not taken for 0", async () => {
    const source = inline("mode a", "initial a = thermal(1)", "observe far = <projector(a, 14)>", "simulate until = 1");
    expectSeries(await exact(source, { threads: 1 }), "far", () => [2 ** -15], 1e-6);
  });

  test("a parity that leaves the sample between two outputs is not believed", async () => {
    // It stays 1, while the trajectories settle where its estimator is exp(−16).
    const source = inline(
      "mode a",
      "hamiltonian 4i * (a'^2 - a^2)",
      "dissipator D(a^2)",
      "observe parity = <parity(a)>",
      "simulate until = 2, every = 2",
    );
    const { observables, trust } = await run(source, { ...SETTINGS, stepCheck: false });
    expect(observables.parity.re[1]).toBeLessThan(0.01);
    expect(trust.reliableUntil).toBe(0);
    expect(trust.reasons[0]).toMatch(/parity has come to rest on trajectories too rare to be sampled/);
    expect(trust.reasons.join()).not.toMatch(/wigner/i);
  });

  test.each([
    ["initial a = cat(2)", /starts in a cat state/],
    ["observe p = <projector(a, 0)>", /tells single bosons apart/],
  ])("truncated Wigner refuses %s, and is not advised", async (line, message) => {
    await expect(run(inline("mode a", line), { method: "wigner" })).rejects.toThrow(message);
    const refusal = await run(inline("mode a", "dissipator D(a^3)", line), {}).catch((error) => error.message);
    expect(refusal).toMatch(/lindc exact still works on it$/m);
  });
});
