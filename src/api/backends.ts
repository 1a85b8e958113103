/** Opens a back end. Each is imported only when it is used, so that the command starts fast. */

import type { DerivedModel } from "../codegen/lower.ts";
import { LindcError, UsageError } from "../core/errors.ts";
import type { Program } from "../core/kernel.ts";
import type { BackendName, Engine } from "../runtime/backends/engine.ts";
import type { KernelFunction } from "../runtime/backends/tfjs/frame.ts";

export interface BackendOptions {
  /** By default "auto": native, else wasm, unless a GPU proves faster. */
  readonly backend?: BackendName | "auto";
  readonly threads?: number;
  readonly onNotice?: (message: string) => void;
  /** @internal Other processes run other shards, and must come to the same back end. */
  readonly isShard?: boolean;
  /** @internal The tfjs kernels that a compiled simulator has for a program, by its fingerprint. */
  readonly kernels?: (fingerprint: string) => Promise<readonly KernelFunction[] | undefined>;
  /** @internal The edited equations of a compiled simulator, in place of the derived ones. */
  readonly equations?: (derived: DerivedModel) => DerivedModel;
}

export type ChosenBackend = BackendOptions & { readonly backend: BackendName };

export type Purpose = "simulation" | "training";

/** The message of the `LindcError` that an attempt ends in, or null if it succeeds. */
export async function problemWith(attempt: () => Promise<unknown>): Promise<string | null> {
  try {
    await attempt();
    return null;
  } catch (error) {
    if (error instanceof LindcError) return error.message;
    throw error;
  }
}

/** A compiler may be there and not work, so this builds and loads the C that every program needs. */
export async function nativeProblem(): Promise<string | null> {
  const [{ Builder }, { loadRuntime }] = await Promise.all([
    import("../runtime/backends/native/build.ts"),
    import("../runtime/backends/native/library.ts"),
  ]);
  return problemWith(() => loadRuntime(new Builder()));
}

export const isOnGpu = (backend: BackendName): boolean => backend.endsWith("gpu");

export async function printAndOpen(program: Program, options: ChosenBackend): Promise<Engine> {
  const { backend, threads, onNotice } = options;
  switch (backend) {
    case "interpreter":
      return (await import("../runtime/backends/interpreter/engine.ts")).openInterpreter(program);
    case "native": {
      const { printC } = await import("../codegen/c/print.ts");
      return (await import("../runtime/backends/native/engine.ts")).openNative(program, printC(program), { threads });
    }
    case "wasm": {
      const { printWasm } = await import("../codegen/wasm/print.ts");
      return (await import("../runtime/backends/wasm/engine.ts")).openWasm(program, printWasm(program), { threads });
    }
    case "webgpu": {
      const { printWgsl } = await import("../codegen/wgsl/print.ts");
      const { openWebGpu } = await import("../runtime/backends/webgpu/engine.ts");
      return openWebGpu(program, printWgsl(program), { onNotice });
    }
    case "tfjs-wasm":
    case "tfjs-cpu":
    case "tfjs-webgpu":
    case "tfjs-gpu":
      return (await import("./tfjs.ts")).openTfjs(program, backend, options);
    default:
      throw new UsageError(`There is no back end named ${JSON.stringify(backend satisfies never)}.`);
  }
}
