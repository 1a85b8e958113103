import { describe, expect, it } from "vitest";
import { compareWithExact, exact } from "../../src/api/exact.ts";
import { expectSeries, polar } from "./exact/support.ts";
import { inline, modelsIn, read } from "./support.ts";

const references = modelsIn("test/cases")
  .map((path) => [path, JSON.parse(read(path.replace(/lind$/, "json")).text)])
  .filter(([path, { observables }]) => observables && !path.endsWith("/bh.lind"));

const driven = inline("mode a", "hamiltonian a + a'", "dissipator D(a)", "observe n = <a' * a>", "simulate until = 4");
const drivenOccupation = (t) => 4 * (1 - Math.exp(-t / 2)) ** 2;

describe("exact", { timeout: 60_000 }, () => {
  it.each(references)("matches the reference of %s", async (path, reference) => {
    const result = await exact(read(path));
    expect(result.time).toEqual(reference.time);
    expect(result.trust.reliableUntil).toBe(reference.time.at(-1));
    for (const [name, { re, im }] of Object.entries(reference.observables)) {
      expectSeries(result, name, (_, k) => (re[k] === null ? null : [re[k], im[k]]), 1e-4);
    }
  });

  it("starts from a product of all kinds of state", async () => {
    const source = inline(
      "mode a, b, c",
      "initial a = thermal(0.05), b = fock(2), c = squeezed(0.1)",
      "observe x = <a' * a * b' * b>, y = <c^2>",
    );
    const result = await exact(source, { until: 1, every: 1 });
    expectSeries(result, "x", () => [0.1]);
    expectSeries(result, "y", () => [-Math.sinh(0.2) / 2]);
  });

  it("has no artefact of a a' at the cutoff, and needs no more states than a conserved number allows", async () => {
    const result = await exact(
      inline("mode a, b", "hamiltonian a' * b + h.c.", "initial a = fock(1)", "observe x = <a * a'>"),
      { cutoff: 1 },
    );
    expectSeries(result, "x", (t) => [1 + Math.cos(t) ** 2]);
    expect(result.trust.reasons).toEqual([]);
  });

  it("does not step over a narrow pulse", async () => {
    const result = await exact(
      inline(
        "param w = 1e-5",
        "mode a",
        "hamiltonian exp(-((t - 3.21) / w)^2) / (w * sqrt(pi)) * (a + a')",
        "observe x = <a>",
      ),
    );
    expectSeries(result, "x", (t) => [0, t > 3.21 ? -1 : 0]);
  });

  it("follows complex coefficients and correlations over three times", async () => {
    const source = inline(
      "mode a",
      "hamiltonian 0.3 * exp(-2i * t) * a' + h.c.",
      "hamiltonian 2 * a' * a",
      "observe G = <at(1, a') * at(1.7, a') * a * at(1.2, a)>",
    );
    const result = await exact(source, { until: 3, every: 0.5 });
    // The state is coherent, with α = −0.3 i t exp(−2 i t).
    expectSeries(result, "G", (t) => (t < 1.7 ? null : polar(0.3 ** 4 * 1.7 * t * 1.2, 2 * (1 + 1.7 - t - 1.2))), 1e-6);
  });

  it("resolves g2 under a very weak drive", async () => {
    const source = inline(
      "mode a",
      "hamiltonian a'^2 * a^2 + 1e-5 * (a + a')",
      "dissipator D(a)",
      "observe g2 = <a'^2 * a^2> / <a' * a>^2",
    );
    expectSeries(await exact(source, { until: 60, every: 60 }), "g2", (t) => (t === 0 ? null : [1 / 5]));
  });

  it("says when a fixed cutoff has not converged, with errors of the size of the mistake", async () => {
    const { time, trust, observables } = await exact(driven, { cutoff: 6 });
    expect(trust.reliableUntil).toBeLessThan(2);
    expect(trust.reasons[0]).toMatch(/not converged.*--cutoff/);
    const mistake = Math.abs(observables.n.re.at(-1) - drivenOccupation(time.at(-1)));
    expect(observables.n.errRe.at(-1) / mistake).toBeCloseTo(1, 0);
    expect((await exact(driven, { cutoff: 25 })).trust.reasons).toEqual([]);
  });

  it("does not trust the phase of a site that is dark by interference", async () => {
    const source = inline(
      "mode a, b, c",
      "hamiltonian 0.3 * a' * b + 0.7 * c' * b + 0.07 * a' - 0.03 * c' + h.c.",
      "observe phase = <b> / abs(<b>)",
    );
    const { trust } = await exact(source, { until: 0.2, every: 0.2 });
    expect(trust.reliableUntil).toBe(0);
    expect(trust.reasons[0]).toMatch(/rounding/);
  });

  it("refuses what it cannot do", async () => {
    const lattice = { ...read("test/cases/bh.lind"), overrides: { L: 8 } };
    await expect(exact(lattice)).rejects.toThrow(/too large.*\d+ states or more/);
    await expect(exact(inline("mode a", "initial a = thermal(1e4)"))).rejects.toThrow(/too large/);
    await expect(exact(inline("mode a", "initial a = fock(3)"), { cutoff: 2 })).rejects.toThrow(/fock\(3\)/);
    await expect(exact(driven, { cutoff: 1.5 })).rejects.toThrow(/whole number/);
    await expect(exact(driven, { tolerance: 0 })).rejects.toThrow(/--tolerance/);
    await expect(exact(driven, { threads: 0 })).rejects.toThrow(/--threads/);
    await expect(exact(driven, { signal: AbortSignal.abort() })).rejects.toThrow(/Interrupted/);
  });
});

it("compareWithExact counts deviations in standard errors, over the reliable times", async () => {
  const truth = await exact(driven, { every: 2 });
  const { n } = truth.observables;
  const shifted = { ...n, re: n.re.map((value, k) => value + [0, -0.3, 5][k]), errRe: [0, 0.1, 0.1] };
  const result = { ...truth, observables: { n: shifted }, trust: { ...truth.trust, reliableUntil: 2 } };
  const { observables, largest } = compareWithExact(result, truth);
  expect(observables.n.deviationRe).toEqual([0, expect.closeTo(-3), expect.closeTo(50)]);
  expect(largest).toEqual({ name: "n", time: 2, deviation: expect.closeTo(3) });
  expect(() => compareWithExact({ ...result, time: [0] }, truth)).toThrow(/same times/);
});
