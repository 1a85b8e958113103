/** Noise from TensorFlow's own operations on uint32, a type that tfjs lacks. TensorFlow adds int32 on the host. */
import { memo } from "../../../core/memo.ts";
import { clamp, range } from "../../numerics/numbers.ts";
import { BRIDGE } from "../../numerics/random.ts";
import type { Draw } from "./device.ts";
import { tf } from "./ops.ts";
import { threefryOf } from "./threefry.ts";

/** From TensorFlow's types.proto. */
const [FLOAT, INT32, UINT32] = [1, 3, 22];

/** A tensor that only the native binding knows. */
interface Handle {
  readonly id: number;
}

/** The part of tfjs-node's back end that is used here. */
export interface NodeBackend {
  readonly isUsingGpuDevice: boolean;
  readonly binding: {
    readonly TF_ATTR_TYPE: number;
    createTensor(shape: number[], type: number, values: Int32Array): number;
    executeOp(name: string, attributes: object[], inputs: number[], outputs: number): Handle[];
    deleteTensor(id: number): void;
  };
  getInputTensorIds(tensors: tf.Tensor[]): number[];
  createOutputTensor(handle: Handle): tf.Tensor;
}

/** The draws of some steps in a row, as [half][step]. */
interface Block extends Pick<Draw, "key" | "trajectories"> {
  readonly first: number;
  readonly halves: tf.Tensor[][];
}

const MOST_STEPS = 64;
/** Pairs in the blocks of all streams together. A draw holds about eight words a pair while it is made. */
const MOST_PAIRS = 2 ** 24;
/** No word of Threefry's state is read more than this many operations after it was made. */
const LIFETIME = 8;

/** A draw takes about a hundred operations whatever its size, so many steps are drawn at once. */
export class TensorFlowNoise {
  private readonly blocks = new Map<string, Block>();
  private readonly literals = new Map<number, number>();

  constructor(private readonly backend: NodeBackend) {}

  draw(draw: Draw): tf.Tensor[] {
    const { kind, key, stream, streamCount, elements, trajectories, step } = draw;
    const count = clamp(Math.floor(MOST_PAIRS / (streamCount * elements * trajectories.size)), 1, MOST_STEPS);
    const first = step - (step % count);
    const name = [kind, stream, elements, step >= BRIDGE].join();
    let block = this.blocks.get(name);
    if (block?.first !== first || block.key !== key || block.trajectories !== trajectories) {
      tf.dispose(block?.halves);
      const halves = tf.tidy(() => this.pairs(draw, first, count).map((half) => tf.unstack(half).map(tf.keep)));
      block = { key, trajectories, first, halves };
      this.blocks.set(name, block);
    }
    return block.halves.map((steps) => steps[step - first]);
  }

  dispose(): void {
    for (const { halves } of this.blocks.values()) tf.dispose(halves);
    for (const id of this.literals.values()) this.backend.binding.deleteTensor(id);
    this.blocks.clear();
    this.literals.clear();
  }

  /** Two tensors of [steps, elements, trajectories]. */
  private pairs(draw: Draw, first: number, count: number): tf.Tensor[] {
    const [u, v] = this.uniformPairs(draw, first, count);
    if (draw.kind === "uniform") return [u, v];
    const radius = tf.sqrt(tf.mul(tf.log(u), -2));
    const angle = tf.mul(tf.sub(v, 0.5), 2 * Math.PI);
    return [tf.mul(radius, tf.cos(angle)), tf.mul(radius, tf.sin(angle))];
  }

  private execute(name: string, types: Record<string, number>, inputs: number[]): Handle {
    const { binding } = this.backend;
    const attributes = Object.entries(types).map(([name, value]) => ({ name, type: binding.TF_ATTR_TYPE, value }));
    return binding.executeOp(name, attributes, inputs, 1)[0];
  }

  private toWords(id: number): number {
    return this.execute("Bitcast", { T: INT32, type: UINT32 }, [id]).id;
  }

  private upload(shape: number[], values: readonly number[]): number {
    const { binding } = this.backend;
    const onHost = binding.createTensor(shape, INT32, Int32Array.from(values));
    try {
      return this.toWords(onHost);
    } finally {
      binding.deleteTensor(onHost);
    }
  }

  private uniformPairs({ key, stream, streamCount, elements, trajectories }: Draw, first: number, count: number) {
    const { backend } = this;
    const [small, large]: number[][] = [[], []];
    const temporary = (id: number): number => small[small.push(id) - 1];
    const numbers = this.toWords(backend.getInputTensorIds([trajectories])[0]);
    large.push(numbers);
    // What depends on the trajectories is large, and is freed as soon as it can be.
    const onWords = (name: string) => (x: number, y: number) => {
      const { id } = this.execute(name, { T: UINT32 }, [x, y]);
      (large.includes(x) || large.includes(y) ? large : small).push(id);
      for (const old of large.splice(0, large.length - LIFETIME)) backend.binding.deleteTensor(old);
      return id;
    };
    const [add, or, xor, left, right] = ["AddV2", "BitwiseOr", "BitwiseXor", "LeftShift", "RightShift"].map(onWords);
    const literal = (value: number): number => memo(this.literals, value, () => this.upload([], [value]));
    const rotate = (x: number, turn: number): number => or(left(x, literal(turn)), right(x, literal(32 - turn)));
    try {
      const sources = range(elements).map((element) => element * streamCount + stream);
      const steps = range(count).map((k) => first + k);
      const keys = [this.upload([], [key]), this.upload([elements, 1], sources)].map(temporary);
      return threefryOf({ literal, add, xor, rotate }, keys, [numbers, temporary(this.upload([count, 1, 1], steps))])
        .map((bits) => this.execute("Cast", { SrcT: UINT32, DstT: FLOAT }, [right(bits, literal(1))]))
        .map((whole) => tf.mul(tf.add(backend.createOutputTensor(whole), 0.5), 2 ** -31));
    } finally {
      for (const id of [...small, ...large]) backend.binding.deleteTensor(id);
    }
  }
}
