import { createRequire } from "node:module";
import util from "node:util";
import { LindcError, messageOf } from "../../../core/errors.ts";
import { type NodeBackend, TensorFlowNoise } from "./cuda-noise.ts";
import { CUDA_LIBRARIES_ADVICE, CUDA_PACKAGE, cudaProblem, findCudaPackage } from "./cuda-probe.ts";
import { type Device, GPU_BATCHES, MEBIBYTE } from "./device.ts";
import { tf } from "./ops.ts";

function loadPackage(): void {
  // The package calls these, which Node 23 removed.
  if (!("isNullOrUndefined" in util))
    Object.assign(util, { isNullOrUndefined: (x: unknown) => x === null || x === undefined });
  if (!("isArray" in util)) Object.assign(util, { isArray: Array.isArray });
  process.env.TF_CPP_MIN_LOG_LEVEL ??= "2";
  // On Ampere and later, matrix products would otherwise keep only ten bits.
  process.env.NVIDIA_TF32_OVERRIDE ??= "0";
  try {
    createRequire(import.meta.url)(findCudaPackage() as string);
  } catch (error) {
    const [reason] = messageOf(error).split("\n");
    throw new LindcError(
      `${CUDA_PACKAGE} did not load: ${reason}\nRun "npm rebuild ${CUDA_PACKAGE}", which downloads TensorFlow's library.`,
    );
  }
}

/** The package brings its own copy of tfjs. All copies in a process share one engine and one list of kernels. */
export async function openCuda(): Promise<Device> {
  const problem = cudaProblem();
  if (problem !== null) throw new LindcError(problem);
  loadPackage();
  const backend = (await tf.setBackend("tensorflow")) ? (tf.backend() as unknown as NodeBackend) : undefined;
  if (!backend?.isUsingGpuDevice) {
    throw new LindcError(`TensorFlow found no GPU that it can use. ${CUDA_LIBRARIES_ADVICE}`);
  }
  const noise = new TensorFlowNoise(backend);
  return {
    backend: "tfjs-gpu",
    name: "tensorflow",
    ...GPU_BATCHES,
    memoryBudget: 2048 * MEBIBYTE,
    memoryLimit: Infinity,
    draw: (draw) => noise.draw(draw),
    close: () => noise.dispose(),
  };
}
