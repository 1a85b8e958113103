/** What the parts of a module share while it is written. */
import { tileCount } from "../../../core/blocks.ts";
import type { Buffer, Program } from "../../../core/kernel.ts";
import { memo } from "../../../core/memo.ts";
import type { Body } from "../../../core/wasm/body.ts";
import type { Effect, I32 } from "../../../core/wasm/encoding.ts";
import { type Geometry, LANES, PACK_BYTES } from "../../../core/wasm/frame.ts";
import { i32, type Operand } from "../../../core/wasm/instructions.ts";
import type { Module } from "../../../core/wasm/module.ts";
import { roundUp } from "../../numerics/numbers.ts";
import { FRAME, job, PLACE, viewOffset } from "./structs.ts";

export const CACHE_LINE = 64;

export type Routine = (...operands: Operand<"i32">[]) => Effect;

export interface NumberedBuffer extends Buffer {
  readonly number: number;
  readonly elements: number;
  readonly tileBytes: number;
  readonly blockBytes: number;
}

export class Context {
  readonly span: number;
  readonly buffers: readonly NumberedBuffer[];
  /** The trajectories in a block, and in an island. */
  readonly blockLanes: number;
  readonly slots: I32;
  /** How much of a thread's memory, from its frame on, has been given out. */
  frameBytes = 0;
  private readonly routines = new Map<string, Routine>();

  constructor(
    readonly module: Module,
    readonly program: Program,
    readonly geometry: Geometry,
  ) {
    this.span = geometry.span;
    this.blockLanes = this.span * LANES;
    this.slots = i32.mul(job.blocks, this.blockLanes);
    this.buffers = program.buffers.map((buffer, number) => {
      const [elements, tileBytes] = [geometry.domainSizes[buffer.domain], buffer.channels * PACK_BYTES];
      return { ...buffer, number, elements, tileBytes, blockBytes: tileCount(elements, this.span) * tileBytes };
    });
    this.reserve(viewOffset(program.buffers.length));
  }

  /** Memory of each thread's own, in bytes from its frame. */
  reserve(bytes: number): number {
    const start = this.frameBytes;
    this.frameBytes += roundUp(bytes, CACHE_LINE);
    return start;
  }

  /** A function of integers, as many as `write` takes after the body. It is written when its name is first asked for. */
  routine(name: string, write: (body: Body, ...parameters: I32[]) => void): Routine {
    return memo(this.routines, name, () =>
      this.module.function(name, Array<"i32">(write.length - 1).fill("i32"), write),
    );
  }

  withRole(role: Buffer["role"]): NumberedBuffer[] {
    return this.buffers.filter((buffer) => buffer.role === role);
  }

  /** The address of a buffer's first block. */
  whole(frame: I32, bank: Operand<"i32">, buffer: Operand<"i32">): I32 {
    return i32.add(frame, this.placeOf(bank, buffer).start);
  }

  /** The address of its first block in the chunk at hand. */
  chunk(frame: I32, bank: Operand<"i32">, buffer: Operand<"i32">): I32 {
    const skipped = i32.mul(FRAME.at(frame).firstBlock, this.placeOf(bank, buffer).stride);
    return i32.add(this.whole(frame, bank, buffer), skipped);
  }

  private placeOf(bank: Operand<"i32">, buffer: Operand<"i32">): Record<"start" | "stride", I32> {
    return PLACE.at(PLACE.addressIn(job.places, i32.add(i32.mul(bank, this.buffers.length), buffer)));
  }
}
