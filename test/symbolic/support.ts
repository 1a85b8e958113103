import { readdirSync, readFileSync } from "node:fs";
import { expect } from "vitest";
import { bindDefinitions } from "../../src/core/environment.ts";
import { ONCE } from "../../src/core/scalar.ts";
import { loadModel, parseChannels } from "../../src/model/load.ts";
import { normalOrder } from "../../src/symbolic/derive.ts";
import { expand } from "../../src/symbolic/expand.ts";

const CASES = new URL("../cases/", import.meta.url);

export const caseNames = readdirSync(CASES)
  .filter((name) => name.endsWith(".lind"))
  .map((name) => name.slice(0, -5));
export const caseFile = (name) => ({ name, text: readFileSync(new URL(name, CASES), "utf8") });
export const sourceOf = (text) => ({ name: "model.lind", text });
export const modelOf = (text) => loadModel(sourceOf(text));
export const familyOf = (model, text) => parseChannels(model, [text])[0];
export const ordered = (model, text) => normalOrder(model, familyOf(model, text));

/** The terms of a polynomial with all sums written out, in the form of the numeric JSON. */
export const writtenOut = (model, polynomial) =>
  expand(
    polynomial,
    ONCE,
    bindDefinitions(model),
    0.7,
  )([]).map(({ coefficient, factors }) => ({
    coefficient: [coefficient.re, coefficient.im],
    powers: Object.fromEntries(factors.map((x) => [`${x.mode}[${x.site}]`, [x.creation, x.annihilation]])),
  }));

const keyed = (terms) =>
  new Map(terms.map(({ coefficient, powers }) => [JSON.stringify(Object.entries(powers).sort()), coefficient]));

export function expectSameTerms(actual, expected, tolerance = 1e-9) {
  const [ours, theirs] = [keyed(actual), keyed(expected)];
  expect(ours.size).toBe(actual.length);
  expect([...ours.keys()].sort()).toEqual([...theirs.keys()].sort());
  for (const [key, [re, im]] of theirs) {
    const [x, y] = ours.get(key);
    expect(Math.hypot(x - re, y - im), key).toBeLessThan(tolerance * (1 + Math.hypot(re, im)));
  }
}
