/** Runs one program's jobs on one device, in batches of islands that fit its memory. */

import type { Program } from "../../../core/kernel.ts";
import { range } from "../../numerics/numbers.ts";
import type { Job, Records } from "../engine.ts";
import { completeBinding } from "../transpose.ts";
import { type Commands, commandsFor } from "./commands.ts";
import { type Gpu, openGpu, type Traffic } from "./gpu.ts";
import { islandShader, WORKERS } from "./island-shaders.ts";
import { type Header, layOut, type MemoryRows, packBinding, shapeOf, type WorkgroupShape } from "./layout.ts";
import { kernelShader } from "./shaders.ts";
import { type Pace, slicesOf } from "./slices.ts";

export interface PrintedKernels {
  readonly source: string;
  readonly storedScratch: ReadonlySet<number>;
}

export interface Budget {
  /** Islands are run in batches that fit this, and a tape that would not gives way to checkpoints. An island is never cut. */
  readonly memoryBytes: number;
  readonly pace: Pick<Pace, "budget" | "observe">;
}

const ISLAND_ENTRIES = ["resample", "pullBackResampling", "collect", "collectGradient"] as const;
type Entry = "advance" | (typeof ISLAND_ENTRIES)[number];

/** A job's binding and instructions, as they now are on the device. */
interface Loaded extends Pick<Job, "binding" | "instructions"> {
  readonly tapeRows: number | null;
  readonly rows: MemoryRows;
  readonly commands: Commands;
}

/** The most operations in one kernel run over a batch, which cannot be sliced: under a second on an integrated GPU. */
const HEAVIEST_MOVE = 2 ** 33;
/** With fewer threads than this, even a small GPU is partly idle and takes no less time. */
const FEWEST_BUSY_THREADS = 2 ** 14;
/** The share of the memory that a whole tape may take. */
const TAPE_SHARE = 0.75;

export class Runner {
  private readonly shape: WorkgroupShape;
  private loaded: Loaded | null = null;
  /** The job whose whole forward pass is in memory, ready to be run backwards. */
  private recorded: Job | null = null;

  private constructor(
    readonly gpu: Gpu,
    private readonly program: Program,
    private readonly storedScratch: ReadonlySet<number>,
    private readonly pipelines: Readonly<Record<string, GPUComputePipeline>>,
    private readonly budget: Budget,
  ) {
    this.shape = shapeOf(program);
  }

  static async open(program: Program, kernels: PrintedKernels, budget: Budget, traffic: Traffic): Promise<Runner> {
    const gpu = await openGpu(traffic);
    const shape = shapeOf(program);
    try {
      const pipelines = await gpu.guarded(async () => ({
        ...gpu.compile(kernelShader(program, shape, kernels.source), ["advance"]),
        ...gpu.compile(islandShader(shape), ISLAND_ENTRIES),
      }));
      return new Runner(gpu, program, kernels.storedScratch, pipelines, budget);
    } catch (error) {
      gpu.device.destroy();
      throw error;
    }
  }

  /** How many islands of a simulation go into one dispatch at most. */
  largestBatch(job: Omit<Job, "islands">): number {
    return this.batchSize(job.slots, this.prepare(job, null));
  }

  async forward(job: Job, hasTape: boolean): Promise<Records> {
    const loaded = this.load(job, hasTape);
    const { sumCount } = loaded.commands;
    const batches = this.batchesOf(job, loaded);
    const records: Float32Array[] = [];
    this.recorded = null;
    this.gpu.upload("weights", Float32Array.from(job.weights));
    for (const batch of batches) {
      await this.runForward(batch, loaded);
      records.push(...(await this.collect(batch, loaded)));
    }
    if (hasTape && batches.length === 1) this.recorded = job;
    return {
      sums: records.map((record) => Float64Array.from(record.subarray(0, sumCount))),
      samples: records.map((record) => record.slice(sumCount)),
    };
  }

  /** A forward pass that is no longer in memory is run again. */
  async backward(job: Job, seed: Float64Array): Promise<Float64Array> {
    const { gpu } = this;
    const { weightCount } = this.program;
    const loaded = this.load(job, true);
    const { list, backwardStart, sumCount } = loaded.commands;
    if (seed.length !== sumCount) throw new RangeError("the seed must have one value for each sum");
    const isRecorded = this.recorded === job;
    this.recorded = null;
    gpu.upload("weights", Float32Array.from([...job.weights.subarray(0, weightCount), ...seed]));
    gpu.clear("records", 4 * weightCount);
    for (const batch of this.batchesOf(job, loaded)) {
      const header = this.headerOf(batch, loaded);
      if (!isRecorded) await this.runForward(batch, loaded);
      gpu.clear("partials", 4 * weightCount * header.groups);
      await this.runCommands(batch, loaded, [backwardStart, list.length]);
      this.dispatch("collectGradient", Math.ceil(weightCount / WORKERS), header);
    }
    return Float64Array.from(await gpu.read("records", 4 * weightCount));
  }

  private prepare({ binding, instructions }: Pick<Job, "binding" | "instructions">, tapeRows: number | null): Loaded {
    const { program, loaded } = this;
    if (loaded?.binding === binding && loaded.instructions === instructions && loaded.tapeRows === tapeRows) {
      return loaded;
    }
    const rows = layOut(program, this.storedScratch, { binding, instructions }, tapeRows);
    const commands = commandsFor(program, completeBinding(program, binding), rows, tapeRows !== null);
    return { binding, instructions, tapeRows, rows, commands };
  }

  private load(job: Job, hasTape: boolean): Loaded {
    const { gpu, program } = this;
    const tapeBytes = TAPE_SHARE * Math.min(this.budget.memoryBytes, gpu.largestBuffer);
    const loaded = this.prepare(job, hasTape ? tapeBytes / (4 * job.slots * job.islands.length) : null);
    if (loaded === this.loaded) return loaded;
    this.loaded = null;
    const { integers, coefficients } = packBinding(program, completeBinding(program, job.binding), loaded.rows);
    gpu.upload("integers", integers);
    gpu.upload("coefficients", coefficients);
    gpu.upload("commands", loaded.commands.words);
    this.loaded = loaded;
    return loaded;
  }

  /** What one island takes of each buffer. */
  private bytesOf(slots: number, { rows, tapeRows, commands: { sumCount, sampleCount } }: Loaded) {
    const gradient = tapeRows === null ? 0 : this.program.weightCount;
    return {
      memory: 4 * rows.rows * slots,
      partials: (4 * Math.max(sumCount, gradient) * slots) / this.shape.lanes,
      records: 4 * (sumCount + sampleCount * slots),
    };
  }

  private batchSize(slots: number, loaded: Loaded): number {
    const { memory, partials, records } = this.bytesOf(slots, loaded);
    const heaviest = loaded.commands.list.reduce((most, { cost }) => Math.max(most, cost), 1);
    const fitting = Math.min(
      this.budget.memoryBytes / (memory + partials + 2 * records),
      this.gpu.largestBuffer / Math.max(memory, partials, records),
      (this.gpu.device.limits.maxComputeWorkgroupsPerDimension * this.shape.lanes) / slots,
      HEAVIEST_MOVE / (heaviest * slots),
    );
    return Math.max(1, Math.floor(fitting));
  }

  /** As even as can be, since a batch that is left over would leave the device idle. */
  private batchesOf(job: Job, loaded: Loaded): Job[] {
    const count = Math.ceil(job.islands.length / this.batchSize(job.slots, loaded));
    const start = (n: number): number => Math.ceil((n * job.islands.length) / count);
    return range(count).map((n) => ({ ...job, islands: job.islands.slice(start(n), start(n + 1)) }));
  }

  private headerOf({ key, slots, islands }: Job, loaded: Loaded): Header {
    return {
      ...loaded.rows,
      ...{ key, slots, sumCount: loaded.commands.sumCount, weightCount: this.program.weightCount },
      ...{ firstCommand: 0, endCommand: 0, firstMove: 0, endMove: 0 },
      recordLength: this.bytesOf(slots, loaded).records / 4,
      groups: (islands.length * slots) / this.shape.lanes,
    };
  }

  private dispatch(entry: Entry, workgroups: number, header: Header): void {
    this.gpu.dispatch(this.pipelines[entry], workgroups, header);
  }

  private async runForward(batch: Job, loaded: Loaded): Promise<void> {
    const { gpu } = this;
    const { islands, slots } = batch;
    const bytes = this.bytesOf(slots, loaded);
    gpu.clear("memory", islands.length * bytes.memory);
    gpu.reserve("partials", islands.length * bytes.partials);
    if (loaded.commands.sampleCount > 0) gpu.reserve("records", islands.length * bytes.records);
    gpu.upload("islands", Uint32Array.from(islands.flatMap(({ number, filled }) => [number, filled])));
    await this.runCommands(batch, loaded, [0, loaded.commands.backwardStart]);
  }

  private async runCommands(batch: Job, loaded: Loaded, stretch: readonly number[]): Promise<void> {
    const { gpu } = this;
    const { pace } = this.budget;
    const header = this.headerOf(batch, loaded);
    const trajectories = batch.islands.length * batch.slots;
    const width = Math.max(trajectories, gpu.dawn.isSoftware ? 0 : FEWEST_BUSY_THREADS / this.shape.team);
    gpu.traffic.widest = Math.max(gpu.traffic.widest, trajectories);
    let [queued, since] = [0, performance.now()];
    for (const slice of slicesOf(loaded.commands.list, () => pace.budget / width, stretch)) {
      const workgroups = slice.entry === "advance" ? header.groups : batch.islands.length;
      this.dispatch(slice.entry, workgroups, { ...header, ...slice });
      queued += slice.cost * width;
      if (queued < pace.budget / 2) continue;
      await gpu.idle();
      pace.observe(queued, performance.now() - since);
      [queued, since] = [0, performance.now()];
    }
  }

  /** Gives each island's sums followed by its samples. */
  private async collect(batch: Job, loaded: Loaded): Promise<Float32Array[]> {
    const header = this.headerOf(batch, loaded);
    const [count, length] = [batch.islands.length, header.recordLength];
    this.gpu.reserve("records", 4 * count * length);
    this.dispatch("collect", count, header);
    const values = await this.gpu.read("records", 4 * count * length);
    return range(count).map((n) => values.subarray(n * length, (n + 1) * length));
  }
}
