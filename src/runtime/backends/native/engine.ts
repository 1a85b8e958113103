import { LindcError } from "../../../core/errors.ts";
import type { Program } from "../../../core/kernel.ts";
import { memo } from "../../../core/memo.ts";
import type { Engine, Job, Records, Rollout } from "../engine.ts";
import { checkSeed, type FusedOptions, JobPacker, type PackedJob, recordsOf, totalGradient } from "../fused/job.ts";
import { layersOf } from "../fused/layout.ts";
import { Builder } from "./build.ts";
import { type KernelPrinter, Kernels } from "./kernels.ts";
import { loadRuntime, type NativeJob, OUT_OF_MEMORY, type Runtime } from "./library.ts";

/** Rejects with `NativeUnavailable` if this machine cannot build and load C. */
export async function openNative(program: Program, print: KernelPrinter, options: FusedOptions = {}): Promise<Engine> {
  const builder = new Builder();
  const kernelsFor = (span: number): Kernels => new Kernels(builder, program, print, span);
  return new NativeEngine(program, await loadRuntime(builder), kernelsFor, options);
}

class NativeEngine implements Engine {
  readonly backend = "native";
  readonly threads: number;
  private readonly packer: JobPacker;
  private readonly layers: Int32Array;
  private readonly kernels = new Map<number, Kernels>();
  /** Tapes or checkpoints. It is kept from job to job, since touching fresh pages costs as much as filling them. */
  private memory = new Float32Array(0);

  constructor(
    private readonly program: Program,
    private readonly runtime: Runtime,
    private readonly kernelsFor: (span: number) => Kernels,
    options: FusedOptions,
  ) {
    this.packer = new JobPacker(program, runtime.lanes, options);
    this.threads = this.packer.threads;
    this.layers = Int32Array.from(layersOf(program).flat());
  }

  async simulate(job: Job): Promise<Records> {
    const { native, records } = await this.prepare(job, this.packer.simulation(job), false);
    await this.runtime.execute(native, "simulate");
    return records;
  }

  async differentiate(job: Job): Promise<Rollout> {
    const packed = this.packer.recording(job);
    const { native, records } = await this.prepare(job, packed, true);
    const recording = { ...native, memory: this.reserve(packed.keptBytes) };
    await this.runtime.execute(recording, "record");
    const pullBack = async (seed: Float64Array): Promise<Float64Array> => {
      checkSeed(packed, seed);
      const gradients = allocate(Float64Array, packed.island_count * this.program.weightCount);
      await this.runtime.execute({ ...recording, seed, gradients }, "pullBack");
      return totalGradient(gradients, this.program.weightCount);
    };
    return { ...records, pullBack };
  }

  close(): void {
    this.memory = new Float32Array(0);
  }

  /** With room to align, and to grow as the horizon of training does. Pages that are never touched cost nothing. */
  private reserve(bytes: number): Float32Array {
    if (this.memory.byteLength < bytes + 64) this.memory = allocate(Float32Array, Math.ceil((1.5 * bytes + 64) / 4));
    return this.memory;
  }

  private async prepare(
    job: Job,
    packed: PackedJob,
    withAdjoints: boolean,
  ): Promise<{ native: NativeJob; records: Records }> {
    const { program } = this;
    const kernels = memo(this.kernels, packed.span, () => this.kernelsFor(packed.span));
    await kernels.build(job.instructions, withAdjoints);
    const sums = allocate(Float64Array, packed.island_count * packed.sum_count);
    const samples = allocate(Float32Array, packed.island_count * packed.sample_count);
    const native: NativeJob = {
      ...packed,
      kernels: kernels.addresses,
      taped: Uint8Array.from(this.packer.taped.flat()),
      layers: this.layers,
      weights: job.weights.slice(),
      seed: null,
      sums,
      gradients: null,
      samples,
      memory: null,
      kernel_count: program.kernels.length,
      buffer_count: program.buffers.length,
      layer_count: this.layers.length / 3,
      weight_count: program.weightCount,
      stream_count: program.streamCount,
    };
    return { native, records: recordsOf(packed, sums, samples) };
  }
}

function allocate<Values>(Kind: new (length: number) => Values, length: number): Values {
  try {
    return new Kind(length);
  } catch {
    throw new LindcError(OUT_OF_MEMORY);
  }
}
