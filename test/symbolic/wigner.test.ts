import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { derive, deriveEquations } from "../../src/api/derive.ts";
import { verify, wignerClaimsOf } from "../../src/api/verify.ts";
import { loadModel } from "../../src/model/load.ts";
import { checkWigner } from "../../src/verify/wigner.ts";
import { sourceOf } from "../support/simulation.ts";
import { LINEAR, NONLINEAR } from "../support/wigner-models.ts";

const method = "wigner";
const KERR = sourceOf(`param U = 0.4
param kappa = 0.1
mode a
hamiltonian U/2 * a'^2 * a^2
dissipator D(a) + kappa * D(a^2)
observe n = <a' * a>`);
const failures = (checks) => checks.filter(({ passed }) => !passed).map(({ subject }) => subject);

test("a Kerr mode with two-photon loss has the equations of the textbooks", () => {
  const { drift, diffusion, dropped } = deriveEquations(KERR, { method, numeric: true });
  const term = (coefficient, ...powers) => ({
    coefficient: coefficient.map((part) => expect.closeTo(part, 12)),
    powers: powers.length > 0 ? { a: powers } : {},
  });
  // −(γ/2 + (κ + iU)(|α|² − 1)) α, and γ/2 + κ (2|α|² − 1).
  expect(drift.a).toEqual([term([-0.4, 0.4], 0, 1), term([-0.1, -0.4], 1, 2)]);
  expect(diffusion).toEqual([{ row: "a", column: "a'", terms: [term([0.2, 0], 1, 1), term([0.4, 0])] }]);
  expect(dropped.map(({ variables, terms }) => [variables.toSorted().join(" "), terms])).toEqual([
    ["a a'", [term([-0.1, 0])]],
    ["a a a'", [term([-0.025, 0.1], 0, 1)]],
    ["a a' a'", [term([-0.025, -0.1], 1, 0)]],
  ]);
});

test("derive names what is dropped, and gives the Stratonovich drift", () => {
  const text = derive(KERR, { method, stratonovich: true });
  expect(text).toContain("T(α, α, β) = (im * U/4 - kappa/4) * α");
  expect(text).toMatch(/can make it negative.*\n {2}T\(α, β\) = -kappa/);
  expect(text).toMatch(/Stratonovich\)\n {2}A\(α\) = \(im \* U - 0.5\) \* α/);
});

test.each(Object.keys(LINEAR))("%s drops nothing", (name) => {
  expect(deriveEquations(sourceOf(LINEAR[name]), { method }).dropped).toEqual([]);
});

test("a model may use method and wigner as names", () => {
  const model = loadModel(
    sourceOf(
      "param method = 2\nparam wigner = 3\nmode a\nobserve n = <a>\nsimulate until = method * wigner, method = wigner",
    ),
  );
  expect(model.simulate).toEqual({ until: 6, method });
});

test("positive-p needs no quotes", () => {
  expect(loadModel(sourceOf("mode a\nsimulate method = positive-p")).simulate.method).toBe("positive-p");
});

describe("verify", () => {
  const MODELS = { ...LINEAR, ...NONLINEAR };
  test.each(Object.keys(MODELS))("passes %s", async (name) => {
    expect(failures((await verify(sourceOf(MODELS[name]), { method })).checks)).toEqual([]);
  });

  test("passes any polynomial model of two modes", () => {
    const product = fc
      .array(fc.constantFrom("a", "a'", "b", "b'"), { minLength: 1, maxLength: 3 })
      .map((all) => all.join(" * "));
    const property = fc.property(product, product, product, (energy, jump, other) => {
      const text = `mode a, b\nhamiltonian (0.3 + 0.2i) * ${energy} + h.c.\ndissipator D(${jump} + 0.5i * ${other})\nobserve x = <${other}>`;
      const model = loadModel(sourceOf(text));
      expect(failures(checkWigner(model, wignerClaimsOf(model), 1))).toEqual([]);
    });
    fc.assert(property, { numRuns: 8, seed: 1 });
  });

  test.each(["drift", "diffusion", "jumps", "dropped"])("notices a missing entry of the %s", (part) => {
    const model = loadModel(KERR);
    const { equations, symbol } = wignerClaimsOf(model);
    const spoiled = { ...equations, [part]: equations[part].slice(0, -1) };
    expect(failures(checkWigner(model, { equations: spoiled, symbol }, 1))).not.toEqual([]);
  });
});
