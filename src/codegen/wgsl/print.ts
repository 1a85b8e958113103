/** The IR as WGSL: one function for each kernel, which the threads of a trajectory's team run together. */

import type { Loop } from "../../core/accesses.ts";
import {
  type DenseStatement,
  type Kernel,
  type MapStatement,
  type Program,
  SINGLE,
  type Store,
} from "../../core/kernel.ts";
import { block } from "../../core/lines.ts";
import { nodesOf } from "../../core/nodes.ts";
import { fuse, placeScratch } from "./loops.ts";
import { channelAt, countedLoop, declareDraws, declareNode, nameOf, placeAt, type Scope } from "./values.ts";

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
  const body = ids.flatMap((id) => declareNode(scope, id));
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

function printLoop(scope: Scope, { domain, statements }: Loop<MapStatement | DenseStatement>): string[] {
  const pieces = statements.map((one, n) => (one.kind === "map" ? printMap(scope, one, n) : printDense(scope, one)));
  const size = domain === SINGLE ? "1u" : `domainSize(${domain}u)`;
  const all = (part: keyof Pieces): string[] => pieces.flatMap((piece) => piece[part]);
  const loop = block(`for (var element = member; element < ${size}; element += TEAM)`, all("inside"));
  return block("", [...all("before"), ...loop, ...all("after"), "teamBarrier();"]);
}

function printKernel(program: Program, kernel: Kernel, number: number): { lines: string[]; stored: number[] } {
  const loops = fuse(program, kernel.statements);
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
 * source: none of the user's names do.
 */
export function printWgsl(program: Program): { source: string; storedScratch: ReadonlySet<number> } {
  const kernels = program.kernels.map((kernel, number) => printKernel(program, kernel, number));
  const cases = kernels.map((_, number) => `case ${number}u: { kernel${number}(); }`);
  const dispatcher = block("fn runKernel(kernel: u32)", block("switch kernel", [...cases, "default: {}"]));
  return {
    source: [...kernels.flatMap(({ lines }) => lines), ...dispatcher].join("\n"),
    storedScratch: new Set(kernels.flatMap(({ stored }) => stored)),
  };
}
