/** Assembles and compiles the module of a program: its kernels, and the runtime around them. */
import { setFlagsFromString } from "node:v8";
import { LindcError, messageOf } from "../../../core/errors.ts";
import type { Program } from "../../../core/kernel.ts";
import type { Geometry, KernelPrinter } from "../../../core/wasm/frame.ts";
import { f32x4, v128 } from "../../../core/wasm/instructions.ts";
import { Module } from "../../../core/wasm/module.ts";
import { WebAssembly } from "../webassembly.ts";
import { Context } from "./context.ts";
import { DenseLayers } from "./dense.ts";
import { addPasses } from "./island.ts";
import { addKernels } from "./kernels.ts";

const RELAXED_SIMD = "experimental-wasm-relaxed-simd";

function acceptsRelaxedSimd(): boolean {
  const module = new Module();
  module.function("probe", [], (body) => body.do(v128.store(0, f32x4.madd(0, 0, 0))));
  return WebAssembly.validate(module.assemble(true));
}

/**
 * Relaxed SIMD has the fused multiply-add. Node 20 keeps it behind a flag, which a module needs only while it is made.
 * The flag is put back at once: it is the whole process's, and Node's cached code is good only for the default flags.
 */
function withRelaxedSimd<Result>(action: (isOn: boolean) => Result): Result {
  if (acceptsRelaxedSimd()) return action(true);
  setFlagsFromString(`--${RELAXED_SIMD}`);
  try {
    return action(acceptsRelaxedSimd());
  } finally {
    setFlagsFromString(`--no-${RELAXED_SIMD}`);
  }
}

export interface BuiltModule {
  /** The memory of each thread's own that does not depend on the job. */
  readonly frameBytes: number;
  /** Of each buffer. */
  readonly blockBytes: readonly number[];
  /** Only for a job that fits the memory: the offsets of any other need not be valid. */
  compile(): object;
}

/** V8 compiles a function when it is first called, and again with care, on another thread, once it is hot. */
function compile(module: Module): object {
  try {
    return withRelaxedSimd((relaxed) => new WebAssembly.Module(module.assemble(relaxed)));
  } catch (error) {
    throw new LindcError(`Node cannot compile this model's WebAssembly (${messageOf(error)}). Use --backend native.`);
  }
}

export function buildModule(program: Program, geometry: Geometry, print: KernelPrinter): BuiltModule {
  const context = new Context(new Module({ shared: true }), program, geometry);
  const layers = new DenseLayers(context);
  addPasses(context, addKernels(context, layers, print), layers);
  let compiled: Module | object = context.module;
  return {
    frameBytes: context.frameBytes,
    blockBytes: context.buffers.map(({ blockBytes }) => blockBytes),
    compile() {
      if (compiled instanceof Module) compiled = compile(compiled);
      return compiled;
    },
  };
}
