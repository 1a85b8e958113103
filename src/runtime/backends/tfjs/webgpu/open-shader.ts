import type { WebGPUBackend } from "@tensorflow/tfjs-backend-webgpu";
import { tf } from "../ops.ts";
import { programOf } from "./program.ts";

/** tfjs's handle on a tensor's values, which its reshaped copies share. */
export type DataId = tf.TensorInfo["dataId"];

/** A shader that is still being written: elementwise operations on `size` values, one line each. */
export class OpenShader {
  readonly inputs: DataId[] = [];
  /** The tensors that the lines stand for. */
  readonly results: { readonly dataId: DataId; readonly name: string }[] = [];
  readonly uniforms: { readonly type: "float32" | "int32"; readonly data: number[] }[] = [];
  private readonly lines: string[] = [];

  constructor(
    private readonly backend: WebGPUBackend,
    readonly size: number,
  ) {}

  /** Returns the name of the value. */
  define(expression: string): string {
    const name = `v${this.lines.length}`;
    this.lines.push(`let ${name} = ${expression};`);
    return name;
  }

  /** Numbers and sizes stay out of the source, so that one shader serves every step and every batch. */
  uniform(value: number, type: "float32" | "int32" = "float32"): string {
    return `uniforms.u${this.uniforms.push({ type, data: [value] }) - 1}`;
  }

  /** A tensor of shape `from` that starts at `offset` of a buffer, broadcast to the shape `to`. */
  load(buffer: DataId, offset: number, from: number[], to: number[]): string {
    if (!this.inputs.includes(buffer)) {
      this.inputs.push(buffer);
      this.backend.incRef(buffer);
    }
    const integer = (value: number): string => this.uniform(value, "int32");
    const strideOf = (shape: number[], axis: number): string => integer(tf.util.sizeFromShape(shape.slice(axis + 1)));
    const alongAxis = (length: number, axis: number): string[] =>
      length === 1
        ? []
        : [`index / ${strideOf(to, axis + to.length - from.length)} % ${integer(length)} * ${strideOf(from, axis)}`];
    const terms = tf.util.sizeFromShape(from) === this.size ? ["index"] : from.flatMap(alongAxis);
    // tfjs casts a comparison to float32 without touching its buffer of integers.
    return this.define(`f32(B${this.inputs.indexOf(buffer)}[${[integer(offset), ...terms].join(" + ")}])`);
  }

  /** Writes the named values to `output`, one after the other. */
  run(names: readonly string[], output: DataId): void {
    const stores = names.map((name, k) => `result[${k} * uniforms.size + index] = ${name};`);
    const program = programOf(
      [this.size],
      this.inputs.map((_, k) => `B${k}`),
      this.uniforms.map(({ type }, k) => `u${k}: ${type === "int32" ? "i32" : "f32"}`),
      [...this.lines, ...stores].join("\n"),
    );
    // tfjs takes a buffer's length from its own record, and uses these shapes only for helpers that go unused here.
    const described = (dataId: DataId): tf.TensorInfo => ({ dataId, shape: [this.size], dtype: "float32" });
    this.backend.runWebGPUProgram(program, this.inputs.map(described), "float32", this.uniforms, described(output));
  }

  release(): void {
    for (const input of this.inputs) this.backend.disposeData(input);
  }
}
