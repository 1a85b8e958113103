/** The IR as WGSL: one function for each kernel, which the threads of a trajectory's team run together. */

import type { Loop } from "../../core/accesses.ts";
import {
  type DenseAdjointStatement,
  type DenseStatement,
  type MapStatement,
  type Program,
  SINGLE,
  type Statement,
  type Store,
} from "../../core/kernel.ts";
import { block } from "../../core/lines.ts";
import { nodesOf } from "../../core/nodes.ts";
import { fuse, placeScratch } from "./loops.ts";
import { channelAt, countedLoop, declareDraws, declareNodes, nameOf, placeAt, type Scope } from "./values.ts";

/** The lines of a statement that go before, inside and after the loop over elements. */
interface Pieces {
  readonly before: string[];
  readonly inside: string[];
  readonly after: string[];
}

const assign = (scope: Scope, { place, add }: Store, value: string): string =>
  `${placeAt(scope, place)} ${add ? "+=" : "="} ${value};`;

function printMap(scope: Scope, map: MapStatement, position: number): Pieces {
  const ids = nodesOf(scope.program.nodes, map);
  const overUnits = (body: string[], wide = true) => (wide ? countedLoop("unit", map.width, body) : body);
  const [before, after, closing]: string[][] = [[], [], []];
  const opening = declareDraws(scope.program, ids);
  const body = declareNodes(scope, ids);
  for (const [n, store] of map.stores.entries()) {
    const { buffer, wide } = store.place;
    const [total, value] = [`total${position}_${n}`, nameOf(store.value)];
    if (map.domain !== SINGLE && scope.program.buffers[buffer].domain === SINGLE) {
      const part = `${total}[${wide ? "unit" : 0}]`;
      const finish = `{ let whole = teamSum(${part}); if (member == 0u) { ${assign(scope, store, "whole")} } }`;
      before.push(`var ${total}: array<f32, ${wide ? map.width : 1}>;`);
      body.push(`${part} += ${value};`);
      after.push(...overUnits([finish], wide));
    } else if (map.width > 1 && !wide) {
      opening.push(`var ${total} = 0.0;`);
      body.push(`${total} += ${value};`);
      closing.push(assign(scope, store, total));
    } else {
      body.push(assign(scope, store, value));
    }
  }
  return { before, inside: block("", [...opening, ...overUnits(body), ...closing]), after };
}

function printDense(scope: Scope, { input, output, offset }: DenseStatement): Pieces {
  const [inputs, outputs] = [input, output].map((buffer) => scope.program.buffers[buffer].channels);
  const inside = countedLoop("j", outputs, [
    `var total = weights[${offset + inputs * outputs}u + j];`,
    ...countedLoop("i", inputs, [
      `total += ${channelAt(scope, input, "i")} * weights[${offset}u + i * ${outputs}u + j];`,
    ]),
    `${channelAt(scope, output, "j")} = total;`,
  ]);
  return { before: [], inside, after: [] };
}

/** The part that stays within a trajectory. `printGradient` has the rest. */
function printDenseAdjoint(scope: Scope, statement: DenseAdjointStatement): Pieces {
  const { inputAdjoint, outputAdjoint, offset, add } = statement;
  const [inputs, outputs] = [inputAdjoint, outputAdjoint].map((buffer) => scope.program.buffers[buffer].channels);
  const inside = countedLoop("i", inputs, [
    "var total = 0.0;",
    ...countedLoop("j", outputs, [
      `total += ${channelAt(scope, outputAdjoint, "j")} * weights[${offset}u + i * ${outputs}u + j];`,
    ]),
    `${channelAt(scope, inputAdjoint, "i")} ${add ? "+=" : "="} total;`,
  ]);
  return { before: [], inside, after: [] };
}

function printGradient({ buffers }: Program, { input, outputAdjoint, offset }: DenseAdjointStatement, size: string) {
  const factors = [input, outputAdjoint].map((buffer) => `origin${buffer}, ${buffers[buffer].channels}u`);
  return `addGradient(${offset}u, ${size}, ${factors.join(", ")});`;
}

function printStatement(scope: Scope, statement: Statement, position: number): Pieces {
  if (statement.kind === "map") return printMap(scope, statement, position);
  return statement.kind === "dense" ? printDense(scope, statement) : printDenseAdjoint(scope, statement);
}

function printLoop(scope: Scope, { domain, statements }: Loop): string[] {
  const pieces = statements.map((one, position) => printStatement(scope, one, position));
  const size = domain === SINGLE ? "1u" : `domainSize(${domain}u)`;
  const all = (part: keyof Pieces): string[] => pieces.flatMap((piece) => piece[part]);
  const loop = block(`for (var element = member; element < ${size}; element += TEAM)`, all("inside"));
  const gradients = statements
    .filter((one) => one.kind === "denseAdjoint")
    .map((one) => printGradient(scope.program, one, size));
  const end = gradients.length > 0 ? ["storageBarrier();", ...gradients, "storageBarrier();"] : ["teamBarrier();"];
  return block("", [...all("before"), ...loop, ...all("after"), ...end]);
}

function printKernel(program: Program, statements: readonly Statement[], number: number) {
  const loops = fuse(program, statements);
  const { local, stored } = placeScratch(program, loops);
  const body = loops.flatMap((loop) => printLoop({ program, local }, loop));
  const origins = [...new Set(body.join().match(/(?<=origin)\d+/g))];
  const declarations = [
    ...origins.map((buffer) => `let origin${buffer} = originOf(${buffer}u);`),
    ...[...local].map((buffer) => `var local${buffer}: array<f32, ${program.buffers[buffer].channels}>;`),
  ];
  return { lines: block(`fn kernel${number}()`, [...declarations, ...body]), stored };
}

/**
 * Gives the source of `runKernel(kernel)`, and the scratch buffers that it needs memory for. Only numbers reach the
 * source: none of the user's names do. Kernel k has the number 2k, and its adjoint 2k + 1.
 */
export function printWgsl(program: Program): { source: string; storedScratch: ReadonlySet<number> } {
  const kernels = program.kernels
    .flatMap(({ statements, adjoint }) => [statements, adjoint ?? []])
    .map((statements, number) => printKernel(program, statements, number));
  const cases = kernels.map((_, number) => `case ${number}u: { kernel${number}(); }`);
  const dispatcher = block("fn runKernel(kernel: u32)", block("switch kernel", [...cases, "default: {}"]));
  return {
    source: [...kernels.flatMap(({ lines }) => lines), ...dispatcher].join("\n"),
    storedScratch: new Set(kernels.flatMap(({ stored }) => stored)),
  };
}
