import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { exact } from "../../../src/api/exact.ts";
import { inline } from "../support.ts";
import { expectSame, expectSeries, polar } from "./support.ts";

describe("exact in time", { timeout: 120_000 }, () => {
  it("agrees with the undisplaced basis on random modes", async () => {
    const real = (low, high) => fc.integer({ min: 100 * low, max: 100 * high }).map((n) => n / 100);
    const model = fc.record({
      detuning: fc.oneof(real(-2, 2), real(15, 20)),
      kerr: real(-0.2, 0.2),
      drive: fc.constantFrom("0.6", "0.8i * cos(3 * t)", "step(t - 0.7) * exp(-2i * t)"),
      jump: fc.constantFrom("0.1 * D(a')", "0.2 * D(a' * a)", "0.1 * D(a^2 - 1i)", "0.2 * D(a + 0.3 * a')"),
      start: fc.constantFrom("coherent(1 - 1i)", "fock(2)", "thermal(0.2)", "squeezed(0.3)"),
    });
    let displaced = 0;
    const property = fc.asyncProperty(model, async ({ detuning, kerr, drive, jump, start }) => {
      const source = inline(
        "mode a",
        `hamiltonian ${detuning} * a' * a + (${kerr}) * a'^2 * a^2 + (${drive} * a' + h.c.)`,
        `dissipator D(a) + ${jump}`,
        `initial a = ${start}`,
        "observe x = <a>\nobserve m = <a * a' * a' * a>\nobserve G = <at(0.5, a') * a' * a * at(1, a)>",
        "simulate until = 2, every = 0.5",
      );
      const result = await exact(source);
      if (result.run.displaced) displaced++;
      expectSame(result, await exact(source, { cutoff: 24 }));
    });
    await fc.assert(property, { seed: 3, numRuns: 6, endOnFailure: true });
    expect(displaced).toBeGreaterThan(2);
  });

  it("follows a Kerr mode with 10,000 bosons in a few dozen states", async () => {
    const source = inline("mode a", "hamiltonian 5e-5 * a'^2 * a^2", "initial a = coherent(100)", "observe x = <a>");
    const result = await exact(source, { until: 1, every: 0.25 });
    // ⟨a⟩ = α exp(|α|² (e^(−iUt) − 1))
    const field = (t) => polar(100 * Math.exp(1e4 * (Math.cos(1e-4 * t) - 1)), -1e4 * Math.sin(1e-4 * t));
    expectSeries(result, "x", field, 1e-3);
    expect(result.run.cutoff.a).toBeLessThan(100);
  });

  it("follows a coherent state through a cat to its revival", async () => {
    const source = inline("mode a", "hamiltonian 0.5 * a'^2 * a^2", "initial a = coherent(2.5)", "observe x = <a>");
    const result = await exact(source, { until: 2 * Math.PI, every: Math.PI / 4 });
    expectSeries(result, "x", (t) => polar(2.5 * Math.exp(6.25 * (Math.cos(t) - 1)), -6.25 * Math.sin(t)), 3e-5);
  });

  it("needs one state for a linear model that starts coherent", async () => {
    const source = inline("mode a", "hamiltonian 10 * step(sin(2*pi*t) - 0.99) * (a + a')", "observe x = <a>");
    const result = await exact(source, { until: 100, every: 50 });
    expectSeries(result, "x", (t) => [0, (-10 * t * Math.acos(0.99)) / Math.PI], 1e-9);
    expect(result.run).toMatchObject({ cutoff: { a: 0 }, displaced: ["a"] });
  });

  it("takes a large detuning in few steps", async () => {
    const mostWork = 1e9;
    const free = inline(
      "mode a",
      "hamiltonian 1e6 * a' * a + 0.5 * a'^2 * a^2",
      "initial a = coherent(1)",
      "observe x = <a>",
    );
    const field = (t) => polar(Math.exp(Math.cos(t) - 1), -Math.sin(t) - 1e6 * t);
    expectSeries(await exact(free, { until: 2, every: 0.5, mostWork }), "x", field);
    const driven = inline("mode a", "hamiltonian 1e6 * (a' * a + a + a')", "dissipator D(a)", "observe x = <a>");
    const ringing = (t) => [Math.exp(-t / 2) * Math.cos(1e6 * t) - 1, -Math.exp(-t / 2) * Math.sin(1e6 * t)];
    expectSeries(await exact(driven, { mostWork }), "x", ringing);
  });

  it("does not take a round detuning for a resonance when a drive comes on", async () => {
    const source = inline(
      "mode a",
      "hamiltonian 2 * pi * 900 * a' * a + step(t - 1) * (a^2 + a'^2)",
      "initial a = fock(1)",
      "observe n = <a' * a>",
    );
    expectSeries(await exact(source, { until: 1.1, every: 0.1 }), "n", () => [1]);
  });

  it("is not fooled by a branch that holds the state for a long time", async () => {
    const source = inline(
      "mode a",
      "hamiltonian -3 * a' * a + 0.125 * a'^2 * a^2 + 2.4 * (a + a')",
      "dissipator D(a)",
      "observe n = <a' * a>",
      "simulate until = 30, every = 30",
    );
    expectSame(await exact(source), await exact(source, { cutoff: 40 }));
  });

  it.each([1e-60, 1e60])("does not depend on units of %s", async (unit) => {
    const solve = (rate, size) =>
      exact(
        inline(
          "mode a",
          `hamiltonian ${rate} * (0.3 * a'^2 * a^2 + cos(${rate} * t) * (a + a'))`,
          `dissipator ${rate} * D(a)`,
          `observe n = ${size} * <a' * a>`,
          `observe G = <at(1 / ${rate}, ${size} * a') * a>`,
        ),
        { until: 3 / rate, every: 1 / rate },
      );
    const [plain, scaled] = [await solve(1, 1), await solve(unit, unit)];
    expect(scaled.run.cutoff).toEqual(plain.run.cutoff);
    for (const name of ["n", "G"])
      expect(scaled.observables[name].re.map((x) => x / unit)).toEqual(
        plain.observables[name].re.map((x) => expect.closeTo(x ?? 0, 7)),
      );
  });

  it("raises the cutoff for a high moment, however empty the edge", async () => {
    const source = inline("mode a", "dissipator 1.4 * D(a) + 0.4 * D(a')", "observe m = <a'^8 * a^8>");
    const result = await exact(source, { until: 4, every: 2 });
    expectSeries(result, "m", (t) => [40320 * (0.4 * (1 - Math.exp(-t))) ** 8], 2e-5);
    expect(result.trust.reasons).toEqual([]);
  });

  it("follows a coherent field along a long linear chain", async () => {
    const chain = inline(
      "lattice s = chain(200)\nmode a[s]",
      "hamiltonian sum(a[i]' * a[j] + h.c. for (i, j) in bonds(s))",
      "initial a[0] = coherent(3)",
      "observe x = <a[0]>",
    );
    // 3 J₁(2t)/t
    expectSeries(await exact(chain, { until: 1, every: 1 }), "x", (t) => [t === 0 ? 3 : 3 * 0.5767248078]);
  });

  it("converges relative to a dim field", async () => {
    const source = inline(
      "mode a",
      "hamiltonian 3 * a' * a + a'^2 * a^2 + 1e-6 * (a + a')",
      "dissipator D(a)",
      "observe T = <a' * a> / 1e-12",
    );
    const response = (t) => [(1 - 2 * Math.exp(-t / 2) * Math.cos(3 * t) + Math.exp(-t)) / 9.25];
    expectSeries(await exact(source), "T", response, 1e-6);
  });
});
