/**
 * Puts off elementwise operations, and runs many as one shader once another operation needs a result. It works below
 * tfjs's operations, so the code that calls them and their gradients are as on any back end.
 */
import type { WebGPUBackend } from "@tensorflow/tfjs-backend-webgpu";
import { tf } from "../ops.ts";
import { type DataId, OpenShader } from "./open-shader.ts";

/** Where a tensor's values are, if not in a buffer of its own. A view holds a reference to its buffer. */
type Source =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "pending"; readonly shader: OpenShader; readonly name: string }
  | { readonly kind: "view"; readonly buffer: DataId; readonly offset: number };

/** WebGPU promises eight storage buffers, and one is the result. */
const MOST_INPUTS = 7;
/** WGSL promises a structure 1,023 members, and one operation can add dozens. */
const MOST_UNIFORMS = 700;

const sizeOf = tf.util.sizeFromShape;

export class Fusion {
  private readonly sources = new WeakMap<DataId, Source>();
  /** By size. */
  private readonly open = new Map<number, OpenShader>();
  private isDeferring = false;

  /** Hooks into the places where the back end makes, needs and frees a tensor's values. */
  constructor(private readonly backend: WebGPUBackend) {
    const { write, read, uploadToGPU, disposeData } = backend;
    backend.write = (values, shape, dtype) => {
      const dataId = write.call(backend, values, shape, dtype);
      if (values instanceof Float32Array && values.length === 1) {
        this.sources.set(dataId, { kind: "number", value: values[0] });
      }
      return dataId;
    };
    backend.uploadToGPU = (dataId) => {
      this.materialise(dataId);
      uploadToGPU.call(backend, dataId);
    };
    backend.read = (dataId) => {
      this.materialise(dataId);
      return read.call(backend, dataId);
    };
    backend.disposeData = (dataId, force) => {
      const isFreed = disposeData.call(backend, dataId, force);
      if (backend.refCount(dataId) <= 0) this.forget(dataId);
      return isFreed;
    };
  }

  /** Outside this, each operation runs at once. Inside, a result that is disposed of in time never reaches memory. */
  deferring<Result>(action: () => Result): Result {
    this.isDeferring = true;
    try {
      return action();
    } finally {
      this.isDeferring = false;
      for (const shader of [...this.open.values()]) this.flush(shader);
    }
  }

  /** At most four operands, which are broadcast. `formula` gives WGSL from their names. */
  elementwise(operands: readonly tf.TensorInfo[], formula: (...names: string[]) => string): tf.TensorInfo {
    const shape = operands.map((x) => x.shape).reduce(tf.backend_util.assertAndGetBroadcastShape);
    const shader = this.shaderFor(sizeOf(shape), operands);
    const name = shader.define(formula(...operands.map((x) => this.nameOf(x, shader, shape))));
    const result = this.tensorOf(shape, { kind: "pending", shader, name });
    shader.results.push({ dataId: result.dataId, name });
    if (!this.isDeferring) this.flush(shader);
    return result;
  }

  fill(shape: number[], value: number): tf.TensorInfo {
    return this.tensorOf(shape, { kind: "number", value });
  }

  /** Parts of equal size, one after the other. Null if that would not pay, or they are in too many buffers. */
  stack(parts: readonly tf.TensorInfo[], shape: number[]): tf.TensorInfo | null {
    const size = sizeOf(parts[0].shape);
    const isEven = parts.every((part) => sizeOf(part.shape) === size);
    const fits = this.buffersOf(parts).size < MOST_INPUTS && parts.length < MOST_UNIFORMS / 4;
    if (!this.isDeferring || !isEven || !fits) return null;
    const shader = this.shaderFor(size, parts);
    const result = this.backend.makeTensorInfo(shape, "float32");
    const names = parts.map((part) => this.nameOf(part, shader, part.shape));
    this.flush(shader, { dataId: result.dataId, names });
    return result;
  }

  /** The opposite of `stack`, with no copy. */
  cut({ dataId }: tf.TensorInfo, shapes: readonly number[][]): tf.TensorInfo[] | null {
    if (!this.isDeferring) return null;
    const source = this.settled(dataId);
    let offset = source.kind === "view" ? source.offset : 0;
    return shapes.map((shape) => {
      const part = this.tensorOf(shape, source.kind === "view" ? { ...source, offset } : source);
      offset += sizeOf(shape);
      return part;
    });
  }

  private tensorOf(shape: number[], source: Source): tf.TensorInfo {
    const tensor = this.backend.makeTensorInfo(shape, "float32");
    this.place(tensor.dataId, source);
    return tensor;
  }

  private place(dataId: DataId, source: Source): void {
    if (source.kind === "view") this.backend.incRef(source.buffer);
    this.sources.set(dataId, source);
  }

  private forget(dataId: DataId): void {
    const source = this.sources.get(dataId);
    this.sources.delete(dataId);
    if (source?.kind === "view") this.backend.disposeData(source.buffer);
  }

  private sourceOf(dataId: DataId): Source {
    return this.sources.get(dataId) ?? { kind: "view", buffer: dataId, offset: 0 };
  }

  /** Runs the shader that a tensor waits for, if there is one. */
  private settled(dataId: DataId): Exclude<Source, { kind: "pending" }> {
    const source = this.sourceOf(dataId);
    if (source.kind !== "pending") return source;
    this.flush(source.shader);
    return this.settled(dataId);
  }

  private buffersOf(tensors: readonly tf.TensorInfo[]): Set<DataId> {
    const sources = tensors.map(({ dataId }) => this.sourceOf(dataId));
    return new Set(sources.flatMap((source) => (source.kind === "view" ? [source.buffer] : [])));
  }

  /** A shader with room for these operands, each of which is then either in it or in memory. */
  private shaderFor(size: number, operands: readonly tf.TensorInfo[]): OpenShader {
    for (const { dataId, shape } of operands) if (sizeOf(shape) !== size) this.settled(dataId);
    const old = this.open.get(size);
    if (old !== undefined) {
      const inputs = new Set([...old.inputs, ...this.buffersOf(operands)]);
      if (inputs.size <= MOST_INPUTS && old.uniforms.length <= MOST_UNIFORMS) return old;
      this.flush(old);
    }
    const shader = new OpenShader(this.backend, size);
    this.open.set(size, shader);
    return shader;
  }

  private nameOf({ dataId, shape }: tf.TensorInfo, shader: OpenShader, to: number[]): string {
    const source = this.sourceOf(dataId);
    if (source.kind === "pending") return source.name;
    return source.kind === "number"
      ? shader.uniform(source.value)
      : shader.load(source.buffer, source.offset, shape, to);
  }

  /** Runs a shader. Results that are still in use share a buffer, as far as the largest one allows. */
  private flush(shader: OpenShader, stacked?: { dataId: DataId; names: readonly string[] }): void {
    const { backend } = this;
    const { size } = shader;
    this.open.delete(size);
    const live = shader.results.filter(({ dataId }) => backend.refCount(dataId) > 0);
    const view = (dataId: DataId, buffer: DataId, position: number): void =>
      this.place(dataId, { kind: "view", buffer, offset: position * size });
    if (stacked) shader.run(stacked.names, stacked.dataId);
    const rest = live.filter(({ dataId, name }) => {
      const position = stacked?.names.indexOf(name) ?? -1;
      if (stacked && position >= 0) view(dataId, stacked.dataId, position);
      return position < 0;
    });
    const most = Math.max(1, Math.floor(backend.device.limits.maxStorageBufferBindingSize / (4 * size)));
    while (rest.length > 0) {
      const group = rest.splice(0, most);
      const names = group.map(({ name }) => name);
      if (group.length === 1) {
        this.sources.delete(group[0].dataId);
        shader.run(names, group[0].dataId);
        continue;
      }
      const buffer = backend.makeTensorInfo([group.length, size], "float32").dataId;
      shader.run(names, buffer);
      for (const [position, { dataId }] of group.entries()) view(dataId, buffer, position);
      backend.disposeData(buffer);
    }
    shader.release();
  }

  /** Gives a tensor the buffer of its own that tfjs's kernels expect. */
  private materialise(dataId: DataId): void {
    this.settled(dataId);
    const source = this.sources.get(dataId);
    const { shape, resource, values } = this.backend.tensorMap.get(dataId);
    if (source === undefined || resource || values) return;
    const shader = new OpenShader(this.backend, sizeOf(shape));
    const name = this.nameOf({ dataId, shape, dtype: "float32" }, shader, shape);
    this.forget(dataId);
    shader.run([name], dataId);
    shader.release();
    if (source.kind === "number") this.sources.set(dataId, source);
  }
}
