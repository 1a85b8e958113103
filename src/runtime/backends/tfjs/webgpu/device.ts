/** tfjs's WebGPU back end on Dawn. */
import type { WebGPUBackend } from "@tensorflow/tfjs-backend-webgpu";
import { LindcError } from "../../../../core/errors.ts";
import { type Dawn, openDawn } from "../../webgpu/dawn.ts";
import { type Device, type Draw, GPU_BATCHES, MEBIBYTE } from "../device.ts";
import { tf } from "../ops.ts";
import { Fusion } from "./fusion.ts";
import { registerFusedKernels } from "./kernels.ts";
import { programOf } from "./program.ts";

/** The back end is one for the process, and lives while an engine uses it. */
interface Shared extends WebGPUBackend {
  dawn: Dawn;
  fusion: Fusion;
  users: number;
  dispatches: number;
  failure?: string;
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
    const declared = Object.keys(values).map((name) => `${name}: u32`);
    const program = programOf([elements, trajectories.size], ["X"], declared, body);
    const uniforms = Object.values(values).map((value) => ({ type: "uint32", data: [value] }));
    return tf.engine().makeTensorFromTensorInfo(backend.runWebGPUProgram(program, [trajectories], "float32", uniforms));
  });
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
  registerFusedKernels();
  // Small tensors too stay on the device, so that a result does not depend on the size of its batch.
  tf.env().set("WEBGPU_CPU_FORWARD", false);

  // tfjs expects a browser's globals, and looks for navigator.gpu only while the back end is made.
  const browser = Object.assign(globalThis, dawn.globals) as { navigator?: { gpu?: GPU } };
  browser.navigator ??= {};
  browser.navigator.gpu = dawn.gpu;
  const stock = new WebGPUBackend(device, dawn.adapter.info);
  const backend: Shared = Object.assign(stock, { dawn, fusion: new Fusion(stock), users: 0, dispatches: 0 });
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
    ...GPU_BATCHES,
    memoryBudget: 1024 * MEBIBYTE,
    memoryLimit: Infinity,
    draw: (request) => draw(backend, request),
    fuse: (action) => backend.fusion.deferring(action),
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
