/** Fused WebGPU: one dispatch makes many steps, with their noise, network and sums, or with their adjoints. */

import type { Program } from "../../../core/kernel.ts";
import type { Engine, Job, Records, Rollout } from "../engine.ts";
import { DeviceFailure, type Gpu, Traffic } from "./gpu.ts";
import { shapeOf } from "./layout.ts";
import { type Budget, type PrintedKernels, Runner } from "./runner.ts";
import { Pace, SLICE_MILLISECONDS } from "./slices.ts";

export interface WebGpuOptions extends Partial<Budget> {
  readonly onNotice?: (message: string) => void;
}

const MEMORY_BYTES = 512 * 2 ** 20;
/** The largest GPUs hold about 2^18 threads at once, and are busy with half of that. */
const TRAJECTORIES_TO_FILL = { alone: 2 ** 17, inTeams: 2 ** 16 };
/** Each new device gets half the memory of the one before, and slices half as long. */
const MOST_NEW_DEVICES = 3;

export class WebGpuEngine implements Engine {
  readonly backend = "webgpu";
  readonly threads = 1;
  private failures = 0;
  private isClosed = false;

  constructor(
    private readonly program: Program,
    private runner: Runner,
    private readonly reopen: (failures: number) => Promise<Runner>,
    private readonly onNotice: WebGpuOptions["onNotice"],
  ) {}

  get gpu(): Gpu {
    return this.runner.gpu;
  }

  get traffic(): Traffic {
    return this.gpu.traffic;
  }

  islandsToFill(job: Omit<Job, "islands">): number {
    const trajectories = TRAJECTORIES_TO_FILL[shapeOf(this.program).team > 1 ? "inTeams" : "alone"];
    return Math.min(Math.ceil(trajectories / job.slots), this.runner.largestBatch(job));
  }

  simulate(job: Job): Promise<Records> {
    return this.withRecovery((runner) => runner.forward(job, false));
  }

  async differentiate(given: Job): Promise<Rollout> {
    const job = { ...given, weights: given.weights.slice() };
    return {
      ...(await this.withRecovery((runner) => runner.forward(job, true))),
      pullBack: (seed) => this.withRecovery((runner) => runner.backward(job, seed)),
    };
  }

  close(): void {
    this.isClosed = true;
    this.gpu.device.destroy();
  }

  /** A job holds all that its result depends on, so a new device can do it again from the start. */
  private async withRecovery<Done>(work: (runner: Runner) => Promise<Done>): Promise<Done> {
    for (;;) {
      try {
        return await this.gpu.guarded(() => work(this.runner));
      } catch (error) {
        if (!(error instanceof DeviceFailure) || this.isClosed || this.failures === MOST_NEW_DEVICES) throw error;
        this.gpu.device.destroy();
        this.runner = await this.reopen(++this.failures).catch(() => Promise.reject(error));
        this.onNotice?.(`${error.problem}. It has been opened again, and goes on in smaller pieces.`);
      }
    }
  }
}

export async function openWebGpu(
  program: Program,
  kernels: PrintedKernels,
  { memoryBytes = MEMORY_BYTES, pace, onNotice }: WebGpuOptions = {},
): Promise<WebGpuEngine> {
  const traffic = new Traffic();
  const open = (failures: number): Promise<Runner> => {
    const share = 2 ** -failures;
    const budget = { memoryBytes: share * memoryBytes, pace: pace ?? new Pace(share * SLICE_MILLISECONDS) };
    return Runner.open(program, kernels, budget, traffic);
  };
  return new WebGpuEngine(program, await open(0), open, onNotice);
}
