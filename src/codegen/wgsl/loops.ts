/** Groups a kernel's statements into loops over elements, and finds the scratch that can stay in registers. */

import { type DenseStatement, type MapStatement, type Program, SINGLE, type Statement } from "../../core/kernel.ts";
import { nodesOf } from "../cells.ts";

export interface Loop {
  readonly domain: number;
  readonly statements: (MapStatement | DenseStatement)[];
}

/** A use is `shared` if it reaches past the element at hand: a gather, a broadcast or a sum over elements. */
interface Use {
  readonly buffer: number;
  readonly writes: boolean;
  readonly shared: boolean;
}

/** WGSL promises a function 8 KiB of variables. Half is left for accumulators. */
const MOST_LOCAL_FLOATS = 1024;

function usesOf({ nodes, buffers }: Program, statement: MapStatement | DenseStatement): Use[] {
  if (statement.kind === "dense") {
    return [
      { buffer: statement.input, writes: false, shared: false },
      { buffer: statement.output, writes: true, shared: false },
    ];
  }
  const use = (buffer: number, writes: boolean, gathers = false): Use => ({
    buffer,
    writes,
    shared: gathers || (buffers[buffer].domain === SINGLE && statement.domain !== SINGLE),
  });
  const reads = nodesOf(nodes, statement)
    .map((id) => nodes[id])
    .flatMap((node) => ("place" in node ? [use(node.place.buffer, false, node.kind === "gather")] : []));
  return [...reads, ...statement.stores.map(({ place }) => use(place.buffer, true))];
}

const usesIn = (program: Program, loop: Loop): Use[] => loop.statements.flatMap((one) => usesOf(program, one));

const conflict = (a: Use, b: Use): boolean => a.buffer === b.buffer && (a.writes || b.writes) && (a.shared || b.shared);

export function loopsOf(program: Program, statements: readonly Statement[]): Loop[] {
  const loops: Loop[] = [];
  for (const statement of statements) {
    if (statement.kind === "denseAdjoint") throw new Error("WGSL is printed for simulation only.");
    const domain = statement.kind === "map" ? statement.domain : program.buffers[statement.input].domain;
    const last = loops.at(-1);
    const uses = usesOf(program, statement);
    const joins = last?.domain === domain && !usesIn(program, last).some((a) => uses.some((b) => conflict(a, b)));
    if (joins) last.statements.push(statement);
    else loops.push({ domain, statements: [statement] });
  }
  return loops;
}

/** Splits the scratch buffers of a kernel into those that live within one pass of one loop, and the rest. */
export function placeScratch(program: Program, loops: readonly Loop[]): { local: Set<number>; stored: number[] } {
  const uses = loops.flatMap((loop) => usesIn(program, loop).map((use) => ({ ...use, loop })));
  const local = new Set<number>();
  const stored: number[] = [];
  let room = MOST_LOCAL_FLOATS;
  for (const [buffer, { role, channels }] of program.buffers.entries()) {
    const own = uses.filter((use) => use.buffer === buffer);
    if (role !== "scratch" || own.length === 0) continue;
    if (channels > 0 && channels <= room && own.every(({ shared, loop }) => !shared && loop === own[0].loop)) {
      local.add(buffer);
      room -= channels;
    } else {
      stored.push(buffer);
    }
  }
  return { local, stored };
}
