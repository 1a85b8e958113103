import { accessesOf, type Loop } from "../../core/accesses.ts";
import { type Program, SINGLE } from "../../core/kernel.ts";
import type { Storage } from "./fusion.ts";

export const tilesOf = (domain: number): string => (domain === SINGLE ? "1" : `tiles_of(frame, ${domain})`);

/** From statement `first` to statement `last`, counted through the kernel. */
interface Lifetime {
  readonly first: number;
  readonly last: number;
}

/** A buffer with memory for every element is in use for the whole of each loop that touches it. */
function lifetimesOf(
  program: Program,
  loops: readonly Loop[],
  storage: ReadonlyMap<number, Storage>,
): Map<number, Lifetime> {
  const lifetimes = new Map<number, Lifetime>();
  let start = 0;
  for (const { statements } of loops) {
    for (const [position, statement] of statements.entries()) {
      for (const { buffer } of accessesOf(program, statement)) {
        const isTile = storage.get(buffer) === "tile";
        const [first, last] = isTile ? [position, position] : [0, statements.length - 1];
        lifetimes.set(buffer, { first: lifetimes.get(buffer)?.first ?? start + first, last: start + last });
      }
    }
    start += statements.length;
  }
  return lifetimes;
}

/** A buffer takes over the memory of one of its size that is done with, the latest first, since that is still cached. */
export function carveScratch(
  program: Program,
  loops: readonly Loop[],
  storage: ReadonlyMap<number, Storage>,
): { pointers: string[]; sizes: string[] } {
  const rooms: { readonly start: string; readonly size: string; last: number }[] = [];
  const pointers: string[] = [];
  let next = "frame->scratch";
  const byStart = [...lifetimesOf(program, loops, storage)].sort(([, a], [, b]) => a.first - b.first);
  for (const [buffer, { first, last }] of byStart) {
    const { role, domain, channels } = program.buffers[buffer];
    if (role !== "scratch" || storage.get(buffer) === "variables") continue;
    const size = `room_for(${tilesOf(storage.get(buffer) === "tile" ? SINGLE : domain)}, ${channels})`;
    const [free] = rooms.filter((room) => room.size === size && room.last < first).sort((a, b) => b.last - a.last);
    pointers.push(`vec *const b${buffer} = ${free?.start ?? next};`);
    if (free) {
      free.last = last;
    } else {
      rooms.push({ start: `b${buffer}`, size, last });
      next = `b${buffer} + ${size}`;
    }
  }
  return { pointers, sizes: rooms.map(({ size }) => size) };
}
