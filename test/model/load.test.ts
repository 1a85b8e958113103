import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { enumerate } from "../../src/core/enumerate.ts";
import { bindDefinitions } from "../../src/core/environment.ts";
import { UsageError } from "../../src/core/errors.ts";
import { evaluateConstant } from "../../src/core/evaluate.ts";
import { loadModel, parseChannels } from "../../src/model/load.ts";
import { checkSettings } from "../../src/model/settings.ts";
import { load, meaning } from "./support.ts";

const CHAIN = "lattice s = chain(3)\nmode a[s]\nlet n[i] = a[i]' * a[i]\n";
const valuesOf = (model, name) => bindDefinitions(model).parameters.get(name);
const rowsOf = (model) => model.expectations.map(({ free }) => enumerate(free, bindDefinitions(model)).count);

test.each(readdirSync("test/cases").filter((file) => file.endsWith(".lind")))("%s loads", (file) => {
  expect(load(readFileSync(`test/cases/${file}`, "utf8")).observables).not.toHaveLength(0);
});

test.each([
  ["-2^2", -4],
  ["2^3^2", 512],
  ["2^-1", 0.5],
  ["8 / 4 / 2", 1],
  ["8 / 4 * 2", 4],
  ["1 - 2 - 3", -4],
  ["imag(2i'^3)", 8],
  ["real(0.5j * 1im)", -0.5],
  ["cosh(1)^2 - sinh(1)^2 + tan(pi/4)", 2],
  ["mean(i for i in s if i > 0)", 1.5],
  ["sum(i.x * j for (i, j) in bonds(s))", 2],
  ["sum(1 for i in s for j in neighbours(i))", 4],
  ["sum(1 for i in s for j in s if i != j and j > 0)", 4],
])("%s is %d", (text, value) => {
  expect(valuesOf(load(`${CHAIN}param x = ${text}`), "x")[0].re).toBeCloseTo(value, 12);
});

test("an index of a let does not capture its argument", () => {
  const model = load(`${CHAIN}let f[k] = sum(10 * k + i for i in s)\nparam x[i] = f[i] for i in s`);
  expect(valuesOf(model, "x").map(({ re }) => re)).toEqual([3, 33, 63]);
});

test("names of JavaScript and C are just names", () => {
  const text =
    "param __proto__ = 2, class = 3, γ = __proto__ * class\nmode constructor\nobserve toString = <constructor>";
  expect(valuesOf(load(text, JSON.parse('{"__proto__": 5}')), "γ")[0].re).toBe(15);
});

describe("overrides", () => {
  const text = "param N = 2\nparam U = 1\nparam V = 2 * U\nlattice s = chain(N)\nparam g[s] = [1, 2]\nmode a";

  test("later parameters follow, and turn complex with them", () => {
    const model = load(text, { U: "N + 1i" });
    expect(valuesOf(model, "V")).toEqual([{ re: 4, im: 2 }]);
    expect(model.parameters.map(({ complex }) => complex)).toEqual([false, true, true, false]);
  });

  test("a list can be replaced along with the size of its lattice", () => {
    expect(valuesOf(load(text, { N: 3, g: "[4, 5, 6]" }), "g").map(({ re }) => re)).toEqual([4, 5, 6]);
  });

  test.each([
    [{ u: 2 }, /did you mean `U`/],
    [{ U: "0,5" }, /decimal comma/],
    [{ U: "" }, /expected a value/],
    [{ U: "1/0" }, /finite/],
  ])("%j is wrong usage", (overrides, message) => {
    expect(() => load(text, overrides)).toThrow(UsageError);
    expect(() => load(text, overrides)).toThrow(message);
  });

  test("rates are checked as far as the run goes", () => {
    const source = { name: "m", text: "mode a\ndissipator (2 - t) * D(a)\nsimulate until = 1" };
    expect(loadModel(source).dissipators).toHaveLength(1);
    expect(() => loadModel(source, { until: 3 })).toThrow(/negative/);
  });
});

describe("observables", () => {
  test("a linear sum is one expectation, shared whatever its index is called", () => {
    expect(rowsOf(load(`${CHAIN}observe x = mean(<n[i]> for i in s), y = sum(<n[k]> for k in s) / x`))).toEqual([1]);
  });

  test("a sum that is not linear keeps one expectation a site", () => {
    expect(rowsOf(load(`${CHAIN}observe x = sum(<n[i]> * <n[j]> for i in s for j in s if i < j)`))).toEqual([3]);
  });

  test("an expectation is not asked for off the lattice", () => {
    expect(rowsOf(load(`${CHAIN}observe x[i, j] = <a[i + 1]> for (i, j) in bonds(s)`))).toEqual([2]);
  });

  test("an earlier observable is written out, but is not seen inside brackets", () => {
    const model = load(`${CHAIN}observe n[i] = <n[i]> for i in s\nobserve total = sum(n[i] for i in s) - <n[0]>`);
    expect(rowsOf(model)).toEqual([3, 1, 1]);
  });

  test("the default is each mode's occupation", () => {
    const explicit = "observe n_a = mean(<n[i]> for i in s), n_b = <b' * b>";
    expect(meaning(load(`${CHAIN}mode b`))).toEqual(meaning(load(`${CHAIN}mode b\n${explicit}`)));
  });

  test("the earlier times are recorded", () => {
    const model = load("param T = 2\nmode a\nobserve G = <at(T + 1, a') * a>");
    expect(model.expectations[0].times.map((time) => evaluateConstant(time, bindDefinitions(model)).re)).toEqual([3]);
  });
});

describe("channels", () => {
  const model = load(CHAIN);

  test("a pair, a clause, a let and a free index name the same family", () => {
    const [pair, ...others] = parseChannels(model, ["(1,1)", "a[i]' * a[i] for i in s", "n[i]", "<n[i]>"]);
    expect(others).toEqual([pair, pair, pair]);
    expect(model.channels[3]).toEqual(pair);
  });

  test("an error points into the flag", () => {
    expect(() => parseChannels(model, ["a[0]' * a[7]"])).toThrow(/^--moment:1:11: error: site 7/);
  });
});

test("settings may use parameters, and flags are held to the same rules", () => {
  const model = load("param g = 4\nmode a\nsimulate until = 10/g, gauge = out/kerr.json\ntrain network = gnn");
  expect([model.simulate, model.train]).toEqual([{ until: 2.5, gauge: "out/kerr.json" }, { network: "gnn" }]);
  expect(() => checkSettings("simulate", model.simulate)).not.toThrow();
  expect(() => checkSettings("simulate", { dt: Number.NaN })).toThrow(/dt must be a number above 0/);
});
