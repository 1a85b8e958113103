/** Small random programs that use every part of the IR, with a job for each. Their values are smooth and of order 1. */

import { Graph, place } from "../../src/codegen/graph.ts";
import { SINGLE } from "../../src/core/kernel.ts";
import { uniformPair } from "../../src/runtime/numerics/random.ts";
import { run as plainRun } from "./instructions.ts";

const [SITES, BONDS] = [1, 2];
const DOMAINS = [SINGLE, SITES, BONDS];
const CHANNELS = 4;
const WIDTH = 2;
const TICKS = 4;
const RELATIONS = [
  { name: "neighbours", target: SITES, source: SITES },
  { name: "ends", target: BONDS, source: SITES },
  { name: "touching", target: SITES, source: BONDS },
  { name: "probes", target: SINGLE, source: SITES },
];
/** One over each relation, then one over each domain, then one over nothing. */
const TABLES = [
  ...RELATIONS.map(({ name }, relation) => ({ name: `${name}Weight`, over: { relation } })),
  ...DOMAINS.map((domain) => ({ name: `field${domain}`, over: { domain } })),
  { name: "rate", over: null },
];

export function dice(seed) {
  let count = 0;
  const real = () => 2 * uniformPair(seed, 0, 0, count++)[0] - 1;
  const below = (n) => Math.floor(((real() + 1) / 2) * n);
  return {
    real,
    below,
    pick: (items) => items[below(items.length)],
    reals: (length) => Float64Array.from({ length }, real),
  };
}

const range = (length, from = 0) => Array.from({ length }, (_, n) => from + n);

class Author {
  g = new Graph();
  buffers = [];
  weightCount = 0;
  /** The channels of each buffer that may be read now. */
  ready = [];
  statements = [];

  constructor(seed) {
    this.dice = dice(seed);
  }

  declare(name, role, domain, channels = CHANNELS) {
    this.ready.push(new Set());
    return this.buffers.push({ name, role, domain, channels, adjoint: null }) - 1;
  }

  kernel(name, write) {
    this.statements = [];
    this.ready = this.buffers.map(({ role, channels }) => new Set(role === "state" ? range(channels) : []));
    write();
    return { name, statements: this.statements, adjoint: null };
  }

  isReady({ buffer, channel, wide }) {
    return range(wide ? WIDTH : 1, channel).every((one) => this.ready[buffer].has(one));
  }

  /** The loads and gathers that a map may make, given the places that it stores. */
  reads(domain, width, targets) {
    return this.buffers.flatMap((source, buffer) =>
      range(source.channels)
        .flatMap((channel) => (width > 1 ? [false, true] : [false]).map((wide) => place(buffer, channel, wide)))
        .filter((from) => this.isReady(from))
        .flatMap((from) => {
          const stored = targets.filter((target) => target.buffer === buffer);
          const isOwn = source.domain === domain && from.wide === width > 1;
          const inPlace = isOwn && stored.some(({ channel, wide }) => channel === from.channel && wide === from.wide);
          if (stored.length > 0) return inPlace ? [{ kind: "load", place: from }] : [];
          const gathers = RELATIONS.flatMap((link, relation) =>
            link.target === domain && link.source === source.domain
              ? [{ kind: "gather", relation, weights: this.dice.pick([relation, null]), place: from }]
              : [],
          );
          return [domain, SINGLE].includes(source.domain) ? [{ kind: "load", place: from }, ...gathers] : gathers;
        }),
    );
  }

  expression(domain, reads, depth = 2) {
    const { g, dice } = this;
    if (depth === 0) {
      const inputs = [
        { kind: dice.pick(["time", "dt", "filled"]) },
        { kind: "argument", index: dice.below(3) },
        { kind: "table", table: dice.pick([RELATIONS.length + domain, TABLES.length - 1]) },
        { kind: dice.pick(["normal", "uniform"]), stream: dice.below(2), half: dice.below(2) },
      ];
      return g.node(dice.pick(reads.length > 0 && dice.below(4) > 0 ? reads : inputs));
    }
    const [x, y] = [0, 1].map(() => this.expression(domain, reads, depth - 1));
    const positive = () => g.shift(g.multiply(x, x), 1);
    return dice.pick([
      () => g.scale(g.subtract(x, y), 0.4),
      () => g.multiply(g.unary("sin", g.scale(x, 0.5)), y),
      () => g.add(g.unary("cos", g.scale(x, 0.5)), g.scale(y, -0.3)),
      () => g.scale(g.multiply(g.unary(dice.pick(["reciprocal", "log", "sqrt"]), positive()), g.unary("sin", y)), 0.3),
      () => g.ifLess(g.node({ kind: "uniform", stream: 1, half: 0 }), g.literal(0.5), x, g.negate(y)),
    ])();
  }

  map(domain, width, targets, mayAdd = true) {
    const reads = this.reads(domain, width, targets);
    const stores = targets.map((target) => ({
      place: target,
      value: this.g.scale(this.expression(domain, reads), 0.6),
      add: mayAdd && this.isReady(target) && this.dice.below(2) === 0,
    }));
    this.push(domain, width, stores);
  }

  push(domain, width, stores) {
    this.statements.push({ kind: "map", title: "a random map", domain, width, stores, formulas: [] });
    for (const { buffer, channel, wide } of stores.map((store) => store.place)) {
      const isState = this.buffers[buffer].role === "state";
      for (const one of range(wide ? width : 1, channel)) this.ready[buffer][isState ? "delete" : "add"](one);
    }
  }

  fill(buffer) {
    const { domain, channels } = this.buffers[buffer];
    this.map(
      domain,
      1,
      range(channels).map((channel) => place(buffer, channel)),
      false,
    );
  }

  dense(input, output) {
    this.statements.push({ kind: "dense", input, output, offset: this.weightCount });
    this.weightCount += (this.buffers[input].channels + 1) * this.buffers[output].channels;
    this.ready[output] = new Set(range(this.buffers[output].channels));
  }

  /** A map that stores into some of these buffers, of which there is one for each domain. */
  scribble(buffers, domain = this.dice.pick(DOMAINS)) {
    const { dice } = this;
    const width = dice.pick([1, 1, WIDTH]);
    const targets = [...new Set([domain, dice.pick([domain, SINGLE])])]
      .map((on) => place(buffers[on], dice.below(CHANNELS - 1), width > 1 && dice.below(3) > 0))
      .filter((target) => this.buffers[target.buffer].role !== "state" || this.isReady(target));
    if (targets.length > 0) this.map(domain, width, targets);
  }
}

function randomBinding({ below, reals }, domainSizes) {
  const relations = RELATIONS.map(({ target, source }) => {
    const lists = range(domainSizes[target]).map(() =>
      range(domainSizes[source] && below(4)).map(() => below(domainSizes[source])),
    );
    const starts = range(lists.length + 1).map((n) => lists.slice(0, n).flat().length);
    return { starts: Int32Array.from(starts), sources: Int32Array.from(lists.flat()) };
  });
  const tables = TABLES.map(({ over }) => {
    const length = over === null ? 1 : (domainSizes[over.domain] ?? relations[over.relation].sources.length);
    return below(2) === 0
      ? { values: reals(length), tickStride: 0 }
      : { values: reals(length * TICKS), tickStride: length };
  });
  return { domainSizes, relations, tables };
}

const run = (kernel, changes = {}) => plainRun(kernel, { time: 0.25, dt: 0.125, arguments: [0.5, -0.75], ...changes });

/** With `twins`, the job also runs bank 1 and takes samples, so it cannot be differentiated. */
export function randomCase(seed, { resample = false, twins = false } = {}) {
  const author = new Author(seed);
  const { dice, g } = author;
  const [states, scratch, outputs] = ["state", "scratch", "output"].map((role) =>
    DOMAINS.map((domain) => author.declare(`${role}${domain}`, role, domain)),
  );
  const networkDomain = dice.pick([SINGLE, SITES]);
  const hidden = author.declare("hidden", "scratch", networkDomain, 3);
  const importance = author.declare("importance", "output", SINGLE, 1);
  const logShare = author.declare("logShare", "state", SINGLE, 1);
  const kernels = [
    author.kernel("start", () => states.forEach((state) => void author.fill(state))),
    author.kernel("step", () => {
      author.fill(scratch[networkDomain]);
      author.dense(scratch[networkDomain], hidden);
      if (dice.below(2) === 0) author.dense(hidden, scratch[networkDomain]);
      for (let n = 0; n < 5; n++) author.scribble(scratch);
      for (const domain of [networkDomain, ...DOMAINS]) author.scribble(states, domain);
    }),
    author.kernel("measure", () => {
      author.scribble(scratch);
      for (const output of outputs) author.fill(output);
      author.scribble(outputs);
    }),
    author.kernel("weigh", () => {
      // Powers of two sum exactly in any precision, so that all back ends pick the same parents.
      const value = g.ifLess(
        g.node({ kind: "uniform", stream: 0, half: 1 }),
        g.literal(0.6),
        g.literal(0.25),
        g.literal(2),
      );
      author.push(SINGLE, 1, [
        { place: place(importance), value: g.multiply(value, g.node({ kind: "filled" })), add: false },
      ]);
    }),
  ];
  const { buffers, weightCount } = author;
  const program = {
    ...{
      domains: ["single", "sites", "bonds"],
      relations: RELATIONS,
      tables: TABLES,
      buffers,
      nodes: g.nodes,
      kernels,
    },
    ...{ weightCount, streamCount: 2, blockSize: 16 },
  };
  const report = (bank) => [
    run(2, { bank, tick: 1 }),
    ...outputs.map((buffer) => ({ kind: "sum", buffer })),
    { kind: "gram", buffer: outputs[SITES] },
    ...(twins ? [{ kind: "sample", buffer: outputs[SITES] }] : []),
  ];
  const leg = (step) => [
    run(1, { repeats: 2, step, tick: step, tickStride: 1 }),
    ...report(0),
    ...(twins ? [run(1, { bank: 1, repeats: 4, step: 2 * step, halved: true, dt: 0.0625 }), ...report(1)] : []),
  ];
  const instructions = [
    ...(twins ? [run(0), run(0, { bank: 1 })] : [run(0)]),
    ...leg(0),
    ...(resample ? [run(3), { kind: "resample", importance, logShare, round: 1 }] : []),
    ...leg(2),
  ];
  const job = {
    binding: randomBinding(dice, [1, 3, dice.pick([0, 2, 4, 5])]),
    instructions,
    weights: dice.reals(weightCount),
    key: 0x9e3779b9 + seed,
    slots: 16,
    islands: [
      { number: 3, filled: 16 },
      { number: 70000, filled: 11 },
    ],
  };
  return { program, job };
}
