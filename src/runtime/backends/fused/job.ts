/** A job as flat arrays and counts, which is how the native and the wasm runtime read it. */
import type { Program } from "../../../core/kernel.ts";
import { memo } from "../../../core/memo.ts";
import type { Binding, Job, Records } from "../engine.ts";
import { availableThreads } from "../threads.ts";
import { completeBinding } from "../transpose.ts";
import { type PackedBinding, packBinding } from "./binding.ts";
import { type PackedInstructions, packInstructions } from "./instructions.ts";
import { type Layout, layOut, packBuffers, tapedBy } from "./layout.ts";
import { cutIntoSections, withoutTape } from "./tape.ts";

export interface FusedOptions {
  readonly threads?: number;
  /** A longer tape gives way to checkpoints, which cost one more forward pass. */
  readonly tapeBytes?: number;
}

const TAPE_BYTES = 512 * 2 ** 20;

export const PASSES = { simulate: 0, record: 1, pullBack: 2 };
export type Pass = keyof typeof PASSES;

/** native/c/runtime.h describes the members. */
export interface PackedJob extends PackedBinding, PackedInstructions {
  readonly buffers: Int32Array;
  readonly islands: Int32Array;
  readonly island_count: number;
  readonly state_size: number;
  readonly span: number;
  readonly blocks: number;
  readonly chunk: number;
  readonly threads: number;
  readonly key: number;
  /** The tapes of all islands, or their checkpoints. */
  readonly keptBytes: number;
}

export class JobPacker {
  readonly threads: number;
  /** [kernel][buffer]: 1 if the kernel's adjoint reads this state. */
  readonly taped: number[][];
  private readonly bindings = new WeakMap<Binding, PackedBinding>();
  private readonly lists = new WeakMap<Job["instructions"], Map<number, PackedInstructions>>();

  constructor(
    private readonly program: Program,
    private readonly lanes: number,
    private readonly options: FusedOptions,
  ) {
    this.threads = options.threads ?? availableThreads();
    this.taped = program.kernels.map((kernel) => tapedBy(program, kernel));
  }

  simulation(job: Job): PackedJob {
    const bySlots = memo(this.lists, job.instructions, () => new Map<number, PackedInstructions>());
    const list = memo(bySlots, job.slots, () => packInstructions(this.program, job, withoutTape(job.instructions)));
    return this.pack(job, layOut(this.program, job, this.lanes), list);
  }

  recording(job: Job): PackedJob {
    const layout = layOut(this.program, job, this.lanes);
    const bytesPerSize = job.islands.length * layout.blocks * layout.vectorBytes;
    const budget = (this.options.tapeBytes ?? TAPE_BYTES) / bytesPerSize;
    const sections = cutIntoSections(job.instructions, layout, this.taped, budget);
    const packed = this.pack(job, layout, packInstructions(this.program, job, sections));
    const kept = packed.section_count > 1 ? packed.section_count * layout.stateSize : packed.tape_size;
    return { ...packed, keptBytes: kept * bytesPerSize };
  }

  private pack(job: Job, layout: Layout, list: PackedInstructions): PackedJob {
    const { program } = this;
    const { binding, islands } = job;
    if (job.weights.length < program.weightCount) throw new Error("the job has too few weights");
    return {
      ...memo(this.bindings, binding, () => packBinding(completeBinding(program, binding))),
      ...list,
      buffers: packBuffers(program, layout),
      islands: Int32Array.from(islands.flatMap(({ number, filled }) => [number, filled])),
      island_count: islands.length,
      state_size: layout.stateSize,
      span: layout.span,
      blocks: layout.blocks,
      chunk: layout.chunk,
      threads: Math.max(1, Math.min(this.threads, islands.length)),
      key: job.key >>> 0,
      keptBytes: 0,
    };
  }
}

/** Cuts the sums and samples of all islands into those of each. */
export function recordsOf(job: PackedJob, sums: Float64Array, samples: Float32Array): Records {
  const islands = Array.from({ length: job.island_count }, (_, n) => n);
  return {
    sums: islands.map((n) => sums.subarray(n * job.sum_count, (n + 1) * job.sum_count)),
    samples: islands.map((n) => samples.subarray(n * job.sample_count, (n + 1) * job.sample_count)),
  };
}

export function checkSeed(job: PackedJob, seed: Float64Array): void {
  if (seed.length !== job.sum_count) throw new Error("the seed must have one value for each sum");
}

/** Islands are added in order, so the gradient does not depend on the threads. */
export function totalGradient(gradients: Float64Array, weightCount: number): Float64Array {
  const total = new Float64Array(weightCount);
  for (let first = 0; first < gradients.length; first += weightCount) {
    for (let weight = 0; weight < weightCount; weight++) total[weight] += gradients[first + weight];
  }
  return total;
}
