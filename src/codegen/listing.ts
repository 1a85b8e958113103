/** A program for people to read. As in the kernel language, a map works out all its values before it stores any. */

import type { Node, Place, Program, Statement } from "../core/kernel.ts";
import { indent } from "../core/lines.ts";
import { nodesOf, operandsOf } from "../core/nodes.ts";
import { Block } from "./typescript/block.ts";

const placeIn = ({ buffers }: Program, { buffer, channel, wide }: Place): string =>
  `${buffers[buffer].name}[${channel}${wide ? " + unit" : ""}]`;

function leaf(program: Program, node: Node): string {
  if (node.kind === "table") return program.tables[node.table].name;
  if (node.kind === "load") return placeIn(program, node.place);
  if (node.kind === "argument") return `argument[${node.index}]`;
  if (node.kind !== "gather") return "stream" in node ? `${node.kind}(${node.stream})[${node.half}]` : node.kind;
  const weights = node.weights === null ? "" : `${program.tables[node.weights].name} * `;
  return `gather(${program.relations[node.relation].name}, ${weights}${placeIn(program, node.place)})`;
}

function listStatement(program: Program, statement: Statement): string[] {
  const { nodes, buffers, domains } = program;
  if (statement.kind !== "map") return [`${statement.kind} layer on ${buffers[statement.input].name}`];
  const { title, domain, width, stores, formulas } = statement;
  const ids = nodesOf(nodes, statement).filter((id) => nodes[id].kind !== "literal");
  const uses = [...ids.flatMap((id) => operandsOf(nodes[id])), ...stores.map(({ value }) => value)];
  const block = new Block({ nodes, isNumber: nodes.map(() => true), channelNames: new Map() }, uses);
  for (const id of ids) {
    if (operandsOf(nodes[id]).length > 0) block.compute(id);
    else block.alias(id, leaf(program, nodes[id]));
  }
  const body = [
    ...formulas.flatMap(({ comment }) => comment.split("\n").map((line) => `// ${line}`)),
    ...block.lines,
    ...stores.map(({ place, value, add }) => `${placeIn(program, place)} ${add ? "+=" : "="} ${block.text(value)};`),
  ];
  return [`map over ${domains[domain]}${width > 1 ? ` × ${width} units` : ""}: ${title}`, ...indent(body)];
}

export function listProgram(program: Program): string[] {
  const { domains, relations, tables, buffers, kernels } = program;
  return [
    "Each map works out all its values, then stores them. A store to a buffer on single adds up over the elements.",
    ...relations.map(({ name, source, target }) => `relation ${name} from ${domains[source]} to ${domains[target]}`),
    ...tables.map(({ name, over }) =>
      over
        ? `table ${name} on ${"domain" in over ? domains[over.domain] : relations[over.relation].name}`
        : `table ${name}`,
    ),
    ...buffers.map(({ name, role, domain, channels }) => `${role} buffer ${name}[${channels}] on ${domains[domain]}`),
    ...kernels.flatMap(({ name, statements }) => [
      "",
      `kernel ${name}`,
      ...indent(statements.flatMap((one) => listStatement(program, one))),
    ]),
  ];
}
