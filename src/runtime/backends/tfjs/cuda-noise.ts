/** Noise from TensorFlow's own operations on uint32, a type that tfjs lacks. TensorFlow adds int32 on the host. */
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

function uniformPairs(
  backend: NodeBackend,
  { key, stream, streamCount, elements, trajectories, step }: Draw,
): tf.Tensor[] {
  const { binding } = backend;
  const made: number[] = [];
  const execute = (name: string, types: Record<string, number>, inputs: number[]): Handle => {
    const attributes = Object.entries(types).map(([name, value]) => ({ name, type: binding.TF_ATTR_TYPE, value }));
    return binding.executeOp(name, attributes, inputs, 1)[0];
  };
  const temporary = (id: number): number => made[made.push(id) - 1];
  const onWords = (name: string) => (x: number, y: number) => temporary(execute(name, { T: UINT32 }, [x, y]).id);
  const [add, or, xor, left, right] = ["AddV2", "BitwiseOr", "BitwiseXor", "LeftShift", "RightShift"].map(onWords);
  const toWords = (id: number): number => temporary(execute("Bitcast", { T: INT32, type: UINT32 }, [id]).id);
  const upload = (shape: number[], values: Int32Array): number =>
    toWords(temporary(binding.createTensor(shape, INT32, values)));
  const literal = (value: number): number => upload([], Int32Array.of(value));
  const rotate = (x: number, turn: number): number => or(left(x, literal(turn)), right(x, literal(32 - turn)));
  try {
    const sources = Int32Array.from({ length: elements }, (_, element) => element * streamCount + stream);
    const counter = [toWords(backend.getInputTensorIds([trajectories])[0]), literal(step)];
    return threefryOf({ literal, add, xor, rotate }, [literal(key), upload([elements, 1], sources)], counter)
      .map((bits) =>
        backend.createOutputTensor(execute("Cast", { SrcT: UINT32, DstT: FLOAT }, [right(bits, literal(1))])),
      )
      .map((whole) => tf.mul(tf.add(whole, 0.5), 2 ** -31));
  } finally {
    for (const id of made) binding.deleteTensor(id);
  }
}

export function drawWithTensorFlow(backend: NodeBackend, draw: Draw): tf.Tensor[] {
  return tf.tidy(() => {
    const [first, second] = uniformPairs(backend, draw);
    if (draw.kind === "uniform") return [first, second];
    const radius = tf.sqrt(tf.mul(tf.log(first), -2));
    const angle = tf.mul(tf.sub(second, 0.5), 2 * Math.PI);
    return [tf.mul(radius, tf.cos(angle)), tf.mul(radius, tf.sin(angle))];
  });
}
