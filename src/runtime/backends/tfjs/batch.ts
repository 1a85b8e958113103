/** Runs instructions on some islands of a job, side by side. */

import { BRIDGE, resamplingOffset } from "../../numerics/random.ts";
import type { Bank, Instruction, Job, RunInstruction } from "../engine.ts";
import { ChannelStore, type Piece } from "./channels.ts";
import type { Device, Draw } from "./device.ts";
import type { Domain, Frame, KernelFunction } from "./frame.ts";
import { byName, type DenseWeights, type DeviceInputs } from "./inputs.ts";
import { constant, expand, onDevice, tf } from "./ops.ts";
import { chooseParents, inherit } from "./resample.ts";

type Reader = Exclude<Instruction, RunInstruction>;

/** One repeat of a kernel, and the instructions that read its outputs. */
export interface Move {
  readonly run: RunInstruction;
  readonly repeat: number;
  readonly readers: Reader[];
}

export function movesOf(instructions: readonly Instruction[]): Move[] {
  const moves: Move[] = [];
  for (const instruction of instructions) {
    if (instruction.kind !== "run") moves[moves.length - 1].readers.push(instruction);
    else
      for (let repeat = 0; repeat < instruction.repeats; repeat++)
        moves.push({ run: instruction, repeat, readers: [] });
  }
  return moves;
}

/** A part of the islands' records, as [islands, values]. The receiver disposes of it. */
export interface Reading {
  readonly kind: "sums" | "samples";
  readonly values: tf.Tensor;
}

/** The pieces of each state buffer of bank 0. */
export type SavedState = readonly (readonly Piece[])[];

export const tensorsOf = (snapshot: SavedState): tf.Tensor[] => snapshot.flat().map(({ tensor }) => tensor);

export class Batch {
  private readonly banks: readonly (readonly ChannelStore[])[];
  private readonly buffersByName: readonly Frame["buffers"][];
  private readonly trajectories: tf.Tensor;
  private readonly filled: tf.Tensor;
  /** For resampling: its rounds, their offsets as [round, island], and the whole numbers. */
  private readonly rounds: readonly number[];
  private readonly offsets: tf.Tensor;
  private readonly counting: tf.Tensor;

  constructor(
    private readonly device: Device,
    private readonly kernels: readonly KernelFunction[],
    readonly inputs: DeviceInputs,
    readonly islands: Job["islands"],
  ) {
    const { program, job, sizes } = inputs;
    const count = islands.length * job.slots;
    const [numbers, filled] = [new Int32Array(count), new Float32Array(count)];
    for (const [position, island] of islands.entries()) {
      const first = position * job.slots;
      for (let slot = 0; slot < job.slots; slot++) numbers[first + slot] = island.number * job.slots + slot;
      filled.fill(1, first, first + island.filled);
    }
    this.trajectories = tf.keep(tf.tensor1d(numbers, "int32"));
    this.filled = onDevice(tf.tensor(filled, [1, count]));
    this.rounds = job.instructions.flatMap((one) => (one.kind === "resample" ? one.round : []));
    const offsetsOf = (round: number) => islands.map(({ number }) => resamplingOffset(job.key, number, round));
    this.offsets = onDevice(tf.tensor((this.rounds.length > 0 ? this.rounds : [0]).map(offsetsOf)));
    this.counting = tf.keep(tf.range(0, Math.max(islands.length, job.slots)));
    this.banks = [0, 1].map(() => program.buffers.map((b) => new ChannelStore(b.channels, [sizes[b.domain], count])));
    this.buffersByName = this.banks.map((bank) => byName(program.buffers, bank));
  }

  perform(move: Move): Reading[] {
    const { run, repeat, readers } = move;
    const readings: Reading[] = [];
    this.inputs.seek(run.tick + repeat * run.tickStride);
    this.kernels[run.kernel](this.frameOf(move));
    this.clear(run.bank, "scratch");
    for (const reader of readers) {
      if (reader.kind === "resample") tf.tidy(() => this.resample(reader, run.bank));
      else readings.push(...this.read(reader, run.bank));
    }
    this.clear(run.bank, "output");
    for (const bank of this.banks) for (const buffer of bank) buffer.disposeOfReplaced();
    return readings;
  }

  /** The caller disposes of its tensors. */
  snapshot(): SavedState {
    return this.buffers(0, "state").map(({ pieces }) =>
      pieces.map(({ first, tensor }) => ({ first, tensor: tf.keep(tf.clone(tensor)) })),
    );
  }

  restore(snapshot: SavedState): void {
    for (const [number, buffer] of this.buffers(0, "state").entries()) buffer.restore(snapshot[number]);
  }

  dispose(): void {
    for (const buffer of this.banks.flat()) buffer.clear();
    tf.dispose([this.trajectories, this.filled, this.offsets, this.counting]);
  }

  private buffers(bank: Bank, role: string): ChannelStore[] {
    return this.banks[bank].filter((_, number) => this.inputs.program.buffers[number].role === role);
  }

  private clear(bank: Bank, role: string): void {
    for (const buffer of this.buffers(bank, role)) buffer.clear();
  }

  private frameOf(move: Move): Frame {
    const { run, repeat } = move;
    const { program, numbers, tables, links, layers } = this.inputs;
    const [first = 0, second = 0, third = 0, fourth = 0] = run.arguments;
    return {
      time: run.time + repeat * run.dt,
      dt: run.dt,
      args: [first, second, third, fourth],
      filled: this.filled,
      buffers: this.buffersByName[run.bank],
      numbers,
      tables,
      links,
      domains: Object.fromEntries(program.domains.map((name, number) => [name, this.domainOf(number, move)])),
      dense: (input: ChannelStore, output: ChannelStore, offset) => {
        const { matrix, bias } = layers.get(offset) as DenseWeights;
        const product = tf.matMul(matrix, tf.reshape(input.loadAll(), [input.channels, -1]));
        output.store(0, tf.reshape(tf.add(product, bias), [output.channels, ...output.shape]), output.channels);
      },
    };
  }

  private domainOf(domain: number, { run, repeat }: Move): Domain {
    const { program, job, sizes } = this.inputs;
    const { trajectories, device } = this;
    const shape = [sizes[domain], trajectories.size];
    const step = run.step + repeat;
    const draw = (kind: Draw["kind"], stream: number, step: number) =>
      device.draw({
        kind,
        key: job.key,
        stream,
        streamCount: program.streamCount,
        elements: shape[0],
        trajectories,
        step,
      }) as [tf.Tensor, tf.Tensor];
    return {
      uniform: (stream) => draw("uniform", stream, step),
      normal: (stream) => {
        if (!run.halved) return draw("normal", stream, step);
        const [whole, bridge] = [0, BRIDGE].map((offset) => draw("normal", stream, (step >>> 1) + offset));
        const halved = (half: 0 | 1) =>
          tf.mul((step % 2 === 0 ? tf.add : tf.sub)(whole[half], bridge[half]), Math.SQRT1_2);
        return [halved(0), halved(1)];
      },
      sum: (value) => {
        if (job.binding.domainSizes[domain] === 0) return tf.scalar(0);
        const units = typeof value === "number" ? [] : value.shape.slice(0, -2);
        return tf.sum(expand(value, [...units, ...shape]), units.length, true);
      },
      sumUnits: (value, width) =>
        typeof value !== "number" && value.rank === 3 ? tf.sum(value, 0) : tf.mul(value, width),
    };
  }

  private read({ kind, buffer }: Exclude<Reader, { kind: "resample" }>, bank: Bank): Reading[] {
    const { program, job } = this.inputs;
    const { channels, domain } = program.buffers[buffer];
    const elements = job.binding.domainSizes[domain];
    const islands = this.islands.length;
    if (elements === 0) return kind === "gram" ? [{ kind: "sums", values: expand(0, [islands, channels ** 2]) }] : [];
    const values = tf.tidy(() => {
      const z = tf.reshape(this.banks[bank][buffer].loadAll(), [channels, elements, islands, job.slots]);
      if (kind === "gram") return gram(z, program.blockSize);
      const arranged = kind === "sum" ? tf.transpose(tf.sum(z, 3)) : tf.transpose(z, [2, 1, 0, 3]);
      return tf.reshape(arranged, [islands, -1]);
    });
    return [{ kind: kind === "sample" ? "samples" : "sums", values }];
  }

  private resample({ importance, logShare, round }: Extract<Reader, { kind: "resample" }>, bank: Bank): void {
    const { slots } = this.inputs.job;
    const q = tf.reshape(constant(this.banks[bank][importance].load(0)), [-1, slots]);
    const chosen = chooseParents(q, tf.slice(this.offsets, this.rounds.indexOf(round), 1), this.counting);
    for (const twin of [0, 1] as const) {
      const state = this.buffers(twin, "state");
      if (twin !== bank && state.every(({ pieces }) => pieces.length === 0)) continue;
      for (const buffer of state) buffer.transform((values) => inherit(values, chosen.parents));
      this.banks[twin][logShare].add(0, chosen.logShare);
    }
  }
}

/** Σ z zᵀ for z of [channels, elements, islands, slots]. Products are summed in short runs, to limit the rounding of float32. */
function gram(z: tf.Tensor, run: number): tf.Tensor {
  const [channels, , islands] = z.shape;
  const byIsland = tf.reshape(tf.transpose(z, [2, 1, 3, 0]), [-1, run, channels]);
  return tf.sum(tf.reshape(tf.matMul(byIsland, byIsland, true, false), [islands, -1, channels * channels]), 1);
}
