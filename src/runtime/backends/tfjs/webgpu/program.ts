import type { WebGPUProgram } from "@tensorflow/tfjs-backend-webgpu";
import { WGSL_NUMERICS } from "../../webgpu/numerics.ts";
import { tf } from "../ops.ts";

const WORKGROUP_SIZE = 64;

/** A shader that runs `body` once for each `index` of a shape. `uniforms` are declarations, such as "step: u32". */
export function programOf(shape: number[], inputs: string[], uniforms: readonly string[], body: string): WebGPUProgram {
  return {
    shaderKey: body,
    outputShape: shape,
    variableNames: inputs,
    uniforms: uniforms.map((uniform) => `${uniform},`).join(" "),
    size: true,
    workgroupSize: [WORKGROUP_SIZE, 1, 1],
    dispatchLayout: { x: shape.map((_, axis) => axis) },
    dispatch: [Math.ceil(tf.util.sizeFromShape(shape) / WORKGROUP_SIZE), 1, 1],
    getUserCode: () => `${WGSL_NUMERICS}\nfn main(index: i32) { if (index < uniforms.size) { ${body} } }`,
  };
}
