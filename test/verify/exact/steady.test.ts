import { describe, expect, it } from "vitest";
import { exact } from "../../../src/api/exact.ts";
import { inline, read } from "../support.ts";

const kerr = (U, detuning, F, rate = 1) =>
  inline(
    "mode a",
    `hamiltonian ${rate} * (${-detuning} * a' * a + ${U / 2} * a'^2 * a^2 + ${F} * (a + a'))`,
    `dissipator ${rate} * D(a)`,
    "observe n = <a' * a>\nobserve g2 = <a'^2 * a^2> / n^2",
  );

/** Drummond and Walls: ⟨a†ʲaʲ⟩ ∝ Σₖ (x/2)ʲ xᵏ / (k! |(c)ⱼ₊ₖ|²), with x = 8 F²/U² and c = −(2Δ + i)/U. */
function closedForm(U, detuning, F) {
  const x = 8 * (F / U) ** 2;
  const square = (k) => (k - (2 * detuning) / U) ** 2 + 1 / U ** 2;
  const [norm, n, pairs] = [0, 1, 2].map((j) => {
    let [term, total] = [1, 0];
    for (let k = 0; k < j; k++) term *= x / 2 / square(k);
    for (let k = 0; k < 1000; k++) [total, term] = [total + term, (term * x) / (k + 1) / square(j + k)];
    return total;
  });
  return { n: n / norm, g2: (pairs * norm) / n ** 2 };
}

const steady = (source, options = {}) => exact(source, { steady: true, ...options });

async function expectClosedForm(U, detuning, F, rate) {
  const { steady: state, trust } = await steady(kerr(U, detuning, F, rate));
  expect(trust.reasons).toEqual([]);
  for (const [name, value] of Object.entries(closedForm(U, detuning, F)))
    expect(state.observables[name].re / value).toBeCloseTo(1, 5);
}

describe("exact --steady", { timeout: 120_000 }, () => {
  it.each([1e-5, 2, 3.5, 4.5, 4.8, 6, 8])("matches Drummond and Walls across a bistable range, at F = %s", (F) =>
    expectClosedForm(0.1, 3, F),
  );

  it("has errors that cover a cutoff which was not raised again", async () => {
    const { pairs } = (await steady(read("test/cases/thermal.lind"))).steady.observables;
    expect(Math.abs(pairs.re - 0.32)).toBeLessThan(pairs.errRe);
    expect(pairs.errRe).toBeLessThan(1e-6);
  });

  it("solves a mode with thousands of bosons", async () => {
    const { observables } = await steady(kerr(1e-4, 0, 50));
    const n = observables.n.re[0];
    expect((n * (0.25 + (1e-4 * n) ** 2)) / 50 ** 2).toBeCloseTo(1, 3);
  });

  it.each([1e-60, 1e60])("does not depend on a unit of %s", (rate) => expectClosedForm(0.5, 2, 1.5, rate));

  it("reaches by iteration what a ring reaches in time", async () => {
    const ring = inline(
      "lattice s = chain(4, periodic)",
      "mode a[s]",
      "hamiltonian sum(a[i]' * a[i] + 0.1 * a[i]'^2 * a[i]^2 + 0.4 * (a[i] + a[i]') + (0.3i * a[i]' * a[i+1] + h.c.) for i in s)",
      "dissipator sum(2 * D(a[i]) for i in s)",
      "observe c = <a[0]' * a[1]>",
    );
    const [direct, late] = [await steady(ring), await exact(ring, { until: 16, every: 16 })];
    for (const part of ["re", "im"]) expect(direct.observables.c[part][0]).toBeCloseTo(late.observables.c[part][1], 6);
  });

  it("finds a laser's bright branch beside a stable vacuum", async () => {
    const laser = inline(
      "mode a",
      "dissipator 40 * D(a) + 1e-3 * D(a') + D(a'^2 * a) + 1e-3 * D(a'^2 * a^3)",
      "observe n = <a' * a>",
    );
    await expect(steady(laser, { cutoff: 10 })).rejects.toThrow(/several branches/);
  });

  it("gives no number where float64 cannot weigh the branches", async () => {
    const cat = inline(
      "mode a",
      "dissipator D(a^2 - 20) + 0.01 * D(a)",
      "hamiltonian 1e-14 * (a + a')",
      "observe x = <a>",
    );
    await expect(steady(cat)).rejects.toThrow(/too slowly for float64/);
  });

  it("refuses what has no one steady state, or hides a branch", async () => {
    await expect(steady(read("test/cases/absorber.lind"))).rejects.toThrow(/depends on the start/);
    await expect(steady(read("test/cases/pulse.lind"))).rejects.toThrow(/depends on t/);
    await expect(steady(inline("mode a", "hamiltonian a' * a"))).rejects.toThrow(/without dissipators/);
    await expect(steady(kerr(0.01, 3, 15.8), { cutoff: 80 })).rejects.toThrow(/several branches.*cutoff of 4\d\d/);
    await expect(steady({ ...read("test/cases/bh.lind"), overrides: { L: 3 } })).rejects.toThrow(
      /several branches.*too large/,
    );
  });
});
