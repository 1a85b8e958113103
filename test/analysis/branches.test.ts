import { describe, expect, test } from "vitest";
import { attractorsToTry } from "../../src/analysis/mean-field/attractors.ts";
import { study } from "../../src/api/study.ts";
import { sweep } from "../../src/api/sweep.ts";
import { describeDocument } from "../../src/cli/text/document.ts";
import { loadModel } from "../../src/model/load.ts";
import { toArrays } from "../../src/output/arrays.ts";
import { toCsv } from "../../src/output/csv.ts";
import { isReliable } from "../../src/output/documents.ts";
import { resultPanels } from "../../src/report/panels.ts";
import { sourceOf } from "../support/simulation.ts";

const kerr = (drive = "F", more = "") => `param F = 15.8
  mode a
  hamiltonian -3 * a' * a + 0.01/2 * a'^2 * a^2 + ${drive} * (a + a')
  dissipator D(a)
  observe n = <a' * a>
  ${more}`;
const parametric = (more) => `mode a\nhamiltonian 0.5i * (a'^2 - a^2)\ndissipator D(a) + 0.01 * D(a^2)\n${more}`;
const OPTIONS = { until: 30, every: 5, steady: 20, trajectories: 512, gauge: "none", exactCheck: false };

describe("the attractors of the mean field", () => {
  /** For each family, its number of members and its total occupation. */
  const familiesOf = (text, stretch = { start: 30, end: 60 }) =>
    attractorsToTry(loadModel(sourceOf(text)), stretch, 60).map((family) => [
      family.length,
      Math.round(family[0].flatMap((fields) => [...fields]).reduce((total, x) => total + x * x, 0)),
    ]);

  // n ((0.01 n − 3)² + 1/4) = F²
  test.each([
    [
      "a bistable mode",
      kerr(),
      [
        [1, 366],
        [1, 34],
      ],
    ],
    [
      "an upper branch about to end",
      kerr(8.7),
      [
        [1, 302],
        [1, 9],
      ],
    ],
    [
      "a bistable mode in other units",
      kerr().replace(/(hamiltonian|dissipator) (.*)/g, "$1 1.5 * ($2)"),
      [
        [1, 366],
        [1, 34],
      ],
    ],
    ["a parametric oscillator", parametric(""), [[2, 50]]],
  ])("of %s are all found", (_, text, expected) => expect(familiesOf(text)).toEqual(expected));

  test("of a large lattice include both uniform branches", () => {
    const text = `lattice s = square(6, 6, periodic)\nmode a[s]
      hamiltonian sum(-a[i]' * a[i] + 0.005 * a[i]'^2 * a[i]^2 + 15.8 * (a[i] + a[i]') for i in s)
      hamiltonian -0.5 * sum(a[i]' * a[j] + h.c. for (i, j) in bonds(s))
      dissipator sum(D(a[i]) for i in s)`;
    expect(familiesOf(text).map(([, total]) => Math.round(total / 36))).toEqual(expect.arrayContaining([366, 34]));
  });

  test("are found in a frame that turns, where none stands still", () => {
    const text =
      "mode a\nhamiltonian 2 * a' * a + 0.005 * a'^2 * a^2 + (15.8 * exp(5i * t) * a + h.c.)\ndissipator D(a)";
    expect(familiesOf(text, { start: 30, end: 30 + 0.4 * Math.PI }).map(([, total]) => total)).toEqual([366, 34]);
  });

  test.each([
    ["one attractor", kerr(5)],
    ["no loss", "mode a\nhamiltonian -3 * a' * a + 0.005 * a'^2 * a^2 + 15.8 * (a + a')"],
    [
      "a dark mode",
      "mode a, b\nhamiltonian 0.01 * (a + b)'^2 * (a + b)^2 + 2 * (a + b + a' + b')\ndissipator D(a + b)",
    ],
  ])("need no trial with %s", (_, text) => expect(familiesOf(text)).toEqual([]));
});

test.each([
  ["a constant drive", "F", {}],
  ["a drive that is switched on slowly", "F * step(t - 4) * tanh(t - 4)", {}],
  ["truncated Wigner", "F", { method: "wigner" }],
])("with %s, a metastable state is not called steady, and both branches are given", async (_, drive, changes) => {
  const result = await study(sourceOf(kerr(drive)), { ...OPTIONS, ...changes });
  const { observables, branches, reasons } = result.steady;
  expect(Math.abs(observables.n.re - 34.08)).toBeLessThan(0.5);
  // Drummond and Walls's closed form
  expect(Math.abs(branches[0].observables.n.re - 366.0)).toBeLessThan(4 * branches[0].observables.n.errRe + 0.05);
  expect(reasons).toEqual([expect.stringContaining("steady state was not reached")]);
  expect(isReliable(result)).toBe(false);
  expect(describeDocument(result, null)).toMatch(/n = 3[34]\.\d.*from another start, 36[56]/);
});

test.each([
  ["equal in the observable", "initial a = coherent(3)\nobserve n = <a' * a>, G = <at(0, a') * a>", 0],
  ["weighed alike by the start", "observe n = <a' * a>, field = <a>", 0],
  ["told apart, with the state on one", "initial a = coherent(7)\nobserve field = <a>", 1],
])("two attractors that are %s", async (_, lines, count) => {
  const { branches = [], reasons } = (await study(sourceOf(parametric(lines)), OPTIONS)).steady;
  expect([branches.length, reasons.length]).toEqual([count, count]);
});

test("a sweep has both branches where there are two, in every form", async () => {
  const result = await sweep(sourceOf(kerr()), [{ name: "F", values: [5, 14, 28] }], OPTIONS);
  expect(result.reliable).toEqual([true, false, true]);
  expect(result.branches[0].n.re).toEqual([null, expect.closeTo(355, -1), null]);
  expect(toCsv(result).split("\n")[0]).toContain("n.branch2.re,");
  expect(toArrays(result).find(({ path }) => path.join() === "branches,0,n,re").shape).toEqual([3]);
  const [{ data }] = resultPanels([{ label: "kerr", document: result }]);
  expect(data.values.filter(({ x }) => x === 14).map(({ label }) => label)).toEqual(["kerr", "kerr, branch 2"]);
});
