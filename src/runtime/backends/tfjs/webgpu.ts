/** tfjs's WebGPU back end on Dawn. */
import type { WebGPUBackend, WebGPUProgram } from "@tensorflow/tfjs-backend-webgpu";
import { LindcError } from "../../../core/errors.ts";
import { type Dawn, openDawn } from "../webgpu/dawn.ts";
import { WGSL_NUMERICS } from "../webgpu/numerics.ts";
import { type Device, type Draw, MEBIBYTE } from "./device.ts";
import { tf } from "./ops.ts";

const WORKGROUP_SIZE = 64;

/** The back end is one for the process, and lives while an engine uses it. */
interface Shared extends WebGPUBackend {
  dawn: Dawn;
  users: number;
  dispatches: number;
  failure?: string;
}

/** Runs `body` once for each `index` of the result. */
function shader(key: string, outputShape: number[], body: string, uniforms?: string): WebGPUProgram {
  return {
    shaderKey: `lindc_${key}`,
    outputShape,
    variableNames: ["X"],
    uniforms,
    size: true,
    workgroupSize: [WORKGROUP_SIZE, 1, 1],
    dispatchLayout: { x: outputShape.map((_, axis) => axis) },
    dispatch: [Math.ceil(tf.util.sizeFromShape(outputShape) / WORKGROUP_SIZE), 1, 1],
    getUserCode: () => `${WGSL_NUMERICS}\nfn main(index: i32) { if (index < uniforms.size) { ${body} } }`,
  };
}

function draw(
  backend: WebGPUBackend,
  { kind, key, stream, streamCount, elements, trajectories, step }: Draw,
): tf.Tensor[] {
  const body = `
    let source = u32(index / uniforms.xShape) * uniforms.streams + uniforms.stream;
    let trajectory = bitcast<u32>(X[index % uniforms.xShape]);
    setOutputAtIndex(index, ${kind}Pair(uniforms.key, source, trajectory, uniforms.tick)[uniforms.part]);`;
  return [0, 1].map((part) => {
    const values = { key, stream, streams: streamCount, tick: step, part };
    const declared = Object.keys(values).map((name) => `${name}: u32,`);
    const program = shader(kind, [elements, trajectories.size], body, declared.join(" "));
    const uniforms = Object.values(values).map((value) => ({ type: "uint32", data: [value] }));
    return tf.engine().makeTensorFromTensorInfo(backend.runWebGPUProgram(program, [trajectories], "float32", uniforms));
  });
}

/** WGSL lets its own sine, cosine and logarithm be far less accurate than float32. */
function registerPreciseKernels(): void {
  const formulas = { Sin: "sinCos(X[index]).x", Cos: "sinCos(X[index]).y", Log: "preciseLog(X[index])" };
  for (const [kernelName, formula] of Object.entries(formulas)) {
    tf.unregisterKernel(kernelName, "webgpu");
    const kernelFunc: tf.KernelFunc = ({ inputs, backend }) => {
      const x = inputs.x as tf.TensorInfo;
      const program = shader(kernelName, x.shape, `setOutputAtIndex(index, ${formula});`);
      return (backend as WebGPUBackend).runWebGPUProgram(program, [x], "float32");
    };
    tf.registerKernel({ kernelName, backendName: "webgpu", kernelFunc });
  }
}

async function startBackend(): Promise<void> {
  const dawn = await openDawn();
  const { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupSizeX, maxComputeInvocationsPerWorkgroup } =
    dawn.adapter.limits;
  const device = await dawn.adapter.requestDevice({
    requiredLimits: {
      maxBufferSize,
      maxStorageBufferBindingSize,
      maxComputeWorkgroupSizeX,
      maxComputeInvocationsPerWorkgroup,
    },
  });
  const { WebGPUBackend } = await import("@tensorflow/tfjs-backend-webgpu");
  if (tf.findBackend("webgpu")) return device.destroy();
  registerPreciseKernels();
  // Small tensors too stay on the device, so that a result does not depend on the size of its batch.
  tf.env().set("WEBGPU_CPU_FORWARD", false);

  // tfjs expects a browser's globals, and looks for navigator.gpu only while the back end is made.
  const browser = Object.assign(globalThis, dawn.globals) as { navigator?: { gpu?: GPU } };
  browser.navigator ??= {};
  browser.navigator.gpu = dawn.gpu;
  const backend: Shared = Object.assign(new WebGPUBackend(device, dawn.adapter.info), {
    dawn,
    users: 0,
    dispatches: 0,
  });
  delete browser.navigator.gpu;

  const runProgram = backend.runWebGPUProgram.bind(backend);
  backend.runWebGPUProgram = (...parameters) => {
    backend.dispatches++;
    return runProgram(...parameters);
  };
  const fail = ({ message }: { message: string }): void => {
    backend.failure ??= message;
  };
  device.onuncapturederror = ({ error }) => fail(error);
  void device.lost.then(fail);
  tf.registerBackend("webgpu", () => backend);
  await tf.setBackend("webgpu");
}

export async function openWebGpu(): Promise<Device> {
  if (!tf.findBackendFactory("webgpu")) await startBackend();
  const backend = tf.findBackend("webgpu") as Shared;
  backend.users++;
  return {
    backend: "tfjs-webgpu",
    name: "webgpu",
    batchValues: 2 ** 20,
    memoryBudget: 1024 * MEBIBYTE,
    memoryLimit: Infinity,
    draw: (request) => draw(backend, request),
    dispatches: () => backend.dispatches,
    check: () => {
      if (backend.failure === undefined) return;
      const [reason] = backend.failure.split("\n");
      throw new LindcError(
        `The GPU failed or ran out of memory: ${reason}\nUse a smaller lattice or network, or another back end.`,
      );
    },
    close: () => {
      if (--backend.users > 0) return;
      tf.removeBackend("webgpu");
      backend.device.destroy();
    },
  };
}
