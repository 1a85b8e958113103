/** A program's kernels as functions of a thread's frame. */
import type { Statement } from "../../../core/kernel.ts";
import type { I32 } from "../../../core/wasm/encoding.ts";
import type { Frame, KernelPrinter } from "../../../core/wasm/frame.ts";
import { i32, v128 } from "../../../core/wasm/instructions.ts";
import type { Context, Routine } from "./context.ts";
import type { DenseLayers } from "./dense.ts";
import { Noise } from "./noise.ts";
import { FRAME, job, RELATION, TABLE, viewOffset, WORD, wordAt } from "./structs.ts";

export interface PrintedKernel {
  readonly forwards: Routine;
  readonly backwards: Routine | null;
}

/** Kernels keep nothing in their scratch, so they share it. It is the last of the memory that the context gives out. */
export function addKernels(context: Context, layers: DenseLayers, print: KernelPrinter): PrintedKernel[] {
  const noise = new Noise(context);
  const scratch = context.frameBytes;
  const frameAt = (address: I32): Frame => {
    const { blocks, filled, tick } = FRAME.at(address);
    const relation = (number: number) => RELATION.at(RELATION.addressIn(job.relations, number));
    return {
      ...context.geometry,
      address,
      scratch,
      blocks,
      filled,
      time: v128.load32Splat(address, FRAME.offsetOf("time")),
      dt: v128.load32Splat(address, FRAME.offsetOf("dt")),
      argument: (index) => v128.load32Splat(address, FRAME.offsetOf("argument0") + index * WORD),
      buffer: (number) => i32.load(address, viewOffset(number)),
      table(number) {
        const { start, tickStride } = TABLE.at(TABLE.addressIn(job.tables, number));
        return wordAt(job.table_values, i32.add(start, i32.mul(tick, tickStride)));
      },
      starts: (number) => wordAt(job.relation_values, relation(number).starts),
      sources: (number) => wordAt(job.relation_values, relation(number).sources),
      draw: (draw) => noise.draw(address, draw),
      dense: (...layer) => layers.forwards(...layer),
      denseAdjoint: (...layer) => layers.backwards(address, ...layer),
    };
  };
  let scratchBytes = 0;
  const add = (name: string, statements: readonly Statement[]): Routine =>
    context.routine(name, (body, frame) => {
      scratchBytes = Math.max(scratchBytes, print(body, frameAt(frame), statements));
    });
  const kernels = context.program.kernels.map(({ statements, adjoint }, number) => ({
    forwards: add(`kernel ${number}`, statements),
    backwards: adjoint && add(`adjoint of kernel ${number}`, adjoint),
  }));
  context.reserve(scratchBytes);
  return kernels;
}
