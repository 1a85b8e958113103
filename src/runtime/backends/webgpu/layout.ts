import type { Program } from "../../../core/kernel.ts";
import type { Binding, Job } from "../engine.ts";
import { tapedBy } from "../fused/layout.ts";
import { cutIntoSections, type TapeSections, withoutTape } from "../fused/tape.ts";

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
  ...(["key", "slots", "rows", "banks", "bankRows", "sumCount", "recordLength", "weightCount", "groups"] as const),
  ...(["firstCommand", "endCommand", "firstMove", "endMove"] as const),
] as const;

export type Header = Readonly<Record<(typeof HEADER_FIELDS)[number], number>>;

/**
 * A row is one channel of one element. In order: the state, bank by bank; its adjoints; outputs, their adjoints and
 * scratch; the checkpoints; the tape; and spare rows for a resampling.
 */
export interface MemoryRows {
  readonly rows: number;
  readonly banks: number;
  readonly bankRows: number;
  readonly adjointRows: number;
  /** Of each buffer: its first row in bank 0, and how many it has. */
  readonly starts: readonly number[];
  readonly sizes: readonly number[];
  readonly checkpointStart: number;
  readonly tapeStart: number;
  readonly sections: TapeSections;
}

/** `tapeRows` is null for a simulation. A longer tape gives way to checkpoints. */
export function layOut(
  program: Program,
  storedScratch: ReadonlySet<number>,
  { binding, instructions }: Pick<Job, "binding" | "instructions">,
  tapeRows: number | null,
): MemoryRows {
  const { buffers, kernels } = program;
  const sizes = buffers.map(({ domain, channels }) => binding.domainSizes[domain] * channels);
  const starts = buffers.map(() => 0);
  const allot = (first: number, includes: (role: string, buffer: number) => boolean): number =>
    buffers.reduce((next, { role }, buffer) => {
      if (!includes(role, buffer)) return next;
      starts[buffer] = next;
      return next + sizes[buffer];
    }, first);
  const ofState = new Set(buffers.map(({ role, adjoint }) => (role === "state" ? adjoint : null)));
  const banks = instructions.some((one) => one.kind === "run" && one.bank === 1) ? 2 : 1;
  const bankRows = allot(0, (role) => role === "state");
  const adjointRows = allot(banks * bankRows, (_, buffer) => ofState.has(buffer)) - banks * bankRows;
  const checkpointStart = allot(banks * bankRows + adjointRows, (role, buffer) =>
    role === "scratch" ? storedScratch.has(buffer) : role !== "state" && !ofState.has(buffer),
  );
  const spare = instructions.some(({ kind }) => kind === "resample") ? banks * bankRows + 1 : 0;
  const taped = kernels.map((kernel) => tapedBy(program, kernel));
  const sections =
    tapeRows === null
      ? withoutTape(instructions)
      : cutIntoSections(instructions, { sizes, span: 1, stateSize: bankRows }, taped, tapeRows);
  const sectionCount = sections.starts.length - 1;
  const tapeStart = checkpointStart + (sectionCount > 1 ? sectionCount * bankRows : 0);
  const rows = tapeStart + sections.tapeSize + spare;
  return { rows, banks, bankRows, adjointRows, starts, sizes, checkpointStart, tapeStart, sections };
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
