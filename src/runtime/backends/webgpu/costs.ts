/** Rough counts of the operations that a trajectory takes, by which work is cut into dispatches. */

import type { Program, Statement } from "../../../core/kernel.ts";
import { nodesOf } from "../../../core/nodes.ts";
import { sum } from "../../numerics/numbers.ts";
import type { Binding } from "../engine.ts";

const DRAW_COST = 100;

function costOf({ nodes, buffers }: Program, { domainSizes, relations }: Binding, statement: Statement): number {
  if (statement.kind !== "map") {
    const { domain, channels } = buffers[statement.input];
    const [output, products] = statement.kind === "dense" ? [statement.output, 1] : [statement.outputAdjoint, 2];
    return 2 * products * domainSizes[domain] * channels * buffers[output].channels;
  }
  const costs = nodesOf(nodes, statement).map((id) => {
    const node = nodes[id];
    if (node.kind === "gather") return 4 * relations[node.relation].sources.length;
    return domainSizes[statement.domain] * ("stream" in node ? DRAW_COST : 1);
  });
  return statement.width * sum(costs);
}

/** Entry 2k is for kernel k, and 2k + 1 for its adjoint. */
export const kernelCosts = (program: Program, binding: Binding): number[] =>
  program.kernels
    .flatMap(({ statements, adjoint }) => [statements, adjoint ?? []])
    .map((statements) => 1 + sum(statements.map((statement) => costOf(program, binding, statement))));
