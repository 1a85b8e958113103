import { accessesOf, type Loop } from "../../core/accesses.ts";
import { type Program, SINGLE } from "../../core/kernel.ts";
import type { Storage } from "./fusion.ts";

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

/** Memory for one block of a buffer of this shape. A single tile counts as a buffer on SINGLE. */
export interface Room {
  readonly domain: number;
  readonly channels: number;
  /** The scratch buffers that take turns in it. */
  readonly buffers: number[];
}

/** A buffer takes over the room of one of its shape that is done with, the latest first, since that is still cached. */
export function scratchRooms(program: Program, loops: readonly Loop[], storage: ReadonlyMap<number, Storage>): Room[] {
  const rooms: (Room & { last: number })[] = [];
  const byStart = [...lifetimesOf(program, loops, storage)].sort(([, a], [, b]) => a.first - b.first);
  for (const [buffer, { first, last }] of byStart) {
    const { role, channels } = program.buffers[buffer];
    if (role !== "scratch" || storage.get(buffer) === "variables") continue;
    const domain = storage.get(buffer) === "tile" ? SINGLE : program.buffers[buffer].domain;
    const [free] = rooms
      .filter((room) => room.domain === domain && room.channels === channels && room.last < first)
      .sort((a, b) => b.last - a.last);
    if (free) {
      free.buffers.push(buffer);
      free.last = last;
    } else {
      rooms.push({ domain, channels, buffers: [buffer], last });
    }
  }
  return rooms;
}
