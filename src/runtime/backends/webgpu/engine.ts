/** Fused WebGPU: one dispatch makes many steps, with their noise, network and sums. It only simulates. */

import { LindcError } from "../../../core/errors.ts";
import type { Program } from "../../../core/kernel.ts";
import type { Engine, Job, Records } from "../engine.ts";
import { type Gpu, openGpu } from "./gpu.ts";
import {
  type Commands,
  layOut,
  type MemoryRows,
  packBinding,
  packInstructions,
  shapeOf,
  type WorkgroupShape,
} from "./layout.ts";
import { islandShader, kernelShader } from "./shaders.ts";
import { Pace, slicesOf } from "./slices.ts";

export interface PrintedKernels {
  readonly source: string;
  readonly storedScratch: ReadonlySet<number>;
}

export interface WebGpuOptions {
  /** Islands are run in batches that fit this. An island is never cut. */
  readonly memoryBytes?: number;
  readonly pace?: Pace;
}

type Pipelines = Readonly<Record<"advance" | "resample" | "collect", GPUComputePipeline>>;

/** A job's binding and instructions, as they now are on the device. */
interface Loaded extends Pick<Job, "binding" | "instructions"> {
  readonly rows: MemoryRows;
  readonly commands: Commands;
}

const MEMORY_BYTES = 512 * 2 ** 20;
/** The most operations in one kernel run over a batch, which cannot be sliced: under a second on an integrated GPU. */
const HEAVIEST_MOVE = 2 ** 33;
/** With fewer threads than this, a GPU is partly idle and takes no less time. */
const THREADS_TO_FILL = 2 ** 14;

export class WebGpuEngine implements Engine {
  readonly backend = "webgpu";
  readonly threads = 1;
  private readonly shape: WorkgroupShape;
  private readonly pace: Pace;
  private loaded: Loaded | null = null;

  constructor(
    readonly gpu: Gpu,
    private readonly program: Program,
    private readonly storedScratch: ReadonlySet<number>,
    private readonly pipelines: Pipelines,
    private readonly options: WebGpuOptions,
  ) {
    this.shape = shapeOf(program);
    this.pace = options.pace ?? new Pace();
  }

  get traffic(): Gpu["traffic"] {
    return this.gpu.traffic;
  }

  simulate(job: Job): Promise<Records> {
    return this.gpu.guarded(async () => {
      const loaded = this.load(job);
      const { sumCount } = loaded.commands;
      const size = this.batchSize(job.slots, loaded);
      const records: Float32Array[] = [];
      this.gpu.upload("weights", Float32Array.from(job.weights));
      for (let first = 0; first < job.islands.length; first += size) {
        records.push(...(await this.runBatch({ ...job, islands: job.islands.slice(first, first + size) }, loaded)));
      }
      return {
        sums: records.map((record) => Float64Array.from(record.subarray(0, sumCount))),
        samples: records.map((record) => record.slice(sumCount)),
      };
    });
  }

  async differentiate(): Promise<never> {
    throw new LindcError("The webgpu back end only simulates. Train with --backend native or tfjs-webgpu.");
  }

  close(): void {
    this.gpu.device.destroy();
  }

  private load(job: Job): Loaded {
    const { binding, instructions } = job;
    if (this.loaded?.binding === binding && this.loaded.instructions === instructions) return this.loaded;
    this.loaded = null;
    const rows = layOut(this.program, this.storedScratch, job);
    const commands = packInstructions(this.program, job, rows);
    const { integers, coefficients } = packBinding(this.program, binding, rows);
    this.gpu.upload("integers", integers);
    this.gpu.upload("coefficients", coefficients);
    this.gpu.upload("commands", commands.words);
    this.loaded = { binding, instructions, rows, commands };
    return this.loaded;
  }

  /** What one island takes of each buffer. */
  private bytesOf(slots: number, { rows, commands: { sumCount, sampleCount } }: Loaded) {
    return {
      memory: 4 * rows.rows * slots,
      partials: (4 * sumCount * slots) / this.shape.lanes,
      records: 4 * (sumCount + sampleCount * slots),
    };
  }

  private batchSize(slots: number, loaded: Loaded): number {
    const { memory, partials, records } = this.bytesOf(slots, loaded);
    const heaviest = loaded.commands.list.reduce((most, { cost }) => Math.max(most, cost), 1);
    const fitting = Math.min(
      (this.options.memoryBytes ?? MEMORY_BYTES) / (memory + partials + 2 * records),
      this.gpu.largestBuffer / Math.max(memory, partials, records),
      (this.gpu.device.limits.maxComputeWorkgroupsPerDimension * this.shape.lanes) / slots,
      HEAVIEST_MOVE / (heaviest * slots),
    );
    return Math.max(1, Math.floor(fitting));
  }

  /** Gives each island's sums followed by its samples. */
  private async runBatch({ islands, slots, key }: Job, loaded: Loaded): Promise<Float32Array[]> {
    const { gpu, pace, shape, pipelines } = this;
    const { rows, commands } = loaded;
    const bytes = this.bytesOf(slots, loaded);
    gpu.clear("memory", islands.length * bytes.memory);
    gpu.reserve("partials", islands.length * bytes.partials);
    gpu.reserve("records", islands.length * bytes.records);
    gpu.upload("islands", Uint32Array.from(islands.flatMap(({ number, filled }) => [number, filled])));

    const recordLength = bytes.records / 4;
    const header = { ...rows, key, slots, sumCount: commands.sumCount, recordLength };
    const trajectories = islands.length * slots;
    const workgroups = { advance: trajectories / shape.lanes, resample: islands.length };
    const width = Math.max(trajectories, gpu.dawn.isSoftware ? 0 : THREADS_TO_FILL / shape.team);
    let [queued, since] = [0, performance.now()];
    for (const slice of slicesOf(commands.list, () => pace.budget / width)) {
      gpu.dispatch(pipelines[slice.entry], workgroups[slice.entry], { ...header, ...slice });
      queued += slice.cost * width;
      if (queued < pace.budget / 2) continue;
      await gpu.idle();
      pace.observe(queued, performance.now() - since);
      [queued, since] = [0, performance.now()];
    }
    gpu.dispatch(pipelines.collect, islands.length, {
      ...header,
      firstCommand: 0,
      endCommand: 0,
      firstMove: 0,
      endMove: 0,
    });
    const values = await gpu.read("records", islands.length * bytes.records);
    return islands.map((_, n) => values.subarray(n * recordLength, (n + 1) * recordLength));
  }
}

export async function openWebGpu(
  program: Program,
  kernels: PrintedKernels,
  options: WebGpuOptions = {},
): Promise<WebGpuEngine> {
  const gpu = await openGpu();
  const shape = shapeOf(program);
  try {
    const pipelines = await gpu.guarded(async () => ({
      advance: await gpu.compile(kernelShader(program, shape, kernels.source), "advance"),
      resample: await gpu.compile(islandShader(shape), "resample"),
      collect: await gpu.compile(islandShader(shape), "collect"),
    }));
    return new WebGpuEngine(gpu, program, kernels.storedScratch, pipelines, options);
  } catch (error) {
    gpu.device.destroy();
    throw error;
  }
}
