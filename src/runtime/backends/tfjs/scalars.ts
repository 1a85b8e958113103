import { constant, onDevice, tf } from "./ops.ts";

/** Far more than the constants of any program. Numbers that change in time would otherwise pile up. */
const MOST_KEPT = 4096;

/**
 * tfjs makes a new tensor of each number that an operation is given, and uploads it. This keeps one tensor for each
 * value instead. It does so inside tfjs, so generated code, edits to it and tfjs's gradients can all write plain numbers.
 */
export class Scalars {
  /** Tensors of any shape that were made from values on the host. */
  uploads = 0;
  private readonly kept = new Map<number, tf.Tensor>();

  during<Result>(action: () => Result): Result {
    const engine = tf.engine();
    const { makeTensor } = engine;
    engine.makeTensor = (values, shape, dtype, backend) => {
      const upload = (): tf.Tensor => {
        this.uploads++;
        return makeTensor.call(engine, values, shape, dtype, backend);
      };
      const isNumber = shape.length === 0 && values instanceof Float32Array && !Object.is(values[0], -0);
      return isNumber ? constant(this.kept.get(values[0]) ?? this.keep(values[0], upload())) : upload();
    };
    try {
      return action();
    } finally {
      engine.makeTensor = makeTensor;
    }
  }

  dispose(): void {
    tf.dispose([...this.kept.values()]);
    this.kept.clear();
  }

  private keep(value: number, uploaded: tf.Tensor): tf.Tensor {
    if (this.kept.size === MOST_KEPT) this.dispose();
    const tensor = onDevice(uploaded);
    this.kept.set(value, tensor);
    return tensor;
  }
}
