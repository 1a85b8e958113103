import type { Program } from "../../../core/kernel.ts";
import { largest } from "../../numerics/numbers.ts";
import type { Engine, Job, Records, Rollout } from "../engine.ts";
import type { TapeSection } from "./backward.ts";
import { Batch, type Move, movesOf, tensorsOf } from "./batch.ts";
import type { Device, TfjsBackend } from "./device.ts";
import { cutIntoBatches, footprintOf, gradientBytes, sectionLength } from "./footprint.ts";
import { runForward } from "./forward.ts";
import type { KernelFunction } from "./frame.ts";
import { DeviceInputs } from "./inputs.ts";
import { tf } from "./ops.ts";
import { Session, type Traffic } from "./session.ts";

const joined = (records: readonly Records[]): Records => ({
  sums: records.flatMap(({ sums }) => sums),
  samples: records.flatMap(({ samples }) => samples),
});

function discard(sections: TapeSection[]): void {
  for (const { start } of sections.splice(0)) tf.dispose(tensorsOf(start));
}

/** Runs a program's generated kernels on a tfjs back end. */
export class TfjsEngine implements Engine {
  readonly backend: TfjsBackend;
  readonly threads = 1;
  readonly traffic: Readonly<Traffic>;
  private readonly session: Session;
  /** The saved states of each batch of the last rollout; none for the batches that the budget had no room for. */
  private saved: TapeSection[][] = [];
  /** Set once a gradient has met an infinity: see gradients.ts. */
  private guarded = false;

  constructor(
    private readonly device: Device,
    private readonly program: Program,
    private readonly kernels: readonly KernelFunction[],
  ) {
    this.backend = device.backend;
    this.session = new Session(device);
    this.traffic = this.session.traffic;
  }

  islandsToFill({ binding, slots }: Omit<Job, "islands">): number {
    const { busyValues = 0, memoryBudget } = this.device;
    const forSpeed = busyValues / largest(binding.domainSizes, 1);
    return Math.max(
      1,
      Math.floor(Math.min(forSpeed, memoryBudget / footprintOf(this.program, binding).working) / slots),
    );
  }

  async simulate(job: Job): Promise<Records> {
    this.forget();
    const moves = movesOf(job.instructions);
    const batches = cutIntoBatches(this.device, job, footprintOf(this.program, job.binding).working);
    return joined(await this.eachBatch(job, batches, (batch) => runForward(this.session, batch, moves)));
  }

  async differentiate(job: Job): Promise<Rollout> {
    this.forget();
    const moves = movesOf(job.instructions);
    const footprint = footprintOf(this.program, job.binding);
    const length = sectionLength(footprint, moves.length);
    const batches = cutIntoBatches(this.device, job, gradientBytes(footprint, moves.length));
    const saved = batches.map((): TapeSection[] => []);
    this.saved = saved;
    let room = this.device.memoryBudget;
    const records = await this.eachBatch(job, batches, (batch, number) => {
      room -= Math.ceil(moves.length / length) * footprint.state * batch.islands.length * job.slots;
      return room < 0 ? runForward(this.session, batch, moves) : this.record(batch, moves, length, saved[number]);
    });
    const pullBack = async (seed: Float64Array): Promise<Float64Array> => {
      const parts = await this.eachBatch(job, batches, async (batch, number) => {
        if (saved[number].length === 0) await this.record(batch, moves, length, saved[number]);
        return this.pullBack(batch, saved[number], seed).finally(() => discard(saved[number]));
      });
      return job.weights.map((_, k) => parts.reduce((sum, part) => sum + part[k], 0));
    };
    return { ...joined(records), pullBack };
  }

  close(): void {
    this.forget();
    this.session.close();
  }

  private forget(): void {
    this.saved.forEach(discard);
  }

  private async eachBatch<Result>(
    job: Job,
    batches: readonly Job["islands"][],
    action: (batch: Batch, number: number) => Promise<Result>,
  ): Promise<Result[]> {
    const results: Result[] = [];
    const inputs = this.session.work(() => new DeviceInputs(this.program, job));
    try {
      for (const [number, islands] of batches.entries()) {
        const batch = this.session.work(() => new Batch(this.device, this.kernels, inputs, islands));
        results.push(await action(batch, number).finally(() => batch.dispose()));
      }
    } finally {
      inputs.dispose();
    }
    return results;
  }

  /** Runs forward, and saves the state at the start of each section. */
  private record(batch: Batch, moves: readonly Move[], length: number, sections: TapeSection[]): Promise<Records> {
    return runForward(this.session, batch, moves, (move) => {
      if (move % length === 0) sections.push({ start: batch.snapshot(), moves: moves.slice(move, move + length) });
    });
  }

  private async pullBack(batch: Batch, sections: readonly TapeSection[], seed: Float64Array): Promise<Float64Array> {
    const { BackwardPass } = await import("./backward.ts");
    const gradient = await new BackwardPass(this.session, batch, seed, this.guarded).run(sections);
    if (this.guarded || gradient.every(Number.isFinite)) return gradient;
    this.guarded = true;
    return this.pullBack(batch, sections, seed);
  }
}
