/** Groups a kernel's statements into loops over elements, and finds the scratch that can stay in registers. */

import { type Access, isOwn, isWrite, type Loop, loopsOf } from "../../core/accesses.ts";
import type { Program, Statement } from "../../core/kernel.ts";
import type { Forward } from "../adjoint/replay.ts";

/** WGSL promises a function 8 KiB of variables. Half is left for accumulators. */
const MOST_LOCAL_FLOATS = 1024;

const conflict = (a: Access, b: Access): boolean =>
  a.buffer === b.buffer && (isWrite(a) || isWrite(b)) && !(isOwn(a) && isOwn(b));

export function fuse(program: Program, statements: readonly Statement[]): Loop<Forward>[] {
  if (!statements.every((one) => one.kind !== "denseAdjoint")) throw new Error("WGSL is printed for simulation only.");
  return loopsOf(program, statements, (loop, later) => loop.accesses.some((a) => later.some((b) => conflict(a, b))));
}

/** Splits the scratch buffers of a kernel into those that live within one pass of one loop, and the rest. */
export function placeScratch(program: Program, loops: readonly Loop[]): { local: Set<number>; stored: number[] } {
  const uses = loops.flatMap((loop) => loop.accesses.map((use) => ({ ...use, loop })));
  const local = new Set<number>();
  const stored: number[] = [];
  let room = MOST_LOCAL_FLOATS;
  for (const [buffer, { role, channels }] of program.buffers.entries()) {
    const own = uses.filter((use) => use.buffer === buffer);
    if (role !== "scratch" || own.length === 0) continue;
    if (channels > 0 && channels <= room && own.every((use) => isOwn(use) && use.loop === own[0].loop)) {
      local.add(buffer);
      room -= channels;
    } else {
      stored.push(buffer);
    }
  }
  return { local, stored };
}
