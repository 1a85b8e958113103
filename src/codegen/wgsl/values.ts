/** IR nodes as WGSL. The functions that they call are in runtime/backends/webgpu/shaders.ts. */

import {
  type BinaryOperator,
  type Node,
  type NodeId,
  type Place,
  type Program,
  SINGLE,
  type UnaryOperator,
} from "../../core/kernel.ts";
import { block } from "../../core/lines.ts";

export interface Scope {
  readonly program: Program;
  /** Scratch buffers that are variables of the kernel's function. */
  readonly local: ReadonlySet<number>;
}

const UNARY: Readonly<Record<UnaryOperator, (x: string) => string>> = {
  negate: (x) => `-${x}`,
  exp: (x) => `exp(${x})`,
  log: (x) => `preciseLog(${x})`,
  sin: (x) => `sinCos(${x}).x`,
  cos: (x) => `sinCos(${x}).y`,
  sqrt: (x) => `sqrt(${x})`,
  reciprocal: (x) => `1.0 / ${x}`,
  roughRsqrt: (x) => `inverseSqrt(${x})`,
  constant: (x) => x,
};

const BINARY: Readonly<Record<BinaryOperator, (x: string, y: string) => string>> = {
  add: (x, y) => `${x} + ${y}`,
  subtract: (x, y) => `${x} - ${y}`,
  multiply: (x, y) => `${x} * ${y}`,
  min: (x, y) => `min(${x}, ${y})`,
  max: (x, y) => `max(${x}, ${y})`,
};

/** WGSL has no literal for what is not finite. */
const LARGEST = 3.4e38;

function literal(value: number): string {
  if (Number.isNaN(value)) return "fromBits(0x7fc00000u)";
  return `${Math.fround(Math.min(Math.max(value, -LARGEST), LARGEST)).toExponential(8)}f`;
}

export const nameOf = (id: NodeId): string => `v${id}`;

export const countedLoop = (counter: string, count: number, body: readonly string[]): string[] =>
  block(`for (var ${counter} = 0u; ${counter} < ${count}u; ${counter}++)`, body);

export function channelAt({ program, local }: Scope, buffer: number, channel: string, element = "element"): string {
  if (local.has(buffer)) return `local${buffer}[${channel}]`;
  const { domain, channels } = program.buffers[buffer];
  const row = domain === SINGLE ? channel : `${element} * ${channels}u + ${channel}`;
  return `memory[origin${buffer} + (${row}) * LANES]`;
}

export const placeAt = (scope: Scope, { buffer, channel, wide }: Place, element = "element"): string =>
  channelAt(scope, buffer, wide ? `${channel}u + unit` : `${channel}u`, element);

function tableAt({ program }: Scope, table: number, index: string): string {
  const { over } = program.tables[table];
  const isShared = over === null || ("domain" in over && over.domain === SINGLE);
  return `tableValue(${table}u, ${isShared ? "0u" : index})`;
}

function expression(scope: Scope, node: Exclude<Node, { kind: "gather" }>): string {
  switch (node.kind) {
    case "literal":
      return literal(node.value);
    case "time":
    case "dt":
    case "filled":
      return `now.${node.kind}`;
    case "argument":
      return `now.values[${node.index}]`;
    case "table":
      return tableAt(scope, node.table, "element");
    case "load":
      return placeAt(scope, node.place);
    case "normal":
    case "uniform":
      return `${node.kind}${node.stream}[${node.half}]`;
    case "unary":
      return UNARY[node.operator](nameOf(node.operand));
    case "binary":
      return BINARY[node.operator](nameOf(node.left), nameOf(node.right));
    case "select":
      return `select(${nameOf(node.otherwise)}, ${nameOf(node.whenLess)}, isLess(${nameOf(node.left)}, ${nameOf(node.right)}))`;
  }
}

/** Gathers through one relation share a loop over its entries. */
function declareGathers(scope: Scope, ids: readonly NodeId[]): string[] {
  const gathers = ids.flatMap((id) => {
    const node = scope.program.nodes[id];
    return node.kind === "gather" ? [{ ...node, name: nameOf(id) }] : [];
  });
  return [...new Set(gathers.map(({ relation }) => relation))].flatMap((relation) => {
    const own = gathers.filter((gather) => gather.relation === relation);
    const tables = new Set(own.flatMap(({ weights }) => weights ?? []));
    const [first, end] = ["element", "element + 1u"].map((element) => `firstEntry(${relation}u, ${element})`);
    return [
      ...own.map(({ name }) => `var ${name} = 0.0;`),
      ...block(`for (var entry = ${first}; entry < ${end}; entry++)`, [
        `let source = sourceOf(${relation}u, entry);`,
        ...[...tables].map((table) => `let weight${table} = ${tableAt(scope, table, "entry")};`),
        ...own.map(
          ({ name, weights, place }) =>
            `${name} += ${weights === null ? "" : `weight${weights} * `}${placeAt(scope, place, "source")};`,
        ),
      ]),
    ];
  });
}

export function declareNodes(scope: Scope, ids: readonly NodeId[]): string[] {
  const others = ids.flatMap((id) => {
    const node = scope.program.nodes[id];
    return node.kind === "gather" ? [] : `let ${nameOf(id)} = ${expression(scope, node)};`;
  });
  return [...declareGathers(scope, ids), ...others];
}

/** Each pair of random numbers that these nodes use, drawn once. */
export function declareDraws({ nodes, streamCount }: Program, ids: readonly NodeId[]): string[] {
  const draws = ids
    .map((id) => nodes[id])
    .filter((node) => "stream" in node)
    .map(({ kind, stream }) => `let ${kind}${stream} = ${kind}Draw(element * ${streamCount}u + ${stream}u);`);
  return [...new Set(draws)];
}
