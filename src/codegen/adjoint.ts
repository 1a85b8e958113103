import type { Program } from "../core/kernel.ts";
import { activeCells } from "./adjoint/activity.ts";
import { Draft } from "./adjoint/draft.ts";
import { type Forward, replayable } from "./adjoint/replay.ts";
import { reversed } from "./adjoint/sweep.ts";
import { allCells } from "./cells.ts";
import { prune } from "./prune.ts";

/** The part of a statement that fills scratch. */
function scratchPart({ buffers }: Draft, statement: Forward): Forward[] {
  const isScratch = (buffer: number) => buffers[buffer].role === "scratch";
  if (statement.kind === "dense") return isScratch(statement.output) ? [statement] : [];
  return [{ ...statement, stores: statement.stores.filter(({ place }) => isScratch(place.buffer)) }];
}

/**
 * Reverse-mode derivatives. Each named kernel gets an adjoint, which recomputes the scratch that it needs and then
 * runs the kernel's statements backwards. A buffer that does not depend on the weights gets no adjoint buffer.
 * The backward pass skips the other kernels, so they must not change state that depends on the weights.
 */
export function withAdjoints(original: Program, kernelNames: readonly string[]): Program {
  const program = prune(original);
  const draft = new Draft(program);
  const replays = kernelNames.map((name) => {
    const kernel = program.kernels.find((candidate) => candidate.name === name);
    if (kernel === undefined) throw new Error(`The program has no kernel named ${name}.`);
    return replayable(draft, kernel);
  });
  const active = activeCells(draft, replays);
  for (const [buffer, { role }] of program.buffers.entries()) {
    const isActive = allCells(program.buffers, buffer).some((cell) => active.some((cells) => cells.has(cell)));
    if (isActive && role !== "scratch") draft.addLastingAdjoint(buffer);
  }
  const adjoints = replays.map((statements, n) => [
    ...statements.flatMap((statement) => scratchPart(draft, statement)),
    ...reversed(draft, statements, active[n]),
  ]);
  const kernels = program.kernels.map((kernel) => ({
    ...kernel,
    adjoint: adjoints[kernelNames.indexOf(kernel.name)] ?? kernel.adjoint,
  }));
  const { nodes, buffers, relations, tables } = draft;
  return prune({ ...program, nodes, buffers, relations, tables, kernels });
}
