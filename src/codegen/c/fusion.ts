/** Joins statements into loops over a domain, and finds where each scratch buffer has to live. */
import { type Access, accessesOf, isWrite, overlap } from "../../core/accesses.ts";
import type { Program, Statement } from "../../core/kernel.ts";

export interface Loop {
  readonly domain: number;
  readonly statements: Statement[];
  readonly accesses: Access[];
}

/** variables: no memory at all. tile: memory for the tile at hand. domain: memory for every element. */
export type Storage = "variables" | "tile" | "domain";

export function fuse(program: Program, statements: readonly Statement[]): Loop[] {
  const loops: Loop[] = [];
  for (const statement of statements) {
    const domain = statement.kind === "map" ? statement.domain : program.buffers[statement.input].domain;
    const accesses = accessesOf(program, statement);
    const last = loops.at(-1);
    if (last?.domain === domain && !needsBarrier(last, statement, accesses)) {
      last.statements.push(statement);
      last.accesses.push(...accesses);
    } else {
      loops.push({ domain, statements: [statement], accesses });
    }
  }
  return loops;
}

const isOwn = ({ kind }: Access): boolean => kind === "load" || kind === "store";

/** Whether the loop must be done with every element before the statement starts on any. */
function needsBarrier(loop: Loop, statement: Statement, accesses: readonly Access[]): boolean {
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
