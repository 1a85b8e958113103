/** Lays a job out in the one memory that an engine's threads share. */
import { LindcError, messageOf } from "../../../core/errors.ts";
import type { Program } from "../../../core/kernel.ts";
import { VECTOR_BYTES } from "../../../core/wasm/encoding.ts";
import { MOST_PAGES, PAGE_BYTES } from "../../../core/wasm/module.ts";
import { range, roundUp } from "../../numerics/numbers.ts";
import type { PackedJob } from "../fused/job.ts";
import { type Memory, WebAssembly } from "../webassembly.ts";
import type { BuiltModule } from "./build.ts";
import { CACHE_LINE } from "./context.ts";
import { JOB, JOB_ARRAYS, WORD } from "./structs.ts";

/** Addresses have 32 bits. The last pages stay free, so that a loop's counter never wraps around. */
export const MOST_BYTES = (MOST_PAGES - 1) * PAGE_BYTES;

export interface MemoryPlan {
  readonly header: Readonly<Record<(typeof JOB.names)[number], number>>;
  readonly places: Uint32Array;
  /** The first thread's frame comes after all that is shared. */
  readonly sharedBytes: number;
  readonly threadBytes: number;
}

/** Hands out memory from a start upwards. */
class Allotment {
  constructor(public end: number) {}

  take(bytes: number): number {
    const start = roundUp(this.end, CACHE_LINE);
    this.end = start + bytes;
    return start;
  }
}

function planThread(program: Program, module: BuiltModule, job: PackedJob, differentiates: boolean) {
  const own = new Allotment(module.frameBytes);
  const blocksOf = { state: job.blocks, adjoint: differentiates ? job.blocks : 0, output: job.chunk, scratch: 0 };
  const placeOf = (number: number): number[] => {
    const [{ role }, bytes] = [program.buffers[number], module.blockBytes[number]];
    return [own.take(blocksOf[role] * bytes), role === "output" ? 0 : bytes];
  };
  const firstBank = range(program.buffers.length).map(placeOf);
  const twins =
    job.banks === 1 ? [] : program.buffers.map(({ role }, n) => (role === "state" ? placeOf(n) : firstBank[n]));
  const [importance, row, parents, positions] = range(4).map(() => own.take(job.blocks * job.span * VECTOR_BYTES));
  const tape = own.take(job.section_count > 1 ? job.blocks * job.tape_size * VECTOR_BYTES : 0);
  const places = Uint32Array.from([...firstBank, ...twins].flat());
  return { offsets: { importance, row, parents, positions, tape }, places, threadBytes: own.take(0) };
}

export function planMemory(program: Program, module: BuiltModule, job: PackedJob, differentiates: boolean): MemoryPlan {
  const { offsets, places, threadBytes } = planThread(program, module, job, differentiates);
  const shared = new Allotment(JOB.bytes);
  const arrays = Object.fromEntries(JOB_ARRAYS.map((name) => [name, shared.take(job[name].byteLength)]));
  const header = {
    ...job,
    ...(arrays as Record<(typeof JOB_ARRAYS)[number], number>),
    ...offsets,
    places: shared.take(places.byteLength),
    weights: shared.take(program.weightCount * WORD),
    seed: shared.take(differentiates ? 8 * job.sum_count : 0),
    sums: shared.take(8 * job.island_count * job.sum_count),
    gradients: shared.take(differentiates ? 8 * job.island_count * program.weightCount : 0),
    samples: shared.take(WORD * job.island_count * job.sample_count),
    kept: shared.take(job.keptBytes),
    next_island: 0,
  };
  return { header, places, sharedBytes: shared.take(0), threadBytes };
}

/** A shared memory never shrinks, and V8 is in no hurry to collect one. So the next engine takes over a closed one's. */
const spare: WeakRef<Memory>[] = [];

const outOfMemory = (error: unknown): LindcError =>
  new LindcError(
    `The system gives WebAssembly too little memory (${messageOf(error)}). Use fewer threads or a smaller model. ` +
      'It also reserves 10 GiB of addresses, which "ulimit -v" must allow.',
  );

export class SharedMemory {
  readonly memory: Memory;

  constructor() {
    if (!WebAssembly) throw new LindcError("This Node has no WebAssembly. Start it without --jitless.");
    try {
      let memory: Memory | undefined;
      while (!memory && spare.length > 0) memory = spare.pop()?.deref();
      this.memory = memory ?? new WebAssembly.Memory({ initial: 1, maximum: MOST_PAGES, shared: true });
    } catch (error) {
      throw outOfMemory(error);
    }
  }

  /** Writes the job, with its sums and gradients at zero. */
  load({ header, places }: MemoryPlan, job: PackedJob, weights: Float64Array, bytes: number): void {
    try {
      const pages = Math.ceil((bytes - this.memory.buffer.byteLength) / PAGE_BYTES);
      if (pages > 0) this.memory.grow(pages);
    } catch (error) {
      throw outOfMemory(error);
    }
    const { buffer } = this.memory;
    this.write(0, Uint32Array.from(JOB.names.map((name) => header[name])));
    for (const name of JOB_ARRAYS) this.write(header[name], job[name]);
    this.write(header.places, places);
    this.write(header.weights, new Float32Array(weights));
    new Uint8Array(buffer, header.sums, header.samples - header.sums).fill(0);
  }

  /** Lets the threads take the islands from the first again. */
  rewind(): void {
    this.write(JOB.offsetOf("next_island"), Uint32Array.of(0));
  }

  write(address: number, { buffer, byteOffset, byteLength }: ArrayBufferView): void {
    new Uint8Array(this.memory.buffer, address, byteLength).set(new Uint8Array(buffer, byteOffset, byteLength));
  }

  doubles(address: number, count: number): Float64Array {
    return new Float64Array(this.memory.buffer, address, count).slice();
  }

  floats(address: number, count: number): Float32Array {
    return new Float32Array(this.memory.buffer, address, count).slice();
  }

  release(): void {
    spare.push(new WeakRef(this.memory));
  }
}
