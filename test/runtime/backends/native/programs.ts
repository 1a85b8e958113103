/** Small programs and jobs that between them use every statement, node and instruction. */
import { withAdjoints } from "../../../../src/codegen/adjoint.ts";
import { Graph, place } from "../../../../src/codegen/graph.ts";
import { SINGLE } from "../../../../src/core/kernel.ts";
import { uniformPair } from "../../../../src/runtime/numerics/random.ts";

export const SITES = 1;

export class Draft {
  graph = new Graph();
  buffers = [];
  kernels = [];
  weightCount = 0;

  buffer(domain, channels, role) {
    return this.buffers.push({ name: `buffer${this.buffers.length}`, domain, channels, role, adjoint: null }) - 1;
  }

  load(buffer, channel = 0, wide = false) {
    return this.graph.load(place(buffer, channel, wide));
  }

  kernel(name, write) {
    this.kernels.push({ name, statements: [], adjoint: null });
    write();
  }

  /** Each store is [place, value, add]. */
  map(domain, stores, width = 1) {
    const listed = stores.map(([place, value, add = false]) => ({ place, value, add }));
    this.kernels.at(-1).statements.push({ kind: "map", title: "", domain, width, stores: listed, formulas: [] });
  }

  keep(domain, values) {
    const buffer = this.buffer(domain, values.length, "scratch");
    this.map(domain, fill(buffer, values));
    return buffer;
  }

  dense(input, outputs) {
    const { domain, channels } = this.buffers[input];
    const output = this.buffer(domain, outputs, "scratch");
    this.kernels.at(-1).statements.push({ kind: "dense", input, output, offset: this.weightCount });
    this.weightCount += (channels + 1) * outputs;
    return output;
  }

  program() {
    return {
      domains: ["single", "sites"],
      relations: [{ name: "ring", target: SITES, source: SITES }],
      tables: [
        { name: "rate", over: null },
        { name: "height", over: { domain: SITES } },
        { name: "hop", over: { relation: 0 } },
      ],
      buffers: this.buffers,
      nodes: this.graph.nodes,
      kernels: this.kernels,
      weightCount: this.weightCount,
      streamCount: 2,
      blockSize: 16,
    };
  }
}

export const fill = (buffer, values) => values.map((value, channel) => [place(buffer, channel), value]);

export const scattered = (length, size, salt = 0) =>
  Float64Array.from({ length }, (_, n) => size * (2 * uniformPair(7, salt, n, 0)[0] - 1));

/** Site e has e mod 4 neighbours, and every table changes from tick to tick. */
export function bindingOf(sites, ticks = 16) {
  const rows = Array.from({ length: sites }, (_, e) =>
    Array.from({ length: e % 4 }, (_, n) => (e + 2 * n + 1) % sites),
  );
  const starts = Int32Array.from([0, ...rows.map((_, e) => rows.slice(0, e + 1).flat().length)]);
  const sources = Int32Array.from(rows.flat());
  const table = (length, salt) => ({ values: scattered(length * ticks, 0.5, salt), tickStride: length });
  return {
    domainSizes: [1, sites],
    relations: [{ starts, sources }],
    tables: [table(1, 1), table(sites, 2), table(sources.length, 3)],
  };
}

export const run = (kernel, changes = {}) => ({
  kind: "run",
  kernel,
  bank: 0,
  repeats: 1,
  step: 0,
  halved: false,
  time: 0,
  dt: 0.1,
  tick: 0,
  tickStride: 0,
  arguments: [],
  ...changes,
});

function writeStep(draft, { field, total }, hidden) {
  const { graph } = draft;
  const [x, y] = [0, 1].map((channel) => draft.load(field, channel));
  const [rate, height] = [0, 1].map((table) => graph.node({ kind: "table", table }));
  const turn = graph.add(graph.multiply(rate, graph.unary("cos", graph.node({ kind: "time" }))), height);
  const inputs = draft.keep(SITES, [graph.unary("sin", x), graph.unary("cos", graph.add(y, turn)), draft.load(total)]);
  const layer = draft.dense(inputs, hidden);
  const unit = draft.load(layer, 0, true);
  const [active, mean] = [hidden, 1].map((channels) => draft.buffer(SITES, channels, "scratch"));
  const pooled = draft.buffer(SINGLE, hidden, "scratch");
  const squashed = graph.multiply(unit, graph.unary("roughRsqrt", graph.shift(graph.multiply(unit, unit), 1)));
  const share = graph.scale(squashed, 1 / hidden);
  const stores = [place(active, 0, true), place(mean), place(pooled, 0, true)].map((to, n) => [
    to,
    n ? share : squashed,
  ]);
  draft.map(SITES, stores, hidden);

  const message = draft.buffer(SITES, hidden, "scratch");
  const gather = (from, weights) => graph.node({ kind: "gather", relation: 0, weights, place: from });
  const context = graph.unary("sin", draft.load(pooled, 0, true));
  const mixed = graph.add(graph.subtract(gather(place(active, 0, true), 2), draft.load(mean)), context);
  draft.map(SITES, [[place(message, 0, true), mixed]], hidden);
  const head = draft.dense(draft.dense(message, hidden), 2);

  const dt = graph.node({ kind: "dt" });
  const next = [x, y].map((value, half) => {
    const noise = graph.multiply(graph.node({ kind: "normal", stream: 1, half }), graph.unary("sqrt", dt));
    const pull = graph.add(draft.load(head, half), gather(place(inputs, half), half ? null : 2));
    return graph.sum([graph.scale(value, 0.9), graph.multiply(pull, dt), noise]);
  });
  const gain = draft.buffer(SINGLE, 1, "scratch");
  draft.map(SITES, [...fill(field, next), [place(gain), graph.scale(draft.load(head), 0.01)]]);
  draft.map(SINGLE, [[place(total), graph.unary("sin", draft.load(gain)), true]]);
}

/** Fields on sites, driven by noise and by a network with messages. Kernels: 0 start, 1 step, 2 observe. */
export function networkProgram(hidden) {
  const draft = new Draft();
  const { graph } = draft;
  const buffers = {
    field: draft.buffer(SITES, 2, "state"),
    total: draft.buffer(SINGLE, 1, "state"),
    logShare: draft.buffer(SINGLE, 1, "state"),
    local: draft.buffer(SITES, 3, "output"),
    summary: draft.buffer(SINGLE, 2, "output"),
    importance: draft.buffer(SINGLE, 1, "output"),
  };
  draft.kernel("start", () => {
    const draws = [0, 1].map((half) => graph.node({ kind: "uniform", stream: 0, half }));
    draft.map(SITES, fill(buffers.field, draws));
  });
  draft.kernel("step", () => writeStep(draft, buffers, hidden));
  draft.kernel("observe", () => {
    const [x, y] = [0, 1].map((channel) => draft.load(buffers.field, channel));
    const filled = graph.node({ kind: "filled" });
    const share = graph.multiply(filled, graph.unary("exp", graph.unary("constant", draft.load(buffers.logShare))));
    const soft = graph.unary("log", graph.shift(graph.multiply(y, y), 1));
    const bent = graph.ifLess(x, y, graph.max(x, graph.literal(0.2)), graph.min(y, graph.literal(0.2)));
    const scaled = graph.multiply(soft, graph.node({ kind: "argument", index: 1 }));
    draft.map(SITES, [
      ...fill(buffers.local, [graph.multiply(share, x), scaled, bent]),
      [place(buffers.summary), soft],
    ]);
    // Whole numbers, so that rounding cannot change a parent.
    const lucky = graph.ifLess(
      graph.node({ kind: "uniform", stream: 0, half: 0 }),
      graph.literal(0.3),
      filled,
      graph.scale(filled, 3),
    );
    draft.map(SINGLE, [
      [place(buffers.summary, 1), draft.load(buffers.total)],
      [place(buffers.importance), lucky],
    ]);
  });
  return { program: withAdjoints(draft.program(), ["step", "observe"]), buffers };
}

/** Three rounds of three steps. With `twin` there is a second bank and there are samples. */
export function networkJob({ program, buffers }, { sites, slots, twin = false }) {
  const { local, summary, importance, logShare } = buffers;
  const rounds = [0, 1, 2].flatMap((round) => {
    const steps = { step: 3 * round, time: 0.3 * round, tick: 3 * round, tickStride: 1, repeats: 3 };
    const halves = { ...steps, bank: 1, halved: true, step: 6 * round, dt: 0.05, repeats: 6 };
    const observe = { step: round + 1, arguments: [0, 1 + round] };
    return [
      ...(twin ? [run(1, halves), run(2, { ...observe, bank: 1 }), { kind: "sample", buffer: local }] : []),
      run(1, steps),
      run(2, observe),
      { kind: "sum", buffer: local },
      { kind: "resample", importance, logShare, round },
      { kind: "gram", buffer: local },
      { kind: "sum", buffer: summary },
    ];
  });
  return {
    binding: bindingOf(sites),
    instructions: [run(0), ...(twin ? [run(0, { bank: 1 })] : []), ...rounds],
    weights: scattered(program.weightCount, 0.25),
    key: 0xfeedf00d,
    slots,
    islands: [
      { number: 5, filled: slots },
      { number: 70000, filled: slots - 9 },
    ],
  };
}

/** The largest difference, over the largest expected value or 1. */
export function mismatch(actual, expected) {
  if (actual.length !== expected.length) return Number.POSITIVE_INFINITY;
  const size = expected.reduce((most, value) => Math.max(most, Math.abs(value)), 1);
  return expected.reduce((most, value, n) => Math.max(most, Math.abs(actual[n] - value) / size), 0);
}
