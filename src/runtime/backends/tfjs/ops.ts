/** All that generated code imports. */
import * as tf from "@tensorflow/tfjs-core";
import type { Value } from "./frame.ts";

export { tf };

/** A back end may register this kernel to do `select` in one pass. Its inputs are scalars or have the result's shape. */
export const SELECT_LESS = "SelectLess";

export const toTensor = (value: Value): tf.Tensor => (typeof value === "number" ? tf.scalar(value) : value);

/** The same values, with no gradient. */
export function constant({ dataId, shape, dtype }: tf.Tensor): tf.Tensor {
  tf.backend().incRef(dataId);
  return tf.engine().makeTensorFromTensorInfo({ dataId, shape, dtype });
}

/** Keeps a tensor that was made on the host. TensorFlow would copy it to the GPU at each use, but leaves a result there. */
export function onDevice(uploaded: tf.Tensor): tf.Tensor {
  if (tf.getBackend() !== "tensorflow") return tf.keep(uploaded);
  const result = tf.keep(tf.maximum(uploaded, uploaded));
  uploaded.dispose();
  return result;
}

/** Broadcasts by an addition, since tf.broadcastTo is slow and its gradient slower. */
export function expand(value: Value, shape: number[]): tf.Tensor {
  if (typeof value === "number") return tf.fill(shape, value, "float32");
  if (tf.util.arraysEqual(value.shape, shape)) return value;
  if (value.size === tf.util.sizeFromShape(shape)) return tf.reshape(value, shape);
  return tf.add(value, tf.fill(shape, 0, "float32"));
}

/** The gradient of `expand`. */
export function contract(gradient: tf.Tensor, shape: number[]): tf.Tensor {
  const axes = tf.backend_util.getReductionAxes(shape, gradient.shape);
  return tf.reshape(axes.length > 0 ? tf.sum(gradient, axes) : gradient, shape);
}

function choose(values: readonly tf.Tensor[]): tf.Tensor {
  const shape = values.map((x) => x.shape).reduce(tf.backend_util.assertAndGetBroadcastShape);
  const isFused = tf.getKernel(SELECT_LESS, tf.getBackend()) !== undefined;
  const [left, right, whenLess, otherwise] = values.map((x) => (isFused && x.rank === 0 ? x : expand(x, shape)));
  if (isFused) return tf.engine().runKernel(SELECT_LESS, { left, right, whenLess, otherwise }) as tf.Tensor;
  return tf.where(tf.less(left, right), whenLess, otherwise);
}

/** left < right ? whenLess : otherwise. The value not chosen may be a NaN, and gets a zero gradient. */
export function select(left: Value, right: Value, whenLess: Value, otherwise: Value): tf.Tensor {
  const values = [left, right, whenLess, otherwise].map(toTensor);
  const [shapeIfLess, shapeOtherwise] = [values[2].shape, values[3].shape];
  return tf.customGrad((...inputs) => {
    (inputs.at(-1) as tf.GradSaveFunc)(values.slice(0, 2));
    return {
      value: choose(values),
      gradFunc: (dy: tf.Tensor, compared: tf.Tensor[]) => [
        contract(choose([...compared, dy, tf.scalar(0)]), shapeIfLess),
        contract(choose([...compared, tf.scalar(0), dy]), shapeOtherwise),
      ],
    };
  })(values[2], values[3]);
}
