/** The records in the module's memory. Every field is a 32-bit word, and sizes are in vectors, for one block. */
import type { Effect, I32 } from "../../../core/wasm/encoding.ts";
import { i32, type Operand } from "../../../core/wasm/instructions.ts";

export const WORD = 4;

/** The address of word `index` of an array. */
export const wordAt = (array: Operand<"i32">, index: Operand<"i32">): I32 => i32.add(array, i32.mul(index, WORD));

export class Struct<const Name extends string> {
  readonly bytes: number;

  constructor(readonly names: readonly Name[]) {
    this.bytes = names.length * WORD;
  }

  offsetOf(name: Name): number {
    return this.names.indexOf(name) * WORD;
  }

  /** Each field is read from memory where it is used. */
  at(address: Operand<"i32">): Record<Name, I32> {
    const fields = this.names.map((name, n) => [name, i32.load(address, n * WORD)]);
    return Object.fromEntries(fields);
  }

  addressIn(array: I32, index: Operand<"i32">): I32 {
    return i32.add(array, i32.mul(index, this.bytes));
  }

  store(address: I32, name: Name, value: Operand<"i32">): Effect {
    return i32.store(address, value, this.offsetOf(name));
  }
}

/** The arrays of a job that come from fused/job.ts as they are. native/c/runtime.h describes them. */
export const JOB_ARRAYS = [
  "buffers",
  "tables",
  "table_values",
  "relations",
  "relation_values",
  "instructions",
  "timings",
  "sections",
  "islands",
] as const;

const JOB_COUNTS = [
  "section_count",
  "island_count",
  "sum_count",
  "sample_count",
  "state_size",
  "tape_size",
  "blocks",
  "chunk",
  "banks",
  "key",
] as const;

/** The job at hand is at address 0. */
export const JOB = new Struct([
  ...JOB_ARRAYS,
  ...JOB_COUNTS,
  // Addresses. `places` has a PLACE for each bank and buffer, and `kept` the tapes or checkpoints.
  "places",
  "weights",
  "seed",
  "sums",
  "gradients",
  "samples",
  "kept",
  // Bytes from a thread's frame: four arrays with a word for each slot, and the tape of a section that is redone.
  "importance",
  "row",
  "parents",
  "positions",
  "tape",
  // Threads take islands by adding to this.
  "next_island",
]);
export const job = JOB.at(0);

export const TABLE = new Struct(["start", "tickStride"]);
export const RELATION = new Struct(["starts", "sources"]);
export const ISLAND = new Struct(["number", "filled"]);
export const INSTRUCTION = new Struct([
  "kind",
  "subject",
  "tape",
  "record",
  "bank",
  "repeats",
  "step",
  "halved",
  "tick",
  "tickStride",
  "logShare",
  "round",
]);

/** A run's time, its step and its arguments are float64s. */
export const TIMING = { time: 0, dt: 8, arguments: 16, bytes: 48 };

/** Where a buffer is, in bytes from a thread's frame and from block to block. An output holds one chunk, with stride 0. */
export const PLACE = new Struct(["start", "stride"]);

/** The start of a thread's own memory. The address of each buffer's first block in the chunk follows it. */
export const FRAME = new Struct([
  "island",
  // The chunk at hand. `filled` counts trajectories from its first block.
  "firstBlock",
  "blocks",
  "filled",
  "firstTrajectory",
  // The running repeat. From `time` on they are float32s.
  "step",
  "halved",
  "tick",
  "time",
  "dt",
  "argument0",
  "argument1",
  "argument2",
  "argument3",
]);

/** Bytes from the frame to the address of a buffer. */
export const viewOffset = (buffer: number): number => FRAME.bytes + buffer * WORD;
