import type { Program } from "../../../core/kernel.ts";
import { resamplingOffset } from "../../numerics/random.ts";
import type { Instruction, Island, Job, RunInstruction } from "../engine.ts";
import { runStatements } from "./statements.ts";

/** The parent of each slot under systematic resampling. A slot of no importance is never a parent. */
function systematicParents(importance: Float64Array, mean: number, offset: number): number[] {
  const last = importance.findLastIndex((q) => q > 0);
  let parent = 0;
  let running = importance[0];
  return Array.from(importance, (_, slot) => {
    while (parent < last && running <= (slot + offset) * mean) running += importance[++parent];
    return parent;
  });
}

/** One island of a job, run from start to end. With a seed, it also keeps a tape and can be run backwards. */
export class IslandInterpreter {
  readonly sums: number[] = [];
  readonly samples: Float64Array[] = [];
  /** The two banks share all buffers but the state. */
  private readonly banks: readonly (readonly Float64Array[])[];
  private readonly states: readonly number[];
  private readonly gradient: Float64Array;
  private readonly tape: (() => void)[] = [];

  constructor(
    private readonly program: Program,
    private readonly job: Job,
    private readonly island: Island,
    private readonly seed: Float64Array | null = null,
  ) {
    this.gradient = new Float64Array(program.weightCount);
    this.states = program.buffers.flatMap(({ role }, index) => (role === "state" ? [index] : []));
    const buffers = program.buffers.map(
      ({ domain, channels }) => new Float64Array(job.binding.domainSizes[domain] * channels * job.slots),
    );
    this.banks = [buffers, buffers.map((buffer, index) => (this.states.includes(index) ? buffer.slice() : buffer))];
    for (const instruction of job.instructions) this.execute(instruction);
  }

  /** The gradient of seed · sums. */
  pullBack(): Float64Array {
    for (const undo of this.tape.toReversed()) undo();
    return this.gradient;
  }

  private execute(instruction: Instruction): void {
    switch (instruction.kind) {
      case "run":
        for (let repeat = 0; repeat < instruction.repeats; repeat++) this.run(instruction, repeat);
        return;
      case "sum":
        this.sum(instruction.buffer);
        return;
      case "gram":
        this.gram(instruction.buffer);
        return;
      case "sample":
        this.samples.push(this.banks[0][instruction.buffer].slice());
        return;
      case "resample":
        this.resample(instruction);
    }
  }

  private run(run: RunInstruction, repeat: number): void {
    const { program, job, island, gradient } = this;
    const frame = { program, job, island, run, repeat, buffers: this.banks[run.bank], gradient };
    const { statements, adjoint } = program.kernels[run.kernel];
    if (this.seed !== null && adjoint !== null) {
      const buffers = frame.buffers.map((buffer, index) => (this.states.includes(index) ? buffer.slice() : buffer));
      this.tape.push(() => runStatements({ ...frame, buffers }, adjoint));
    }
    runStatements(frame, statements);
  }

  /** Tapes a step that hands the seed of the sums about to be appended to a buffer's adjoint. */
  private tapeSeed(buffer: number, apply: (adjoint: Float64Array, seed: Float64Array) => void): void {
    const { adjoint } = this.program.buffers[buffer];
    const seed = this.seed?.subarray(this.sums.length);
    if (seed !== undefined && adjoint !== null) this.tape.push(() => apply(this.banks[0][adjoint], seed));
  }

  private sum(buffer: number): void {
    const { slots } = this.job;
    const values = this.banks[0][buffer];
    this.tapeSeed(buffer, (adjoint, seed) => {
      for (let n = 0; n < adjoint.length; n++) adjoint[n] += seed[Math.floor(n / slots)];
    });
    for (let start = 0; start < values.length; start += slots) {
      this.sums.push(values.subarray(start, start + slots).reduce((total, value) => total + value, 0));
    }
  }

  private gram(buffer: number): void {
    const { slots } = this.job;
    const { channels } = this.program.buffers[buffer];
    const z = this.banks[0][buffer].slice();
    const eachProduct = (visit: (entry: number, left: number, right: number) => void): void => {
      for (let start = 0; start < z.length; start += channels * slots) {
        for (let entry = 0; entry < channels ** 2; entry++) {
          const [left, right] = [start + Math.floor(entry / channels) * slots, start + (entry % channels) * slots];
          for (let slot = 0; slot < slots; slot++) visit(entry, left + slot, right + slot);
        }
      }
    };
    this.tapeSeed(buffer, (adjoint, seed) =>
      eachProduct((entry, left, right) => {
        adjoint[left] += seed[entry] * z[right];
        adjoint[right] += seed[entry] * z[left];
      }),
    );
    const gram = new Float64Array(channels ** 2);
    eachProduct((entry, left, right) => {
      gram[entry] += z[left] * z[right];
    });
    for (const value of gram) this.sums.push(value);
  }

  private resample({ importance, logShare, round }: Instruction & { kind: "resample" }): void {
    const { slots, key } = this.job;
    const q = this.banks[0][importance];
    const mean = q.reduce((total, value) => total + value, 0) / slots;
    if (mean === 0) return;
    const parents = systematicParents(q, mean, resamplingOffset(key, this.island.number, round));
    const parentOf = (n: number): number => n - (n % slots) + parents[n % slots];
    for (const bank of this.banks) {
      for (const state of this.states) bank[state].set(bank[state].map((_, n, old) => old[parentOf(n)]));
      for (const [slot, parent] of parents.entries()) bank[logShare][slot] += Math.log(mean / q[parent]);
    }
    if (this.seed === null) return;
    this.tape.push(() => {
      for (const state of this.states) {
        const { adjoint } = this.program.buffers[state];
        if (adjoint === null) continue;
        const values = this.banks[0][adjoint];
        const ofChildren = values.slice();
        values.fill(0);
        for (let n = 0; n < values.length; n++) values[parentOf(n)] += ofChildren[n];
      }
    });
  }
}
