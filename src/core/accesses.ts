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
  const isOwn = ({ buffer }: Place): boolean => buffers[buffer].domain === domain;
  const access = (kind: AccessKind, { buffer, channel, wide }: Place): Access => ({
    kind,
    buffer,
    first: channel,
    end: channel + (wide ? width : 1),
  });
  const values = stores.map(({ value }) => value);
  const reads = reachable(nodes, values).flatMap((id) => {
    const node = nodes[id];
    if (node.kind === "load") return [access(isOwn(node.place) ? "load" : "broadcast", node.place)];
    return node.kind === "gather" ? [access("gather", node.place)] : [];
  });
  const writes = stores.flatMap(({ place, add }) => {
    if (!isOwn(place)) return [access("sum", place)];
    return add ? [access("load", place), access("store", place)] : [access("store", place)];
  });
  return [...reads, ...writes];
}

export const isWrite = ({ kind }: Access): boolean => kind === "store" || kind === "sum";

export const overlap = (a: Access, b: Access): boolean => a.buffer === b.buffer && a.first < b.end && b.first < a.end;
