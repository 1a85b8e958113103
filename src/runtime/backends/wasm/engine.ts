import { LindcError } from "../../../core/errors.ts";
import type { Program } from "../../../core/kernel.ts";
import { memo } from "../../../core/memo.ts";
import { type KernelPrinter, LANES } from "../../../core/wasm/frame.ts";
import { brief, range } from "../../numerics/numbers.ts";
import type { Engine, Job, Records, Rollout } from "../engine.ts";
import {
  checkSeed,
  type FusedOptions,
  JobPacker,
  type PackedJob,
  type Pass,
  recordsOf,
  totalGradient,
} from "../fused/job.ts";
import { type BuiltModule, buildModule } from "./build.ts";
import { type MemoryPlan, MOST_BYTES, planMemory, SharedMemory } from "./memory.ts";
import { type Task, Threads } from "./threads.ts";

export interface WasmOptions extends FusedOptions {
  /** At most the 4 GiB that WebAssembly can address. */
  readonly memoryBytes?: number;
}

export const openWasm = (program: Program, print: KernelPrinter, options: WasmOptions = {}): Engine =>
  new WasmEngine(program, print, options);

/** A job with its module and its place in memory. */
interface PlannedJob extends MemoryPlan {
  readonly packed: PackedJob;
  readonly module: BuiltModule;
  /** As many as the job can use and the memory has room for. */
  readonly threads: number;
}

const gibibytes = (bytes: number): string => `${brief(bytes / 2 ** 30, 3)} GiB`;

class WasmEngine implements Engine {
  readonly backend = "wasm";
  readonly threads: number;
  private readonly packer: JobPacker;
  private readonly mostBytes: number;
  private readonly modules = new Map<string, BuiltModule>();
  /** Taken at the first job. */
  private held?: { readonly memory: SharedMemory; readonly pool: Threads };
  private isBusy = false;

  constructor(
    private readonly program: Program,
    private readonly print: KernelPrinter,
    options: WasmOptions,
  ) {
    this.packer = new JobPacker(program, LANES, options);
    this.threads = this.packer.threads;
    this.mostBytes = options.memoryBytes ?? MOST_BYTES;
  }

  async simulate(job: Job): Promise<Records> {
    const { islands } = job;
    const planned = this.plan(job, this.packer.simulation(job), false);
    if (planned.threads > 0 || islands.length <= 1) return this.rollOut(job, planned, "simulate");
    // The records of all islands do not fit at once.
    const half = Math.ceil(islands.length / 2);
    const first = await this.simulate({ ...job, islands: islands.slice(0, half) });
    const second = await this.simulate({ ...job, islands: islands.slice(half) });
    return { sums: [...first.sums, ...second.sums], samples: [...first.samples, ...second.samples] };
  }

  async differentiate(job: Job): Promise<Rollout> {
    const planned = this.plan(job, this.packer.recording(job), true);
    const pullBack = async (seed: Float64Array): Promise<Float64Array> => {
      const { header, packed } = planned;
      const { weightCount } = this.program;
      const { memory } = this.hold();
      checkSeed(packed, seed);
      memory.write(header.seed, seed);
      memory.rewind();
      await this.execute(planned, "pullBack");
      return totalGradient(memory.doubles(header.gradients, packed.island_count * weightCount), weightCount);
    };
    return { ...(await this.rollOut(job, planned, "record")), pullBack };
  }

  close(): void {
    // Threads that are still at work would write into the next engine's job.
    if (!this.isBusy) this.held?.memory.release();
    this.held?.pool.release();
    this.held = undefined;
  }

  private hold(): NonNullable<WasmEngine["held"]> {
    this.held ??= { memory: new SharedMemory(), pool: new Threads() };
    return this.held;
  }

  private plan({ binding: { domainSizes } }: Job, packed: PackedJob, differentiates: boolean): PlannedJob {
    const { program, print } = this;
    const { span } = packed;
    this.hold().pool.start(packed.threads);
    const module = memo(this.modules, `${span} ${domainSizes}`, () =>
      buildModule(program, { span, domainSizes }, print),
    );
    const plan = planMemory(program, module, packed, differentiates);
    const threads = Math.min(packed.threads, Math.floor((this.mostBytes - plan.sharedBytes) / plan.threadBytes));
    return { ...plan, packed, module, threads };
  }

  private async rollOut({ weights }: Job, planned: PlannedJob, pass: Pass): Promise<Records> {
    const { header, packed, sharedBytes, threadBytes, threads } = planned;
    if (threads < 1) {
      throw new LindcError(
        `There is not enough memory: this run needs ${gibibytes(sharedBytes + threadBytes)} even on one thread, and ` +
          `wasm has at most ${gibibytes(this.mostBytes)}. Use --backend native, or a smaller lattice or network.`,
      );
    }
    const { memory } = this.hold();
    memory.load(planned, packed, weights.subarray(0, this.program.weightCount), sharedBytes + threads * threadBytes);
    await this.execute(planned, pass);
    const sums = memory.doubles(header.sums, packed.island_count * packed.sum_count);
    return recordsOf(packed, sums, memory.floats(header.samples, packed.island_count * packed.sample_count));
  }

  private async execute({ module, sharedBytes, threadBytes, threads }: PlannedJob, pass: Pass): Promise<void> {
    const { memory, pool } = this.hold();
    const task = { module: module.compile(), memory: memory.memory, pass };
    this.isBusy = true;
    await pool.run(range(threads).map((n): Task => ({ ...task, frame: sharedBytes + n * threadBytes })));
    this.isBusy = false;
  }
}
