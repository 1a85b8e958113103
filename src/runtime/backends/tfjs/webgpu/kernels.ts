/** The kernels of tfjs that go through `Fusion`. */
import { SELECT_LESS, tf } from "../ops.ts";
import type { Fusion } from "./fusion.ts";

type Inputs = Readonly<Record<string, tf.TensorInfo>>;
/** Null leaves the work to tfjs's own kernel. */
type Kernel = (fusion: Fusion, inputs: Inputs, attributes: Attributes) => tf.TensorInfo | tf.TensorInfo[] | null;

/** Those of all the kernels below. */
interface Attributes {
  readonly axis: number;
  readonly shape: number[];
  readonly value: number;
  readonly dtype: tf.DataType;
  readonly numOrSizeSplits: number | number[];
}

/** WGSL lets its own sine, cosine and logarithm be far less accurate than float32. */
const UNARY: Readonly<Record<string, (x: string) => string>> = {
  Neg: (x) => `-${x}`,
  Abs: (x) => `abs(${x})`,
  Exp: (x) => `exp(${x})`,
  Log: (x) => `preciseLog(${x})`,
  Sin: (x) => `sinCos(${x}).x`,
  Cos: (x) => `sinCos(${x}).y`,
  Sqrt: (x) => `sqrt(${x})`,
  Reciprocal: (x) => `1.0 / ${x}`,
};

const BINARY: Readonly<Record<string, (a: string, b: string) => string>> = {
  Add: (a, b) => `${a} + ${b}`,
  Sub: (a, b) => `${a} - ${b}`,
  Multiply: (a, b) => `${a} * ${b}`,
  RealDiv: (a, b) => `${a} / ${b}`,
  Minimum: (a, b) => `min(${a}, ${b})`,
  Maximum: (a, b) => `max(${a}, ${b})`,
};

const KERNELS: Readonly<Record<string, Kernel>> = {
  ...Object.fromEntries(
    Object.entries(UNARY).map(([name, formula]): [string, Kernel] => [
      name,
      (fusion, { x }) => fusion.elementwise([x], formula),
    ]),
  ),
  ...Object.fromEntries(
    Object.entries(BINARY).map(([name, formula]): [string, Kernel] => [
      name,
      (fusion, { a, b }) => fusion.elementwise([a, b], formula),
    ]),
  ),
  [SELECT_LESS]: (fusion, { left, right, whenLess, otherwise }) =>
    fusion.elementwise([left, right, whenLess, otherwise], (a, b, x, y) => `select(${y}, ${x}, isLess(${a}, ${b}))`),
  Fill: (fusion, _, { shape, value, dtype }) =>
    dtype === "float32" && !shape.includes(0) ? fusion.fill(shape, value) : null,
  Concat: (fusion, inputs, { axis }) => {
    const parts = Object.values(inputs);
    const shapes = parts.map(({ shape }) => shape);
    return axis === 0 ? fusion.stack(parts, tf.backend_util.computeOutShape(shapes, 0)) : null;
  },
  Unpack: (fusion, { value }, { axis }) =>
    axis === 0 ? fusion.cut(value, Array(value.shape[0]).fill(value.shape.slice(1))) : null,
  SplitV: (fusion, { x }, { axis, numOrSizeSplits: count }) =>
    axis === 0 && typeof count === "number"
      ? fusion.cut(x, Array(count).fill(x.shape.with(0, x.shape[0] / count)))
      : null,
};

const isPlain = ({ dtype, shape }: tf.TensorInfo): boolean => dtype === "float32" && !shape.includes(0);

/** Kernels are one list for the process, so they find the fusion through the back end that they are given. */
export function registerFusedKernels(): void {
  if (tf.getKernel(SELECT_LESS, "webgpu")) return;
  for (const [kernelName, kernel] of Object.entries(KERNELS)) {
    const stock = tf.getKernel(kernelName, "webgpu");
    if (stock) tf.unregisterKernel(kernelName, "webgpu");
    const kernelFunc: tf.KernelFunc = (call) => {
      const [{ fusion }, inputs] = [call.backend as { fusion: Fusion }, call.inputs as Inputs];
      const fused = Object.values(inputs).every(isPlain) && kernel(fusion, inputs, call.attrs as unknown as Attributes);
      return fused || stock.kernelFunc(call);
    };
    tf.registerKernel({ kernelName, backendName: "webgpu", kernelFunc });
  }
}
