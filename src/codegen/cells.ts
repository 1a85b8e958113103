/** Which channels of which buffers a statement reads and writes. */

import type { Buffer, Node, Place, Statement } from "../core/kernel.ts";
import { nodesOf } from "../core/nodes.ts";

/** One channel of one buffer, as a key for sets. */
export type Cell = `${number}:${number}`;

export const cell = (buffer: number, channel: number): Cell => `${buffer}:${channel}`;

export const channelsOf = ({ channel, wide }: Place, width: number): number[] =>
  Array.from({ length: wide ? width : 1 }, (_, unit) => channel + unit);

export const cellsOf = (place: Place, width: number): Cell[] =>
  channelsOf(place, width).map((channel) => cell(place.buffer, channel));

/** The cells of a whole buffer. */
export const allCells = (buffers: readonly Buffer[], buffer: number): Cell[] =>
  cellsOf({ buffer, channel: 0, wide: true }, buffers[buffer].channels);

interface Memory {
  readonly nodes: readonly Node[];
  readonly buffers: readonly Buffer[];
}

/** Adding to a cell does not count as reading it. */
export function cellsRead({ nodes, buffers }: Memory, statement: Statement): Cell[] {
  switch (statement.kind) {
    case "map":
      return nodesOf(nodes, statement)
        .map((id) => nodes[id])
        .flatMap((node) => ("place" in node ? cellsOf(node.place, statement.width) : []));
    case "dense":
      return allCells(buffers, statement.input);
    case "denseAdjoint":
      return [...allCells(buffers, statement.input), ...allCells(buffers, statement.outputAdjoint)];
  }
}

export interface Write {
  readonly buffer: number;
  readonly cells: readonly Cell[];
  readonly add: boolean;
}

export function writesOf(buffers: readonly Buffer[], statement: Statement): Write[] {
  if (statement.kind === "map") {
    const { stores, width } = statement;
    return stores.map(({ place, add }) => ({ buffer: place.buffer, cells: cellsOf(place, width), add }));
  }
  const [buffer, add] =
    statement.kind === "dense" ? [statement.output, false] : [statement.inputAdjoint, statement.add];
  return [{ buffer, cells: allCells(buffers, buffer), add }];
}
