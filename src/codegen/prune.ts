import type { Program, Statement } from "../core/kernel.ts";
import { type Cell, cellsRead, writesOf } from "./cells.ts";

function pruneStatements(program: Program, statements: readonly Statement[]): Statement[] {
  const { buffers } = program;
  const live = new Set<Cell>();
  const kept: Statement[] = [];
  for (const statement of statements.toReversed()) {
    const isNeeded = writesOf(buffers, statement).map(
      ({ buffer, cells }) => buffers[buffer].role !== "scratch" || cells.some((cell) => live.has(cell)),
    );
    if (statement.kind !== "denseAdjoint" && !isNeeded.includes(true)) continue;
    const rest =
      statement.kind === "map" ? { ...statement, stores: statement.stores.filter((_, n) => isNeeded[n]) } : statement;
    for (const { cells, add } of writesOf(buffers, rest).toReversed()) {
      for (const cell of cells) add ? live.add(cell) : live.delete(cell);
    }
    for (const cell of cellsRead(program, rest)) live.add(cell);
    kept.push(rest);
  }
  return kept.reverse();
}

/** Drops the stores to scratch channels that nothing reads, and the statements left empty. All numbering is kept. */
export function prune(program: Program): Program {
  const kernels = program.kernels.map(({ name, statements, adjoint }) => ({
    name,
    statements: pruneStatements(program, statements),
    adjoint: adjoint && pruneStatements(program, adjoint),
  }));
  return { ...program, kernels };
}
