import { expect, test } from "vitest";
import { Graph, place } from "../../../../src/codegen/graph.ts";
import { openInterpreter } from "../../../../src/runtime/backends/interpreter/engine.ts";
import { normalPair } from "../../../../src/runtime/numerics/random.ts";
import { run } from "../../../conformance/instructions.ts";

const buffer = (role, domain, channels = 1) => ({ name: role, role, domain, channels, adjoint: null });
const map = (domain, ...stores) => ({ kind: "map", title: "", domain, width: 1, formulas: [], stores });
const store = (to, value, add = false) => ({ place: to, value, add });

/** Two slots of island 1, on two sites. Site 0 gathers from both sites, and site 1 from none. */
function simulate(g, buffers, kernels, instructions, filled = 2) {
  const program = {
    ...{
      buffers,
      nodes: g.nodes,
      weightCount: 0,
      streamCount: 2,
      relations: [{ name: "links", target: 1, source: 1 }],
    },
    tables: [
      { name: "weight", over: { relation: 0 } },
      { name: "field", over: { domain: 1 } },
    ],
    kernels: kernels.map((statements) => ({ name: "", statements, adjoint: null })),
  };
  const binding = {
    domainSizes: [1, 2],
    relations: [{ starts: Int32Array.of(0, 2, 2), sources: Int32Array.of(1, 0) }],
    tables: [
      { values: Float64Array.of(10, 100), tickStride: 0 },
      { values: Float64Array.of(1, 2, 3, 4), tickStride: 2 },
    ],
  };
  const job = {
    binding,
    instructions,
    weights: new Float64Array(),
    key: 9,
    slots: 2,
    islands: [{ number: 1, filled }],
  };
  return openInterpreter(program).simulate(job);
}

test("gathers, reads a table at its tick, and sums over elements and over all slots", async () => {
  const g = new Graph();
  const gathered = g.node({ kind: "gather", relation: 0, weights: 0, place: place(0) });
  const statements = [
    map(1, store(place(0), g.node({ kind: "table", table: 1 }))),
    map(1, store(place(1, 0), gathered), store(place(1, 1), g.node({ kind: "filled" }))),
  ];
  const instructions = [run(0, { tick: 1 }), { kind: "sum", buffer: 1 }, { kind: "gram", buffer: 1 }];
  const { sums } = await simulate(g, [buffer("scratch", 1), buffer("output", 0, 2)], [statements], instructions, 1);
  expect([...sums[0]]).toEqual([680, 2, 2 * 340 ** 2, 680, 680, 4]);
});

test("two half steps of the twin draw the noise of one whole step", async () => {
  const g = new Graph();
  const kick = g.multiply(g.unary("sqrt", g.node({ kind: "dt" })), g.node({ kind: "normal", stream: 1, half: 0 }));
  const kernels = [[map(1, store(place(0), kick, true))], [map(1, store(place(1), g.load(place(0))))]];
  const halves = run(0, { bank: 1, step: 6, repeats: 2, dt: 0.5, halved: true });
  const instructions = [
    run(0, { step: 3 }),
    halves,
    ...[0, 1].flatMap((bank) => [run(1, { bank }), { kind: "sum", buffer: 1 }]),
  ];
  const { sums } = await simulate(g, [buffer("state", 1), buffer("output", 1)], kernels, instructions);
  const expected = [1, 3].map((source) =>
    expect.closeTo(normalPair(9, source, 2, 3)[0] + normalPair(9, source, 3, 3)[0], 14),
  );
  expect([...sums[0]]).toEqual([...expected, ...expected]);
});

test("resampling copies the only slot of any importance, and halves its share", async () => {
  const g = new Graph();
  const filled = g.node({ kind: "filled" });
  const kernels = [
    [map(0, store(place(0), g.scale(filled, 7)), store(place(2), filled))],
    [map(0, store(place(3, 0), g.load(place(0))), store(place(3, 1), g.unary("exp", g.load(place(1)))))],
  ];
  const buffers = [buffer("state", 0), buffer("state", 0), buffer("output", 0), buffer("output", 0, 2)];
  const instructions = [
    run(0),
    { kind: "resample", importance: 2, logShare: 1, round: 0 },
    run(1),
    { kind: "sample", buffer: 3 },
  ];
  expect([...(await simulate(g, buffers, kernels, instructions, 1)).samples[0]]).toEqual([7, 7, 0.5, 0.5]);
});
