import fc from "fast-check";
import { describe, expect, it } from "vitest";
import { complex } from "../../src/core/complex.ts";
import { enumerate } from "../../src/core/enumerate.ts";
import { bindDefinitions } from "../../src/core/environment.ts";
import { graphLattice, regularLattice } from "../../src/core/lattice.ts";
import { expandObservables } from "../../src/core/observables.ts";
import { describeModel } from "../../src/core/provenance.ts";
import { loadModel } from "../../src/model/load.ts";

const number = (value) => ({ kind: "number", value });
const site = (name, shift = 0) => ({
  lattice: "s",
  position: { kind: "add", terms: [{ kind: "index", name }, number(shift)] },
});
const environmentOf = (shape, sizes, periodic) =>
  bindDefinitions({ parameters: [], lattices: [{ name: "s", shape, sizes: sizes.map(number), periodic, edges: [] }] });
const scopeOf = (names, ...conditions) => ({ indices: names.map((name) => ({ name, lattice: "s" })), conditions });
const rowsOf = ({ count, row }) => Array.from({ length: count }, (_, k) => [...row(k)]);

describe("lattices", () => {
  it.each([
    ["chain", [5], [2], 1],
    ["square", [4, 3], [4], 1],
    ["cubic", [3, 4, 3], [6], 1],
    ["triangular", [4, 4], [6], 1],
    ["honeycomb", [3, 4], [3], 1 / Math.sqrt(3)],
    ["kagome", [3, 3], [4], 0.5],
    ["lieb", [3, 3], [4, 2], 0.5],
  ])("joins the nearest sites of a %s lattice", (shape, sizes, degrees, spacing) => {
    expect(new Set(regularLattice(shape, sizes, true).neighbours.map(({ length }) => length))).toEqual(
      new Set(degrees),
    );
    const { neighbours, coordinates } = regularLattice(shape, sizes, false);
    const distance = (a, b) => Math.hypot(...coordinates(a).map((x, axis) => x - coordinates(b)[axis]));
    for (const [a, joined] of neighbours.entries()) {
      const nearest = [...neighbours.keys()].filter((b) => Math.abs(distance(a, b) - spacing) < 1e-9);
      expect(new Set(joined)).toEqual(new Set(nearest));
    }
  });

  it("counts each pair of distinct neighbours once", () => {
    expect([1, 2, 3].map((length) => regularLattice("chain", [length], true).bonds.length)).toEqual([0, 1, 3]);
    expect(regularLattice("square", [2, 2], true).bonds).toHaveLength(4);
  });

  it("refuses too many sites, and an edge off a graph", () => {
    expect(() => regularLattice("square", [1e6, 1e6], false)).toThrow(/past the limit/);
    expect(() => graphLattice(2, [[0, 2]])).toThrow(/site 2 is not on/);
  });
});

describe("enumerate", () => {
  it("finds the rows that a full search finds, in order", () => {
    const place = fc.tuple(fc.integer({ min: 0, max: 2 }), fc.integer({ min: -2, max: 2 }));
    const condition = fc.tuple(fc.constantFrom("sameSite", "differentSites", "bond", "neighbours"), place, place);
    const property = fc.property(fc.array(condition, { maxLength: 3 }), fc.boolean(), (conditions, periodic) => {
      const all = Array.from({ length: 125 }, (_, k) => [Math.floor(k / 25), Math.floor(k / 5) % 5, k % 5]);
      const holds = (row, [kind, ...places]) => {
        const [a, b] = places.map(([index, shift]) => (periodic ? (row[index] + shift + 5) % 5 : row[index] + shift));
        const follows = (x, y) => y === (periodic ? (x + 1) % 5 : x + 1);
        const truth = {
          sameSite: a === b,
          differentSites: a !== b,
          bond: follows(a, b),
          neighbours: follows(a, b) || follows(b, a),
        };
        return Math.min(a, b) >= 0 && Math.max(a, b) < 5 && truth[kind];
      };
      const scope = scopeOf(
        ["i", "j", "k"],
        ...conditions.map(([kind, [l, dl], [r, dr]]) => ({
          kind,
          left: site("ijk"[l], dl),
          right: site("ijk"[r], dr),
        })),
      );
      expect(rowsOf(enumerate(scope, environmentOf("chain", [5], periodic)))).toEqual(
        all.filter((row) => conditions.every((each) => holds(row, each))),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 200 });
  });

  it("solves an equation for one of its indices, and loses no row", () => {
    const weight = fc.constantFrom(-2, -1, 0, 0.5, 1, 3);
    const property = fc.property(fc.tuple(weight, weight, weight, weight), (weights) => {
      const [i, j, k] = [..."ijk"].map((name, n) => ({
        kind: "multiply",
        factors: [
          { kind: "number", value: weights[n] },
          { kind: "index", name },
        ],
      }));
      const [left, right] = [
        { kind: "add", terms: [i, j] },
        { kind: "add", terms: [k, { kind: "number", value: weights[3] }] },
      ];
      const scope = scopeOf(["i", "j", "k"], { kind: "compare", comparison: "==", left, right });
      const all = Array.from({ length: 64 }, (_, n) => [n >> 4, (n >> 2) % 4, n % 4]);
      expect(rowsOf(enumerate(scope, environmentOf("chain", [4], false)))).toEqual(
        all.filter(([x, y, z]) => weights[0] * x + weights[1] * y === weights[2] * z + weights[3]),
      );
    });
    fc.assert(property, { seed: 1, numRuns: 100 });
  });

  it("follows bonds where a full search would be refused", () => {
    const hop = (from, to) => ({ kind: "neighbours", left: site(from), right: site(to) });
    const paths = enumerate(
      scopeOf(["i", "k", "j"], hop("i", "j"), hop("j", "k")),
      environmentOf("square", [128, 128], true),
    );
    expect(paths.count).toBe(16 * 128 ** 2);
  });
});

describe("parameters and observables", () => {
  const text = `param N = 2\nlattice s = chain(N)\nparam g[i] = (1 + i) * sqrt(-N^2) for i in s\nmode a[s]
observe x[i] = g[i] * <a[i]>^2 + t for i in s`;
  const model = loadModel({ name: "m", text, overrides: { N: 3 } });
  const environment = bindDefinitions(model);

  it("follow an override", () => {
    expect(describeModel(model, environment).parameters).toEqual({
      N: [3, 0],
      "g[0]": [0, 3],
      "g[1]": [0, 6],
      "g[2]": [0, 9],
    });
  });

  it("give one series a site", () => {
    const series = expandObservables(model, environment);
    expect(series.map(({ name }) => name)).toEqual(["x[0]", "x[1]", "x[2]"]);
    expect(series[2].evaluate(0.5, (_, row) => complex(row))).toEqual(complex(0.5, 36));
  });
});
