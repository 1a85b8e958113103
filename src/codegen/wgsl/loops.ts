/** Groups a kernel's statements into loops over elements, and finds the scratch that can stay in registers. */

import { type Access, isOwn, isWrite, type Loop, loopsOf } from "../../core/accesses.ts";
import type { Program, Statement } from "../../core/kernel.ts";

/** WGSL promises a function 8 KiB of variables. Half is left for accumulators. */
const MOST_LOCAL_FLOATS = 1024;

const conflict = (a: Access, b: Access): boolean =>
  a.buffer === b.buffer && (isWrite(a) || isWrite(b)) && !(isOwn(a) && isOwn(b));

/** What the whole workgroup reads after the loop, to sum the weights' gradient over its trajectories. */
const gradientFactors = ({ statements }: Loop): number[] =>
  statements.flatMap((one) => (one.kind === "denseAdjoint" ? [one.input, one.outputAdjoint] : []));

const needsBarrier = (loop: Loop, accesses: readonly Access[]): boolean =>
  accesses.some(
    (later) =>
      loop.accesses.some((earlier) => conflict(earlier, later)) ||
      (isWrite(later) && gradientFactors(loop).includes(later.buffer)),
  );

export const fuse = (program: Program, statements: readonly Statement[]): Loop[] =>
  loopsOf(program, statements, needsBarrier);

/** Splits the scratch buffers of a kernel into those that live within one pass of one loop, and the rest. */
export function placeScratch(program: Program, loops: readonly Loop[]): { local: Set<number>; stored: number[] } {
  const uses = loops.flatMap((loop) => loop.accesses.map((use) => ({ ...use, loop })));
  const shared = new Set(loops.flatMap(gradientFactors));
  const local = new Set<number>();
  const stored: number[] = [];
  let room = MOST_LOCAL_FLOATS;
  for (const [buffer, { role, channels }] of program.buffers.entries()) {
    const own = uses.filter((use) => use.buffer === buffer);
    if (role !== "scratch" || own.length === 0) continue;
    const isPrivate = !shared.has(buffer) && own.every((use) => isOwn(use) && use.loop === own[0].loop);
    if (isPrivate && channels > 0 && channels <= room) {
      local.add(buffer);
      room -= channels;
    } else {
      stored.push(buffer);
    }
  }
  return { local, stored };
}
