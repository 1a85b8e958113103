/** Finds what depends smoothly on the weights. Nothing else needs an adjoint. */

import type { MapStatement, Node, NodeId } from "../../core/kernel.ts";
import { nodesOf, operandsOf } from "../../core/nodes.ts";
import { type Cell, cellsOf, writesOf } from "../cells.ts";
import type { Draft } from "./draft.ts";
import type { Forward } from "./replay.ts";

function smoothOperands(node: Node): NodeId[] {
  if (node.kind === "select") return [node.whenLess, node.otherwise];
  return node.kind === "unary" && node.operator === "constant" ? [] : operandsOf(node);
}

/** The active nodes of a map, operands first. */
export function activeNodes(nodes: readonly Node[], map: MapStatement, cells: ReadonlySet<Cell>): Set<NodeId> {
  const active = new Set<NodeId>();
  for (const id of nodesOf(nodes, map)) {
    const node = nodes[id];
    const isActive =
      "place" in node
        ? cellsOf(node.place, map.width).some((cell) => cells.has(cell))
        : smoothOperands(node).some((operand) => active.has(operand));
    if (isActive) active.add(id);
  }
  return active;
}

/** The active cells of a kernel. Those of the state are added to `state`, which other kernels share. */
function spread(draft: Draft, statements: readonly Forward[], state: Set<Cell>): Set<Cell> {
  const active = new Set(state);
  for (const statement of statements) {
    const nodes = statement.kind === "map" ? activeNodes(draft.nodes, statement, active) : null;
    for (const [n, { buffer, cells }] of writesOf(draft.buffers, statement).entries()) {
      if (statement.kind === "map" && !nodes?.has(statement.stores[n].value)) continue;
      for (const cell of cells) {
        active.add(cell);
        if (draft.buffers[buffer].role === "state") state.add(cell);
      }
    }
  }
  return active;
}

/** The active cells of each kernel, whatever the order in which the kernels run. */
export function activeCells(draft: Draft, kernels: readonly (readonly Forward[])[]): Set<Cell>[] {
  const state = new Set<Cell>();
  for (;;) {
    const known = state.size;
    const active = kernels.map((statements) => spread(draft, statements, state));
    if (state.size === known) return active;
  }
}
