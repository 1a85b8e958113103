import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { pullBackNode } from "../../src/codegen/adjoint/derivatives.ts";
import { withAdjoints } from "../../src/codegen/adjoint.ts";
import { cellsRead } from "../../src/codegen/cells.ts";
import { Graph, place } from "../../src/codegen/graph.ts";
import { prune } from "../../src/codegen/prune.ts";
import { BINARY, UNARY } from "../../src/core/nodes.ts";
import { openInterpreter } from "../../src/runtime/backends/interpreter/engine.ts";
import { dot, finiteSlope, gradientOf } from "../conformance/compare.ts";
import { dice, randomCase } from "../conformance/random-program.ts";

const seeds = fc.integer({ min: 0, max: 1e6 });

/** What each operand of a node gains from an adjoint of `bar`, when the operands are the arguments `point`. */
function slopesOf(node, point, bar = 1) {
  const g = new Graph([0, 1, 2, 3].map((index) => ({ kind: "argument", index })));
  const evaluate = (id) => {
    const { kind, value, index, operator, operand, left, right, whenLess, otherwise } = g.nodes[id];
    if (kind === "unary") return UNARY[operator](evaluate(operand));
    if (kind === "binary") return BINARY[operator](evaluate(left), evaluate(right));
    if (kind === "select") return evaluate(evaluate(left) < evaluate(right) ? whenLess : otherwise);
    return value ?? [...point, 0, 0].with(3, bar)[index];
  };
  return pullBackNode(g, g.node(node), 3).map(([, gain]) => evaluate(gain));
}

describe("derivative rules", () => {
  const slope = (f, x) => (f(x + 1e-6) - f(x - 1e-6)) / 2e-6;

  test.each(Object.keys(UNARY))("%s agrees with finite differences", (operator) => {
    for (const x of [0.3, 1.7]) {
      const expected = operator === "constant" ? 0 : -2 * slope(UNARY[operator], x);
      expect(slopesOf({ kind: "unary", operator, operand: 0 }, [x, 0], -2)[0]).toBeCloseTo(expected, 6);
    }
  });

  test.each(Object.keys(BINARY))("%s agrees with finite differences", (operator) => {
    for (const [x, y] of [
      [0.3, -1.1],
      [0.4, 1.7],
    ]) {
      const [left, right] = slopesOf({ kind: "binary", operator, left: 0, right: 1 }, [x, y]);
      expect(left).toBeCloseTo(
        slope((v) => BINARY[operator](v, y), x),
        6,
      );
      expect(right).toBeCloseTo(
        slope((v) => BINARY[operator](x, v), y),
        6,
      );
    }
  });

  test.each([
    ["sqrt", 0],
    ["reciprocal", 1e-200],
    ["roughRsqrt", 1e-300],
  ])("a zero adjoint stays zero where the slope of %s is infinite", (operator, x) =>
    expect(Math.abs(slopesOf({ kind: "unary", operator, operand: 0 }, [x, 0], 0)[0])).toBe(0),
  );
});

describe("withAdjoints", () => {
  test("agrees with finite differences on random programs", async () => {
    const agrees = async (seed, resample) => {
      const { program, job } = randomCase(seed, { resample });
      const engine = openInterpreter(withAdjoints(program, ["step", "measure"]));
      const pulled = await gradientOf(engine, job);
      const direction = dice(seed).reals(program.weightCount);
      const expected = await finiteSlope(engine, job, pulled.seed, direction);
      expect(Math.abs(dot(pulled.gradient, direction) - expected)).toBeLessThan(1e-5 * (1 + Math.abs(expected)));
    };
    await fc.assert(fc.asyncProperty(seeds, fc.boolean(), agrees), { seed: 1, numRuns: 60 });
  }, 60_000);

  test("never stores to the state or to an output, and leaves the forward results alone", async () => {
    const { program, job } = randomCase(5);
    const result = withAdjoints(program, ["step", "measure"]);
    const stores = result.kernels
      .flatMap(({ adjoint }) => adjoint ?? [])
      .flatMap((statement) => statement.stores ?? []);
    const roles = new Set(stores.map((store) => result.buffers[store.place.buffer].role));
    expect(roles).toEqual(new Set(["scratch", "adjoint"]));
    expect(await openInterpreter(result).simulate(job)).toEqual(await openInterpreter(program).simulate(job));
  });

  test("spends nothing on state that is constant in the weights, and rereads no state for a linear update", () => {
    const g = new Graph();
    const [input, output, x, peak] = [0, 1, 2, 3];
    const buffers = ["scratch", "scratch", "state", "state"].map((role, n) => ({
      name: `b${n}`,
      domain: 0,
      channels: 1,
      role,
      adjoint: null,
    }));
    const map = (...stores) => ({ kind: "map", title: "", domain: 0, width: 1, formulas: [], stores });
    const set = (buffer, value) => ({ place: place(buffer), value, add: false });
    const next = g.add(g.scale(g.load(place(x)), 0.5), g.load(place(output)));
    const statements = [
      map(set(input, g.node({ kind: "time" }))),
      { kind: "dense", input, output, offset: 0 },
      map(set(x, next), set(peak, g.max(g.load(place(peak)), g.unary("constant", next)))),
    ];
    const kernels = [{ name: "step", statements, adjoint: null }];
    const result = withAdjoints({ relations: [], tables: [], buffers, nodes: g.nodes, kernels }, ["step"]);
    const { adjoint } = result.kernels[0];
    expect(result.buffers[peak].adjoint).toBeNull();
    expect(adjoint.map(({ kind }) => kind)).toEqual(["map", "map", "denseAdjoint"]);
    expect(adjoint.flatMap((statement) => cellsRead(result, statement))).not.toContain(`${x}:0`);
  });
});

test("prune removes stores and changes no result", async () => {
  const storeCount = ({ kernels }) =>
    kernels.flatMap(({ statements }) => statements.flatMap((s) => s.stores ?? [])).length;
  let removed = 0;
  const isSame = async (seed) => {
    const { program, job } = randomCase(seed);
    removed += storeCount(program) - storeCount(prune(program));
    expect(await openInterpreter(prune(program)).simulate(job)).toEqual(await openInterpreter(program).simulate(job));
  };
  await fc.assert(fc.asyncProperty(seeds, isSame), { seed: 2, numRuns: 20 });
  expect(removed).toBeGreaterThan(20);
}, 60_000);
