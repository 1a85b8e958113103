import { availableParallelism } from "node:os";
import { LindcError } from "../../../core/errors.ts";
import type { Program } from "../../../core/kernel.ts";
import { memo } from "../../../core/memo.ts";
import type { Binding, Engine, Job, Records, Rollout } from "../engine.ts";
import { completeBinding } from "../transpose.ts";
import { type PackedBinding, packBinding } from "./binding.ts";
import { Builder } from "./build.ts";
import { packInstructions } from "./instructions.ts";
import { type KernelPrinter, Kernels } from "./kernels.ts";
import { type Layout, layersOf, layOut, packBuffers, tapedBy } from "./layout.ts";
import { loadRuntime, type NativeJob, OUT_OF_MEMORY, type Runtime } from "./library.ts";
import { cutIntoSections, type TapeSections, withoutTape } from "./tape.ts";

export interface NativeOptions {
  readonly threads?: number;
  /** A longer tape gives way to checkpoints, which cost one more forward pass. */
  readonly tapeBytes?: number;
}

const TAPE_BYTES = 512 * 2 ** 20;

/** Rejects with `NativeUnavailable` if this machine cannot build and load C. */
export async function openNative(program: Program, print: KernelPrinter, options: NativeOptions = {}): Promise<Engine> {
  const builder = new Builder();
  const kernelsFor = (span: number): Kernels => new Kernels(builder, program, print, span);
  return new NativeEngine(program, await loadRuntime(builder), kernelsFor, options);
}

class NativeEngine implements Engine {
  readonly backend = "native";
  readonly threads: number;
  private readonly layers: Int32Array;
  private readonly taped: number[][];
  private readonly bindings = new WeakMap<Binding, PackedBinding>();
  private readonly kernels = new Map<number, Kernels>();
  /** Tapes or checkpoints. It is kept from job to job, since touching fresh pages costs as much as filling them. */
  private memory = new Float32Array(0);

  constructor(
    private readonly program: Program,
    private readonly runtime: Runtime,
    private readonly kernelsFor: (span: number) => Kernels,
    private readonly options: NativeOptions,
  ) {
    this.threads = options.threads ?? availableParallelism();
    this.layers = Int32Array.from(layersOf(program).flat());
    this.taped = program.kernels.map((kernel) => tapedBy(program, kernel));
  }

  async simulate(job: Job): Promise<Records> {
    const layout = layOut(this.program, job, this.runtime.lanes);
    const { native, records } = await this.prepare(job, layout, withoutTape(job.instructions), false);
    await this.runtime.execute(native, "simulate");
    return records;
  }

  async differentiate(job: Job): Promise<Rollout> {
    const layout = layOut(this.program, job, this.runtime.lanes);
    const bytesPerSize = job.islands.length * layout.blocks * layout.vectorBytes;
    const budget = (this.options.tapeBytes ?? TAPE_BYTES) / bytesPerSize;
    const sections = cutIntoSections(job.instructions, layout, this.taped, budget);
    const { native, records } = await this.prepare(job, layout, sections, true);
    const kept = native.section_count > 1 ? native.section_count * layout.stateSize : sections.tapeSize;
    const recording = { ...native, memory: this.reserve(kept * bytesPerSize) };
    await this.runtime.execute(recording, "record");
    return { ...records, pullBack: (seed) => this.pullBack(recording, seed) };
  }

  close(): void {
    this.memory = new Float32Array(0);
  }

  /** Islands are added in order, so the gradient does not depend on the threads. */
  private async pullBack(recording: NativeJob, seed: Float64Array): Promise<Float64Array> {
    if (seed.length !== recording.sum_count) throw new Error("the seed must have one value for each sum");
    const { weightCount } = this.program;
    const gradients = allocate(Float64Array, recording.island_count * weightCount);
    await this.runtime.execute({ ...recording, seed, gradients }, "pullBack");
    const total = new Float64Array(weightCount);
    for (let first = 0; first < gradients.length; first += weightCount) {
      for (let weight = 0; weight < weightCount; weight++) total[weight] += gradients[first + weight];
    }
    return total;
  }

  /** With room to align, and to grow as the horizon of training does. Pages that are never touched cost nothing. */
  private reserve(bytes: number): Float32Array {
    if (this.memory.byteLength < bytes + 64) this.memory = allocate(Float32Array, Math.ceil((1.5 * bytes + 64) / 4));
    return this.memory;
  }

  private async prepare(
    job: Job,
    layout: Layout,
    sections: TapeSections,
    withAdjoints: boolean,
  ): Promise<{ native: NativeJob; records: Records }> {
    const { program } = this;
    const { binding, islands } = job;
    if (job.weights.length < program.weightCount) throw new Error("the job has too few weights");
    const kernels = memo(this.kernels, layout.span, () => this.kernelsFor(layout.span));
    await kernels.build(job.instructions, withAdjoints);
    const instructions = packInstructions(program, job, sections);
    const { sum_count: sumCount, sample_count: sampleCount } = instructions;
    const sums = allocate(Float64Array, islands.length * sumCount);
    const samples = allocate(Float32Array, islands.length * sampleCount);
    const native: NativeJob = {
      ...memo(this.bindings, binding, () => packBinding(completeBinding(program, binding))),
      ...instructions,
      kernels: kernels.addresses,
      taped: Uint8Array.from(this.taped.flat()),
      buffers: packBuffers(program, layout),
      layers: this.layers,
      islands: Int32Array.from(islands.flatMap(({ number, filled }) => [number, filled])),
      weights: job.weights.slice(),
      seed: null,
      sums,
      gradients: null,
      samples,
      memory: null,
      kernel_count: program.kernels.length,
      buffer_count: program.buffers.length,
      layer_count: this.layers.length / 3,
      island_count: islands.length,
      weight_count: program.weightCount,
      stream_count: program.streamCount,
      state_size: layout.stateSize,
      span: layout.span,
      blocks: layout.blocks,
      chunk: layout.chunk,
      threads: Math.max(1, Math.min(this.threads, islands.length)),
      key: job.key >>> 0,
    };
    const records = {
      sums: islands.map((_, n) => sums.subarray(n * sumCount, (n + 1) * sumCount)),
      samples: islands.map((_, n) => samples.subarray(n * sampleCount, (n + 1) * sampleCount)),
    };
    return { native, records };
  }
}

function allocate<Values>(Kind: new (length: number) => Values, length: number): Values {
  try {
    return new Kind(length);
  } catch {
    throw new LindcError(OUT_OF_MEMORY);
  }
}
