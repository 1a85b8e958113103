import type { MapStatement, Place, Program, Statement } from "./kernel.ts";
import { reachable } from "./nodes.ts";

/**
 * load and store: at the statement's own element. gather: at other elements. broadcast and sum: a load from and a store
 * to a buffer on SINGLE, by a map on another domain.
 */
export type AccessKind = "load" | "gather" | "broadcast" | "store" | "sum";

/** A use of the channels from `first` up to `end`. An added store is a load as well. */
export interface Access {
  readonly kind: AccessKind;
  readonly buffer: number;
  readonly first: number;
  readonly end: number;
}

export function accessesOf(program: Program, statement: Statement): Access[] {
  const whole = (kind: AccessKind, buffer: number): Access => ({
    kind,
    buffer,
    first: 0,
    end: program.buffers[buffer].channels,
  });
  switch (statement.kind) {
    case "map":
      return accessesOfMap(program, statement);
    case "dense":
      return [whole("load", statement.input), whole("store", statement.output)];
    case "denseAdjoint": {
      const { input, outputAdjoint, inputAdjoint, add } = statement;
      const loaded = [input, outputAdjoint, ...(add ? [inputAdjoint] : [])];
      return [...loaded.map((buffer) => whole("load", buffer)), whole("store", inputAdjoint)];
    }
  }
}

function accessesOfMap({ nodes, buffers }: Program, { domain, width, stores }: MapStatement): Access[] {
  const isLocal = ({ buffer }: Place): boolean => buffers[buffer].domain === domain;
  const access = (kind: AccessKind, { buffer, channel, wide }: Place): Access => ({
    kind,
    buffer,
    first: channel,
    end: channel + (wide ? width : 1),
  });
  const values = stores.map(({ value }) => value);
  const reads = reachable(nodes, values).flatMap((id) => {
    const node = nodes[id];
    if (node.kind === "load") return [access(isLocal(node.place) ? "load" : "broadcast", node.place)];
    return node.kind === "gather" ? [access("gather", node.place)] : [];
  });
  const writes = stores.flatMap(({ place, add }) => {
    if (!isLocal(place)) return [access("sum", place)];
    return add ? [access("load", place), access("store", place)] : [access("store", place)];
  });
  return [...reads, ...writes];
}

export const isWrite = ({ kind }: Access): boolean => kind === "store" || kind === "sum";

export const overlap = (a: Access, b: Access): boolean => a.buffer === b.buffer && a.first < b.end && b.first < a.end;

/** Whether the access stays at the element at hand. */
export const isOwn = ({ kind }: Access): boolean => kind === "load" || kind === "store";

/** Statements that share one pass over the elements of a domain. */
export interface Loop<Kind extends Statement = Statement> {
  readonly domain: number;
  readonly statements: Kind[];
  readonly accesses: Access[];
}

/** A statement joins the loop before it, unless its domain differs or it needs a barrier. */
export function loopsOf<Kind extends Statement>(
  program: Program,
  statements: readonly Kind[],
  needsBarrier: (loop: Loop, accesses: readonly Access[], statement: Kind) => boolean,
): Loop<Kind>[] {
  const loops: Loop<Kind>[] = [];
  for (const statement of statements) {
    const domain = statement.kind === "map" ? statement.domain : program.buffers[statement.input].domain;
    const accesses = accessesOf(program, statement);
    const last = loops.at(-1);
    if (last?.domain === domain && !needsBarrier(last, accesses, statement)) {
      last.statements.push(statement);
      last.accesses.push(...accesses);
    } else {
      loops.push({ domain, statements: [statement], accesses });
    }
  }
  return loops;
}
