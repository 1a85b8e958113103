import { printScript } from "../codegen/typescript/print.ts";
import type { Program } from "../core/kernel.ts";
import type { Device, TfjsBackend } from "../runtime/backends/tfjs/device.ts";
import { TfjsEngine } from "../runtime/backends/tfjs/engine.ts";
import type { KernelFunction } from "../runtime/backends/tfjs/frame.ts";
import { constant, select, tf } from "../runtime/backends/tfjs/ops.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import type { BackendOptions } from "./backends.ts";

const DEVICES: Readonly<Record<TfjsBackend, () => Promise<Device>>> = {
  "tfjs-wasm": async () => (await import("../runtime/backends/tfjs/wasm/device.ts")).openWasm(),
  "tfjs-cpu": async () => (await import("../runtime/backends/tfjs/cpu.ts")).openCpu(),
  "tfjs-webgpu": async () => (await import("../runtime/backends/tfjs/webgpu/device.ts")).openWebGpu(),
  "tfjs-gpu": async () => (await import("../runtime/backends/tfjs/cuda.ts")).openCuda(),
};

/** The code that `compile` would write for a program, built in memory. */
export const kernelsOf = (program: Program): readonly KernelFunction[] =>
  new Function("tf", "select", "constant", printScript(program))(tf, select, constant);

export async function openTfjs(
  program: Program,
  backend: TfjsBackend,
  options: Pick<BackendOptions, "kernels"> = {},
): Promise<TfjsEngine> {
  const kernels = (await options.kernels?.(fingerprint(printScript(program)))) ?? kernelsOf(program);
  return new TfjsEngine(await DEVICES[backend](), program, kernels);
}
