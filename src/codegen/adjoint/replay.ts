/** Rewrites a kernel so that every value it reads is still there at its end, when the reversed statements need it. */

import type { DenseStatement, Kernel, MapStatement, Node, NodeId, Place } from "../../core/kernel.ts";
import { nodesOf } from "../../core/nodes.ts";
import { allCells, type Cell, cell, cellsRead, writesOf } from "../cells.ts";
import { place } from "../graph.ts";
import { type Draft, mapOf } from "./draft.ts";

export type Forward = MapStatement | DenseStatement;

/** The buffer that now stands for each renamed one. */
type Versions = ReadonlyMap<number, number>;

const moved = (from: Place, versions: Versions): Place => ({
  ...from,
  buffer: versions.get(from.buffer) ?? from.buffer,
});

function rewired(node: Node, renamed: readonly NodeId[], versions: Versions): Node {
  switch (node.kind) {
    case "load":
    case "gather":
      return { ...node, place: moved(node.place, versions) };
    case "unary":
      return { ...node, operand: renamed[node.operand] };
    case "binary":
      return { ...node, left: renamed[node.left], right: renamed[node.right] };
    case "select": {
      const [left, right, whenLess, otherwise] = [node.left, node.right, node.whenLess, node.otherwise].map(
        (id) => renamed[id],
      );
      return { ...node, left, right, whenLess, otherwise };
    }
    default:
      return node;
  }
}

function renameBuffers(draft: Draft, statement: Forward, read: Versions, written: Versions): Forward {
  if (statement.kind === "dense") {
    const { input, output } = statement;
    return { ...statement, input: read.get(input) ?? input, output: written.get(output) ?? output };
  }
  const renamed: NodeId[] = [];
  for (const id of nodesOf(draft.nodes, statement))
    renamed[id] = draft.graph.node(rewired(draft.nodes[id], renamed, read));
  const stores = statement.stores.map(({ place, value, add }) => ({
    place: moved(place, written),
    value: renamed[value],
    add,
  }));
  return mapOf(statement.title, statement.domain, statement.width, stores);
}

function copy(draft: Draft, from: number, to: number, includes: (channel: number) => boolean): MapStatement {
  const { name, domain, channels } = draft.buffers[from];
  const stores = [...Array(channels).keys()]
    .filter(includes)
    .map((channel) => ({ place: place(to, channel), value: draft.graph.load(place(from, channel)), add: false }));
  return mapOf(`copy of ${name}`, domain, 1, stores);
}

/** The output buffers that a kernel reads back. */
function outputsRead(draft: Draft, statements: readonly Forward[]): number[] {
  const read = new Set(statements.flatMap((statement) => cellsRead(draft, statement)));
  return [...draft.buffers.keys()].filter(
    (buffer) => draft.buffers[buffer].role === "output" && allCells(draft.buffers, buffer).some((one) => read.has(one)),
  );
}

/**
 * A scratch buffer moves to a new version when a channel that has been read is about to change. An output that is read
 * back is built in scratch. The state needs neither: it is stored only after its last read.
 */
export function replayable(draft: Draft, kernel: Kernel): Forward[] {
  const statements = kernel.statements.filter((statement) => statement.kind !== "denseAdjoint");
  const outputs = outputsRead(draft, statements);
  const versions = new Map(outputs.map((buffer) => [buffer, draft.scratchLike(buffer, "Staged")]));
  const [read, written] = [new Set<Cell>(), new Set<Cell>()];
  const result: Forward[] = [];
  for (const [position, statement] of statements.entries()) {
    for (const one of cellsRead(draft, statement)) read.add(one);
    const before = new Map(versions);
    const writes = writesOf(draft.buffers, statement);
    const replaced = new Set(writes.flatMap(({ cells, add }) => (add ? [] : cells)));
    for (const { buffer, cells } of writes) {
      if (draft.buffers[buffer].role === "state" || !cells.some((one) => read.has(one))) continue;
      const version = draft.scratchLike(buffer, `After${position}`);
      const survives = (channel: number) => written.has(cell(buffer, channel)) && !replaced.has(cell(buffer, channel));
      result.push(copy(draft, before.get(buffer) ?? buffer, version, survives));
      versions.set(buffer, version);
      for (const one of allCells(draft.buffers, buffer)) read.delete(one);
    }
    for (const one of writes.flatMap(({ cells }) => cells)) written.add(one);
    result.push(renameBuffers(draft, statement, before, versions));
  }
  return [...result, ...outputs.map((buffer) => copy(draft, versions.get(buffer) ?? buffer, buffer, () => true))];
}
