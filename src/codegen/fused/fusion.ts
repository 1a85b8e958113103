/** Joins statements into loops over a domain, and finds where each scratch buffer has to live. */
import { type Access, accessesOf, isOwn, isWrite, type Loop, loopsOf, overlap } from "../../core/accesses.ts";
import type { Program, Statement } from "../../core/kernel.ts";

/** variables: no memory at all. tile: memory for the tile at hand. domain: memory for every element. */
export type Storage = "variables" | "tile" | "domain";

export const fuse = (program: Program, statements: readonly Statement[]): Loop[] =>
  loopsOf(program, statements, needsBarrier);

/** Whether the loop must be done with every element before the statement starts on any. */
function needsBarrier(loop: Loop, accesses: readonly Access[], statement: Statement): boolean {
  const restarts = (buffer: number): boolean =>
    statement.kind === "map" && statement.stores.some(({ place, add }) => place.buffer === buffer && !add);
  const clash = (earlier: Access, later: Access): boolean => {
    if (!overlap(earlier, later) || !(isWrite(earlier) || isWrite(later))) return false;
    if (earlier.kind === "sum" && later.kind === "sum") return restarts(later.buffer);
    return !isOwn(earlier) || !isOwn(later);
  };
  return accesses.some((later) => loop.accesses.some((earlier) => clash(earlier, later)));
}

/** The storage of every buffer that the loops use. */
export function storageOf(program: Program, loops: readonly Loop[]): Map<number, Storage> {
  const storage = new Map<number, Storage>();
  for (const { statements, accesses } of loops) {
    const indexed = statements
      .filter((statement) => statement.kind !== "map" || statement.width > 1)
      .flatMap((statement) => accessesOf(program, statement));
    for (const buffer of new Set(accesses.map((access) => access.buffer))) {
      const isLocal =
        program.buffers[buffer].role === "scratch" &&
        !storage.has(buffer) &&
        accesses.every((access) => access.buffer !== buffer || isOwn(access));
      const isIndexed = indexed.some((access) => access.buffer === buffer);
      storage.set(buffer, isLocal ? (isIndexed ? "tile" : "variables") : "domain");
    }
  }
  return storage;
}
