/** Prints kernels as WebAssembly with 128-bit vectors, in the same fused loops as the C. */
import type { Program } from "../../core/kernel.ts";
import type { KernelPrinter } from "../../core/wasm/frame.ts";
import { i32 } from "../../core/wasm/instructions.ts";
import { fuse, storageOf } from "../fused/fusion.ts";
import { scratchRooms } from "../fused/scratch.ts";
import { LoopPrinter } from "./loop.ts";
import { KernelMemory } from "./memory.ts";
import { Scope } from "./values.ts";

/** A printer for the program's kernels and their adjoints. No name or text of the user's reaches the module. */
export function printWasm(program: Program): KernelPrinter {
  return (body, frame, statements) => {
    const loops = fuse(program, statements);
    const storage = storageOf(program, loops);
    const memory = new KernelMemory(program, body, frame, storage, scratchRooms(program, loops, storage));
    const printers = loops.map((loop) => new LoopPrinter(memory, loop));
    const scope = new Scope(body);
    for (const printer of printers) printer.printBeforeBlocks();
    const block = body.let(i32.const(0));
    body.repeat(() => {
      memory.selectBlock(block);
      for (const printer of printers) printer.print(scope, block);
      body.increase(block, 1);
      return i32.ltU(block, frame.blocks);
    });
    return memory.scratchBytes;
  };
}
