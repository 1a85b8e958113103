import { printScript } from "../codegen/typescript/print.ts";
import type { Program } from "../core/kernel.ts";
import type { Device, TfjsBackend } from "../runtime/backends/tfjs/device.ts";
import { TfjsEngine } from "../runtime/backends/tfjs/engine.ts";
import type { EmittedKernels, KernelFunction } from "../runtime/backends/tfjs/frame.ts";
import { constant, select, tf } from "../runtime/backends/tfjs/ops.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";

const DEVICES: Readonly<Record<TfjsBackend, () => Promise<Device>>> = {
  "tfjs-wasm": async () => (await import("../runtime/backends/tfjs/wasm/device.ts")).openWasm(),
  "tfjs-cpu": async () => (await import("../runtime/backends/tfjs/cpu.ts")).openCpu(),
  "tfjs-webgpu": async () => (await import("../runtime/backends/tfjs/webgpu.ts")).openWebGpu(),
  "tfjs-gpu": async () => (await import("../runtime/backends/tfjs/cuda.ts")).openCuda(),
};

/** The kernels that `compile` emitted for this very program if there are any, else the same code built in memory. */
export function kernelsOf(program: Program, emitted: EmittedKernels = {}): readonly KernelFunction[] {
  const script = printScript(program);
  return emitted[fingerprint(script)] ?? new Function("tf", "select", "constant", script)(tf, select, constant);
}

export async function openTfjs(
  program: Program,
  backend: TfjsBackend,
  options: { readonly kernels?: () => Promise<EmittedKernels> } = {},
): Promise<TfjsEngine> {
  return new TfjsEngine(await DEVICES[backend](), program, kernelsOf(program, await options.kernels?.()));
}
