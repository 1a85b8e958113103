import type { KernelConstants } from "../../core/constants.ts";
import { memo } from "../../core/memo.ts";
import type { Part } from "../../core/recipe.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import type { Bank, Binding, Instruction } from "../backends/engine.ts";
import type { CoarseTables, Inputs } from "../inputs/inputs.ts";
import type { Tick } from "../inputs/propagator.ts";
import { changingParts } from "../inputs/time-scales.ts";

/** Equal steps from `start` on; `firstStep` numbers the first of them, for the noise. */
export interface EqualSteps {
  readonly start: number;
  readonly dt: number;
  readonly firstStep: number;
}

const NO_ARGUMENTS: readonly number[] = [];

/** Writes a list of instructions, with the ticks that they use and the places of what they record. */
export class InstructionList {
  readonly instructions: Instruction[] = [];
  readonly changesInTime: boolean;
  sumCount = 0;
  sampleCount = 0;
  /** An operator that is observed may depend on time where the equations do not. */
  private readonly readsTime: boolean;
  private readonly ticks: Tick[] = [];
  private readonly tickOfStep = new Map<number, number>();
  /** A long list has many sums of each buffer. */
  private readonly sums = new Map<number, Instruction>();
  private rounds = 0;

  /** Times are given in the model's units, and the kernels see them in `timeUnit`. */
  constructor(
    private readonly inputs: Inputs,
    readonly timeUnit = 1,
  ) {
    this.changesInTime = changingParts(inputs.lowered.recipe).length > 0;
    const { tables, relations } = inputs.lowered.recipe;
    const parts = [
      ...tables.flatMap((table) => ("parts" in table ? table.parts : [])),
      ...relations.flatMap((relation): readonly Part[] => ("links" in relation ? relation.links : [])),
    ];
    this.readsTime = parts.some(({ value }) => dependsOnTime(value));
  }

  /** Runs a kernel once, at an instant. */
  call(name: string, time: number, bank: Bank = 0, values = NO_ARGUMENTS): void {
    this.run(name, bank, { time, dt: 0 }, 0, 1, values);
  }

  /** Steps `from` up to `to` of a run of equal steps. Bank 1 counts in half steps. */
  advance({ start, dt, firstStep }: EqualSteps, from: number, to: number, bank: Bank = 0): void {
    const { gauge } = this.inputs.lowered.recipe;
    const parts = bank + 1;
    const hold = "refresh" in gauge && gauge.refresh > 1 ? gauge.refresh * parts : Number.POSITIVE_INFINITY;
    for (let done = from; done < to; ) {
      const step = firstStep * parts + done;
      const time = start + (done * dt) / parts;
      if (Number.isFinite(hold) && step % hold === 0) this.call("refresh", time, bank);
      const repeats = Math.min(to - done, hold - (step % hold));
      this.run("step", bank, { time, dt: dt / parts }, step, repeats, NO_ARGUMENTS);
      done += repeats;
    }
  }

  /** Returns where the sum starts in an island's sums. */
  sum(buffer: number): number {
    this.instructions.push(memo(this.sums, buffer, (): Instruction => ({ kind: "sum", buffer })));
    return this.reserve(this.lengthOf(buffer));
  }

  gram(buffer: number): number {
    this.instructions.push({ kind: "gram", buffer });
    return this.reserve(this.inputs.lowered.program.buffers[buffer].channels ** 2);
  }

  /** Returns where the sample starts in an island's samples, in units of its slots. */
  sample(buffer: number): number {
    this.instructions.push({ kind: "sample", buffer });
    this.sampleCount += this.lengthOf(buffer);
    return this.sampleCount - this.lengthOf(buffer);
  }

  resample(): void {
    const { importance, logShare } = this.inputs.lowered.recipe;
    this.instructions.push({ kind: "resample", importance, logShare, round: this.rounds++ });
  }

  bind(constants: KernelConstants, coarse?: CoarseTables): Binding {
    return this.inputs.bind(this.ticks, constants, this.timeUnit, coarse);
  }

  private lengthOf(buffer: number): number {
    const { domain, channels } = this.inputs.lowered.program.buffers[buffer];
    return this.inputs.domainSizes[domain] * channels;
  }

  private reserve(length: number): number {
    this.sumCount += length;
    return this.sumCount - length;
  }

  private run(name: string, bank: Bank, run: Tick, step: number, repeats: number, values: readonly number[]): void {
    const kernel = this.inputs.lowered.program.kernels.findIndex((candidate) => candidate.name === name);
    const tickStride = this.changesInTime ? 1 : 0;
    const halved = bank === 1 && run.dt > 0;
    const [tick, time, dt] = [this.tickFor(run, repeats), run.time / this.timeUnit, run.dt / this.timeUnit];
    this.instructions.push({
      kind: "run",
      kernel,
      bank,
      repeats,
      step,
      halved,
      time,
      dt,
      tick,
      tickStride,
      arguments: values,
    });
  }

  /** Constant coefficients need one tick for each size of step; others need one for each step. */
  private tickFor({ time, dt }: Tick, repeats: number): number {
    if (!this.changesInTime && !(this.readsTime && dt === 0)) {
      return memo(this.tickOfStep, dt, () => this.ticks.push({ time, dt }) - 1);
    }
    for (let repeat = 0; repeat < repeats; repeat++) this.ticks.push({ time: time + repeat * dt, dt });
    return this.ticks.length - repeats;
  }
}
