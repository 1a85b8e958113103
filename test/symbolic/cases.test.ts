import { readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { derive, deriveEquations } from "../../src/api/derive.ts";
import { UsageError } from "../../src/core/errors.ts";
import { loadModel } from "../../src/model/load.ts";
import { deriveMoment, derivePhaseSpace, isObstruction } from "../../src/symbolic/derive.ts";
import { requirePhaseSpace } from "../../src/symbolic/require.ts";
import { printMoment, printNoise } from "../../src/symbolic/text.ts";
import { compareWithNotes } from "../../src/verify/against.ts";
import { caseFile, caseNames, expectSameTerms, familyOf, modelOf, sourceOf } from "./support.ts";

const references = caseNames
  .map((name) => [name, JSON.parse(caseFile(`${name}.json`).text).equations])
  .filter(([, equations]) => equations);

test.each(references)("%s gives its reference equations term by term", (name, reference) => {
  const moments = reference.moments.map(({ operator }) => operator);
  const result = deriveEquations(caseFile(`${name}.lind`), { numeric: true, time: reference.time, moments });
  expect(result.moments.map(({ operator }) => operator)).toEqual(moments);
  for (const [k, { rhs }] of reference.moments.entries()) expectSameTerms(result.moments[k].rhs, rhs, 1e-7);
  if (reference.drift === null) return expect([result.drift, result.diffusion]).toEqual([null, null]);
  expect(Object.keys(result.drift).sort()).toEqual(Object.keys(reference.drift).sort());
  for (const [variable, terms] of Object.entries(reference.drift)) expectSameTerms(result.drift[variable], terms, 1e-7);
  const pair = ({ row, column }) => [row, column].sort().join();
  expect(result.diffusion.map(pair).sort()).toEqual(reference.diffusion.map(pair).sort());
  for (const entry of reference.diffusion) {
    expectSameTerms(result.diffusion.find((ours) => pair(ours) === pair(entry)).terms, entry.terms, 1e-7);
  }
});

describe("the Bose–Hubbard lattice of Cao and Zhong", () => {
  const source = caseFile("bh.lind");
  const model = loadModel(source);

  test("has the paper's drift and diffusion", () => {
    const text = derive(source);
    expect(text).toContain("A(α[i]) = (im * Delta - gamma/2) * α[i] - im * U * α[i]^2 * β[i]");
    const { drift, diffusion } = deriveEquations(source);
    const hopping = "for j in neighbours(i)";
    expect(drift["a[i]"]).toEqual([
      { coefficient: "im * Delta - gamma/2", powers: { "a[i]": [0, 1] } },
      { coefficient: "-im * U", powers: { "a[i]": [1, 2] } },
      { coefficient: "im * J", powers: { "a[j]": [0, 1] }, for: hopping },
      { coefficient: "-im * F", powers: {} },
    ]);
    expect(drift["a[i]'"]).toEqual([
      { coefficient: "-gamma/2 - im * Delta", powers: { "a[i]": [1, 0] } },
      { coefficient: "im * U", powers: { "a[i]": [2, 1] } },
      { coefficient: "-im * J", powers: { "a[j]": [1, 0] }, for: hopping },
      { coefficient: "im * conj(F)", powers: {} },
    ]);
    expect(diffusion.map(({ terms }) => terms)).toEqual([
      [{ coefficient: "-im * U", powers: { "a[i]": [0, 2] } }],
      [{ coefficient: "im * U", powers: { "a[i]": [2, 0] } }],
    ]);
  });

  const channels = [0, 1, 2, 3].flatMap((m) => [0, 1, 2, 3].map((n) => [m, n])).slice(1);
  test.each(channels)("has the paper's equation for the channel (%i, %i)", (m, n) => {
    const O = (p, q, middle = "") =>
      `\\langle a_i^{\\dagger ${Math.max(p, 0)}} ${middle} a_i^{${Math.max(q, 0)}} \\rangle`;
    const text = String.raw`\[ \partial_t ${O(m, n)} =
      [i(${n}-${m})\Delta - \frac{\gamma}{2}(${m}+${n}) + \frac{iU}{2}(${m}(${m}-1) - ${n}(${n}-1))] ${O(m, n)}
      + iU(${m}-${n}) ${O(m + 1, n + 1)} + i ${m} F^* ${O(m - 1, n)} - i ${n} F ${O(m, n - 1)}
      + i \sum_j J_{ij} (${n} ${O(m, n - 1, "a_j")} - ${m} ${O(m - 1, n, "a_j^\\dagger")}) \]`;
    expect(compareWithNotes(model, { name: "paper.tex", text }).checks).toMatchObject([{ passed: true }]);
  });

  test("has the same equations at any size, with no lattice built", () => {
    const huge = {
      ...model,
      parameters: model.parameters.with(0, { ...model.parameters[0], values: [{ kind: "number", value: 1e6 }] }),
    };
    expect(derivePhaseSpace(huge)).toEqual(derivePhaseSpace(model));
    expect(deriveMoment(huge, model.channels[5])).toEqual(deriveMoment(model, model.channels[5]));
  });
});

describe("noise", () => {
  const noiseOf = (text) => requirePhaseSpace(modelOf(text)).noise.map(printNoise);

  test("takes squares out of the root", () => {
    expect(noiseOf(caseFile("kerr.lind").text)).toEqual([
      "dα_a += sqrt(-im * U) * α_a * dW1\ndβ_a += sqrt(im * U) * β_a * dW2",
    ]);
  });

  test("is proportional to each variable for cross-Kerr", () => {
    expect(noiseOf("param chi = 1\nmode a, b\nhamiltonian chi * a' * a * b' * b")[0]).toBe(
      "dα_a += sqrt(-im * chi) * α_a * (dW1 + im * dW2)/sqrt(2)\ndα_b += sqrt(-im * chi) * α_b * (dW1 - im * dW2)/sqrt(2)",
    );
  });

  test("conserves αβ under dephasing", () => {
    expect(noiseOf("param g = 1\nmode a\ndissipator g * D(a' * a)")).toEqual([
      "dα_a += sqrt(-g) * α_a * dW1\ndβ_a += -sqrt(-g) * β_a * dW1",
    ]);
  });

  test("merges mirror images", () => {
    const text =
      "lattice s = chain(5)\nmode a[s]\nhamiltonian sum(a[i]' * a[j]' * a[i] * a[j] for i in s for j in s if i != j)";
    expect(requirePhaseSpace(modelOf(text)).noise.map(({ free }) => free.conditions)).toMatchObject([
      [{ comparison: "<" }],
      [{ comparison: "<" }],
    ]);
  });
});

describe("derivatives above the second", () => {
  test.each([
    ["dissipator D(a^2) + D(a' * a)", false],
    ["hamiltonian a'^3 * a^3 - (a' * a)^3", false],
    ["hamiltonian a'^3 * a^3\nhamiltonian -(a' * a)^3", false],
    ["hamiltonian a'^3 * a^3", true],
    ["dissipator D(a^3)", true],
    ["dissipator D(a'^2)", true],
  ])("%s: %s", (line, obstructed) => {
    expect(isObstruction(derivePhaseSpace(modelOf(`mode a\n${line}`)))).toBe(obstructed);
  });

  test("are refused at the term, with what still works", () => {
    const model = loadModel(caseFile("three-photon.lind"));
    expect(() => requirePhaseSpace(model)).toThrow(
      /three-photon.lind:4:\d+:.*D\(a\^3\).*lindc exact.*--method wigner/s,
    );
  });
});

test("operators at an earlier time are left alone", () => {
  const model = loadModel(caseFile("thermal.lind"));
  expect(printMoment(deriveMoment(model, model.expectations[2]))).toBe(
    "d<at(2, a') * a>/dt = -(kappa/2 + im * omega) * <at(2, a') * a>",
  );
});

test("roots and phases cancel against their conjugates", () => {
  const model = modelOf("param k = 2\nparam w = 1\nmode a\ndissipator D(sqrt(k) * exp(im * w * t) * a)");
  expect(printMoment(deriveMoment(model, familyOf(model, "a")))).toBe("d<a>/dt = -k/2 * <a>");
});

test("the Stratonovich drift is Itô's less half of B ∂B", () => {
  const stratonovich = (text) =>
    deriveEquations(sourceOf(text), { numeric: true, stratonovich: true }).stratonovichDrift.a;
  expect(stratonovich("mode a\ndissipator D(a' * a)")).toEqual([]);
  expectSameTerms(stratonovich("mode a\nhamiltonian a'^2 * a^2 + a'^2 + a^2"), [
    { coefficient: [0, 1], powers: { a: [0, 1] } },
    { coefficient: [0, -2], powers: { a: [1, 0] } },
    { coefficient: [0, -2], powers: { a: [1, 2] } },
  ]);
});

test.each([
  ["equations-1.json", true],
  ["symbolic-equations-1.json", false],
])("the format of %s is unchanged", (name, numeric) => {
  const sample = JSON.parse(readFileSync(new URL(`../formats/${name}`, import.meta.url), "utf8"));
  expect(JSON.parse(derive(caseFile("kerr.lind"), { format: "json", moments: ["a"], numeric }))).toEqual(sample);
});

test("options that make no sense are refused", () => {
  expect(() => derive(caseFile("kerr.lind"), { time: 1 })).toThrow(UsageError);
  expect(() => derive(caseFile("kerr.lind"), { format: "pdf" })).toThrow(UsageError);
});
