import { existsSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type { BackendWasm } from "@tensorflow/tfjs-backend-wasm";
import { LindcError } from "../../../../core/errors.ts";
import { type Device, MEBIBYTE } from "../device.ts";
import { tf } from "../ops.ts";
import { FastKernels } from "./kernels.ts";

const BINARY = "tfjs-backend-wasm-simd.wasm";

/** The back end is one for the process, and so are its kernels. */
type Tuned = BackendWasm & { fastKernels?: FastKernels };

/** Emscripten adds process-wide listeners for uncaught errors. A library must not, so they are removed. */
async function withoutNewListeners<Result>(action: () => Promise<Result>): Promise<Result> {
  const emitter: NodeJS.EventEmitter = process;
  const before = ["uncaughtException", "unhandledRejection"].map((event) => ({
    event,
    known: emitter.listeners(event),
  }));
  const result = await action();
  for (const { event, known } of before) {
    for (const listener of emitter.listeners(event))
      if (!known.includes(listener)) emitter.off(event, listener as () => void);
  }
  return result;
}

export async function openWasm(): Promise<Device> {
  const { setWasmPaths } = await import("@tensorflow/tfjs-backend-wasm");
  // A bundle has the binary beside it; otherwise the package finds its own.
  const folder = fileURLToPath(new URL(".", import.meta.url));
  if (existsSync(folder + BINARY)) setWasmPaths(folder);
  if (!(await withoutNewListeners(() => tf.setBackend("wasm")))) {
    throw new LindcError(
      `TensorFlow.js could not start WebAssembly from ${BINARY}. Install lindc again, or use --backend tfjs-cpu.`,
    );
  }
  const backend = tf.findBackend("wasm") as Tuned;
  if (!backend.fastKernels) {
    backend.fastKernels = new FastKernels(backend);
    backend.fastKernels.register();
  }
  const { fastKernels } = backend;
  return {
    backend: "tfjs-wasm",
    name: "wasm",
    batchValues: 2 ** 15,
    memoryBudget: 512 * MEBIBYTE,
    memoryLimit: 3072 * MEBIBYTE,
    draw: (draw) => fastKernels.draw(draw),
  };
}
