/** Faster kernels for tfjs's WebAssembly back end. Each leaves the cases that it does not cover to the stock kernel. */
import type { BackendWasm } from "@tensorflow/tfjs-backend-wasm";
import { LindcError } from "../../../../core/errors.ts";
import { VECTOR_BYTES } from "../../../../core/wasm/encoding.ts";
import { type Exports, instantiate, WebAssembly } from "../../webassembly.ts";
import type { Draw } from "../device.ts";
import { tf } from "../ops.ts";
import { assembleLoops, ELEMENTWISE } from "./loops.ts";
import { gatherRuns, joinRuns, splitRuns, sumRuns } from "./runs.ts";

type NamedTensors = Readonly<Record<string, tf.TensorInfo>>;
type Shortcut = (inputs: NamedTensors, attributes: tf.NamedAttrMap) => tf.TensorInfo | tf.TensorInfo[] | undefined;

/** The part of Emscripten's module that is used here. */
interface Heap {
  readonly asm: object;
  readonly HEAPF32: Float32Array;
  _malloc(bytes: number): number;
}

const BYTES = Float32Array.BYTES_PER_ELEMENT;
const sizeOf = tf.util.sizeFromShape;

export class FastKernels {
  private readonly heap: Heap;
  private readonly loops: Exports;
  /** Room for four scalars, each spread over a vector. */
  private readonly scalars: number;

  constructor(private readonly backend: BackendWasm) {
    this.heap = backend.wasm as unknown as Heap;
    const [memory] = Object.values(this.heap.asm).filter((value) => value instanceof WebAssembly.Memory);
    this.loops = instantiate(assembleLoops(), memory);
    this.scalars = this.heap._malloc(4 * VECTOR_BYTES) >>> 0;
  }

  register(): void {
    for (const [name, [inputs]] of Object.entries(ELEMENTWISE))
      this.override(name, this.elementwise(name, inputs.split(" ")));
    this.override(tf.Identity, ({ x }) => this.share(x));
    this.override(tf.Cast, ({ x }, { dtype }) => (x.dtype === dtype ? this.share(x) : undefined));
    this.override(tf.Concat, (parts, { axis }) => this.concat(Object.values(parts), axis as number));
    this.override(tf.SplitV, ({ x }, { numOrSizeSplits, axis }) => {
      const sizes = tf.backend_util.prepareSplitSize(x, numOrSizeSplits as number | number[], axis as number);
      return this.split(
        x,
        axis as number,
        sizes.map((size) => x.shape.with(axis as number, size)),
      );
    });
    this.override(tf.Unpack, ({ value }, { axis }) =>
      axis === 0 ? this.split(value, 0, Array(value.shape[0]).fill(value.shape.slice(1))) : undefined,
    );
    this.override(tf.Sum, ({ x }, attributes) => this.sum(x, attributes as unknown as tf.SumAttrs));
    this.override(tf.GatherV2, ({ x, indices }, attributes) =>
      this.gather(x, indices, attributes as unknown as tf.GatherV2Attrs),
    );
    this.override(tf.BatchMatMul, ({ a, b }, { transposeA, transposeB }) =>
      multiplyMatrices(a as tf.Tensor, b as tf.Tensor, transposeA === true, transposeB === true),
    );
  }

  draw({ kind, key, stream, streamCount, elements, trajectories, step }: Draw): tf.Tensor[] {
    const halves = [0, 1].map(() => this.allocate([elements, trajectories.size]));
    const [first, second, numbers] = [...halves, trajectories].map((tensor) => this.addressOf(tensor));
    const row = trajectories.size * BYTES;
    for (let element = 0, at = 0; element < elements; element++, at += row) {
      this.loops[kind](first + at, first + at + row, second + at, numbers, key, element * streamCount + stream, step);
    }
    return halves.map((half) => tf.engine().makeTensorFromTensorInfo(half));
  }

  private override(kernelName: string, shortcut: Shortcut): void {
    const stock = tf.getKernel(kernelName, "wasm");
    if (stock) tf.unregisterKernel(kernelName, "wasm");
    const kernelFunc: tf.KernelFunc = (call) =>
      shortcut(call.inputs as NamedTensors, call.attrs ?? {}) ?? stock.kernelFunc(call);
    tf.registerKernel({ ...stock, kernelName, backendName: "wasm", kernelFunc });
  }

  private addressOf({ dataId }: tf.TensorInfo): number {
    return this.backend.getMemoryOffset(dataId);
  }

  private floatsOf(tensor: tf.TensorInfo): Float32Array {
    return this.backend.typedArrayFromHeap(tensor) as Float32Array;
  }

  /** Rounded up to whole vectors, so that a loop needs no tail. */
  private allocate(shape: number[]): tf.TensorInfo {
    const address = this.heap._malloc(sizeOf(shape) * BYTES + VECTOR_BYTES) >>> 0;
    if (address === 0)
      throw new LindcError("WebAssembly ran out of memory. Use a smaller lattice or network, or another back end.");
    return this.backend.makeOutput(shape, "float32", address);
  }

  private share({ dataId, shape, dtype }: tf.TensorInfo): tf.TensorInfo {
    this.backend.incRef(dataId);
    return { dataId, shape, dtype };
  }

  /** For float operands that are scalars or have one shape. */
  private elementwise(name: string, operands: readonly string[]): Shortcut {
    const loop = this.loops[name];
    return (inputs) => {
      let shape: number[] = [];
      const parameters: number[] = [];
      for (const operand of operands) {
        const input = inputs[operand];
        if (input.dtype !== "float32") return undefined;
        if (input.shape.length === 0) {
          parameters.push(this.spread(input, parameters.length / 2), 0);
          continue;
        }
        if (shape.length > 0 && !tf.util.arraysEqual(shape, input.shape)) return undefined;
        shape = input.shape;
        parameters.push(this.addressOf(input), VECTOR_BYTES);
      }
      const result = this.allocate(shape);
      const start = this.addressOf(result);
      loop(start, start + sizeOf(shape) * BYTES, ...parameters);
      return result;
    };
  }

  private spread(scalar: tf.TensorInfo, slot: number): number {
    const heap = this.heap.HEAPF32;
    const first = this.scalars / BYTES + 4 * slot;
    const value = heap[this.addressOf(scalar) / BYTES];
    for (let lane = 0; lane < 4; lane++) heap[first + lane] = value;
    return first * BYTES;
  }

  /** Over axes that lie side by side, in float64. */
  private sum(x: tf.TensorInfo, { axis, keepDims }: tf.SumAttrs): tf.TensorInfo | undefined {
    const axes = tf.util.parseAxisParam(axis, x.shape);
    if (x.dtype !== "float32" || axes.length === 0 || axes.some((a, k) => a !== axes[0] + k)) return undefined;
    const result = this.allocate(x.shape.flatMap((length, a) => (axes.includes(a) ? (keepDims ? [1] : []) : [length])));
    const count = sizeOf(axes.map((a) => x.shape[a]));
    sumRuns(this.floatsOf(x), this.floatsOf(result), count, sizeOf(x.shape.slice(axes[0] + axes.length)));
    return result;
  }

  private concat(parts: readonly tf.TensorInfo[], axis: number): tf.TensorInfo | undefined {
    if (parts[0].dtype !== "float32" || axis < 0) return undefined;
    const shapes = parts.map(({ shape }) => shape);
    const result = this.allocate(tf.backend_util.computeOutShape(shapes, axis));
    const sources = parts.map((part) => this.floatsOf(part));
    joinRuns(sources, this.floatsOf(result), sizeOf(result.shape.slice(0, axis)));
    return result;
  }

  private split(x: tf.TensorInfo, axis: number, shapes: readonly number[][]): tf.TensorInfo[] | undefined {
    if (x.dtype !== "float32") return undefined;
    const results = shapes.map((shape) => this.allocate(shape));
    const targets = results.map((result) => this.floatsOf(result));
    splitRuns(this.floatsOf(x), targets, sizeOf(x.shape.slice(0, axis)));
    return results;
  }

  private gather(
    x: tf.TensorInfo,
    indices: tf.TensorInfo,
    { axis, batchDims }: tf.GatherV2Attrs,
  ): tf.TensorInfo | undefined {
    if (x.dtype !== "float32" || batchDims !== 0 || axis < 0) return undefined;
    const result = this.allocate(x.shape.toSpliced(axis, 1, ...indices.shape));
    const chosen = this.backend.typedArrayFromHeap(indices) as Int32Array;
    gatherRuns(this.floatsOf(x), this.floatsOf(result), chosen, x.shape[axis], sizeOf(x.shape.slice(axis + 1)));
    return result;
  }
}

/** The stock product is several times slower if it must read a factor transposed. */
function multiplyMatrices(a: tf.Tensor, b: tf.Tensor, transposeA: boolean, transposeB: boolean): tf.Tensor | undefined {
  if (a.rank !== 2 || b.rank !== 2 || !(transposeA || transposeB)) return undefined;
  return tf.tidy(() => tf.matMul(transposeA ? tf.transpose(a) : a, transposeB ? tf.transpose(b) : b));
}
