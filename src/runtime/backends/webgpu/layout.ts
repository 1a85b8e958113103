import type { Program, Statement } from "../../../core/kernel.ts";
import { nodesOf } from "../../../core/nodes.ts";
import { sum } from "../../numerics/numbers.ts";
import type { Binding, Instruction, Job } from "../engine.ts";

export interface WorkgroupShape {
  /** Trajectories in a workgroup. */
  readonly lanes: number;
  /** Threads for each trajectory. */
  readonly team: number;
}

/** A program with lattices has narrow blocks, and fills the 128 threads that every adapter allows with teams. */
export const shapeOf = ({ blockSize }: Program): WorkgroupShape => ({
  lanes: blockSize,
  team: blockSize < 64 ? 128 / blockSize : 1,
});

export const HEADER_FIELDS = [
  ...(["key", "slots", "rows", "banks", "bankRows", "sumCount", "recordLength"] as const),
  ...(["firstCommand", "endCommand", "firstMove", "endMove"] as const),
] as const;

export type Header = Readonly<Record<(typeof HEADER_FIELDS)[number], number>>;

export const COMMAND_KINDS = { run: 0, sum: 1, gram: 2, sample: 3, resample: 4 } as const;
const COMMAND_WORDS = 20;

/** A row is one channel of one element. The state comes first, bank by bank. */
export interface MemoryRows {
  readonly rows: number;
  readonly banks: number;
  readonly bankRows: number;
  /** The first row of each buffer, in bank 0. */
  readonly starts: readonly number[];
}

export function layOut(
  program: Program,
  storedScratch: ReadonlySet<number>,
  { binding, instructions }: Job,
): MemoryRows {
  const starts = program.buffers.map(() => 0);
  const allot = (first: number, includes: (role: string, buffer: number) => boolean): number =>
    program.buffers.reduce((next, { role, domain, channels }, buffer) => {
      if (!includes(role, buffer)) return next;
      starts[buffer] = next;
      return next + binding.domainSizes[domain] * channels;
    }, first);
  const banks = instructions.some((one) => one.kind === "run" && one.bank === 1) ? 2 : 1;
  const bankRows = allot(0, (role) => role === "state");
  const used = allot(banks * bankRows, (role, buffer) => role === "output" || storedScratch.has(buffer));
  const spare = instructions.some(({ kind }) => kind === "resample") ? banks * bankRows + 1 : 0;
  return { rows: used + spare, banks, bankRows, starts };
}

function concatenate<Packed extends Uint32Array | Float32Array>(
  Kind: new (length: number) => Packed,
  parts: readonly ArrayLike<number>[],
): Packed {
  const packed = new Kind(parts.reduce((length, part) => length + part.length, 0));
  for (const [n, start] of startsOf(parts, 0).entries()) packed.set(parts[n], start);
  return packed;
}

function startsOf(parts: readonly ArrayLike<number>[], first: number): number[] {
  const starts = [first];
  for (const { length } of parts) starts.push(starts[starts.length - 1] + length);
  return starts.slice(0, -1);
}

/**
 * `integers` holds the sizes of the domains; then a pair for each buffer (its first row in each bank), each table
 * (its start and tick stride) and each relation (where its starts and its sources are); then the relations.
 */
export function packBinding(program: Program, binding: Binding, { starts, bankRows }: MemoryRows) {
  const tables = binding.tables.map(({ values }) => values);
  const lists = binding.relations.flatMap((relation) => [relation.starts, relation.sources]);
  const directory = [
    ...binding.domainSizes,
    ...starts.flatMap((row, buffer) => [row, program.buffers[buffer].role === "state" ? row + bankRows : row]),
    ...startsOf(tables, 0).flatMap((start, table) => [start, binding.tables[table].tickStride]),
  ];
  return {
    integers: concatenate(Uint32Array, [directory, startsOf(lists, directory.length + lists.length), ...lists]),
    coefficients: concatenate(Float32Array, tables),
  };
}

/** An instruction as a number of equal moves, each of about `cost` operations a trajectory. */
export interface Command {
  readonly kind: Instruction["kind"];
  readonly firstMove: number;
  readonly moves: number;
  readonly cost: number;
}

const DRAW_COST = 100;

function costOf({ nodes, buffers }: Program, { domainSizes, relations }: Binding, statement: Statement): number {
  if (statement.kind !== "map") {
    const { domain, channels } = buffers[statement.input];
    const { channels: outputs } = buffers[statement.kind === "dense" ? statement.output : statement.outputAdjoint];
    return 2 * domainSizes[domain] * channels * outputs;
  }
  const costs = nodesOf(nodes, statement).map((id) => {
    const node = nodes[id];
    if (node.kind === "gather") return 4 * relations[node.relation].sources.length;
    return domainSizes[statement.domain] * ("stream" in node ? DRAW_COST : 1);
  });
  return statement.width * sum(costs);
}

export interface Commands {
  readonly list: readonly Command[];
  /** The shaders' `Command` structures. */
  readonly words: Uint32Array;
  readonly sumCount: number;
  /** For each slot. */
  readonly sampleCount: number;
}

export function packInstructions(program: Program, { binding, instructions }: Job, rows: MemoryRows): Commands {
  const kernelCosts = program.kernels.map(({ statements }) =>
    statements.reduce((total, statement) => total + costOf(program, binding, statement), 1),
  );
  const words = new Uint32Array(COMMAND_WORDS * instructions.length);
  const floats = new Float32Array(words.buffer);
  const counts = { moves: 0, sums: 0, samples: 0 };
  const list = instructions.map((instruction, index): Command => {
    const { kind } = instruction;
    const [at, firstMove] = [COMMAND_WORDS * index, counts.moves];
    const command = (moves: number, cost: number, fields: readonly number[]): Command => {
      words.set([COMMAND_KINDS[kind], firstMove, ...fields], at);
      counts.moves += moves;
      return { kind, firstMove, moves, cost };
    };
    if (kind === "run") {
      const { kernel, repeats, bank, step, halved, tick, tickStride, time, dt } = instruction;
      floats.set([time, dt, 0, 0, ...instruction.arguments], at + 12);
      return command(repeats, kernelCosts[kernel], [
        kernel,
        repeats,
        0,
        0,
        bank,
        step,
        Number(halved),
        tick,
        tickStride,
      ]);
    }
    if (kind === "resample") {
      words[at + 11] = instruction.round;
      return command(1, 4 * rows.banks * rows.bankRows, [
        rows.starts[instruction.importance],
        0,
        0,
        rows.starts[instruction.logShare],
      ]);
    }
    const { domain, channels } = program.buffers[instruction.buffer];
    const [elements, counter] = [binding.domainSizes[domain], kind === "sample" ? "samples" : "sums"] as const;
    const destination = counts[counter];
    counts[counter] += (kind === "gram" ? channels : elements) * channels;
    const cost = 1 + elements * channels * (kind === "gram" ? channels : 1);
    return command(1, cost, [rows.starts[instruction.buffer], elements, channels, destination]);
  });
  return { list, words, sumCount: counts.sums, sampleCount: counts.samples };
}
