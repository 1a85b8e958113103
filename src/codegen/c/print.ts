/** Prints kernels as C with vector extensions, each a file that includes runtime/backends/native/c/kernel.h. */

import type { Loop } from "../../core/accesses.ts";
import { type MapStatement, type Place, type Program, SINGLE, type Statement } from "../../core/kernel.ts";
import { block } from "../../core/lines.ts";
import { fuse, type Storage, storageOf } from "../fused/fusion.ts";
import { type Room, scratchRooms } from "../fused/scratch.ts";
import { MapPrinter } from "./map.ts";
import { Memory, offsetOf, tilesOf } from "./memory.ts";
import { Scope } from "./values.ts";

/** A printer for the program's kernels and their adjoints. No name or text of the user's reaches the C. */
export function printC(program: Program): (statements: readonly Statement[]) => string {
  return (statements) => {
    const loops = fuse(program, statements);
    const storage = storageOf(program, loops);
    const top = new Scope();
    const { pointers, sizes } = carveScratch(scratchRooms(program, loops, storage));
    const views = [...storage.keys()].flatMap((number) => {
      const { role, domain, channels } = program.buffers[number];
      const start = `frame->buffers[${number}] + block * size_of(${tilesOf(domain)}, ${channels})`;
      return role === "scratch" ? [] : [`vec *const b${number} = ${start};`];
    });
    const body = loops.flatMap((loop) => printLoop(program, storage, top, loop));
    const blocks = block("for (int block = 0; block < frame->blocks; block++)", [...views, ...body]);
    return [
      '#include "kernel.h"',
      ...block("static size_t scratch_size(const Frame *frame)", [`return ${["0", ...sizes].join(" + ")};`]),
      ...block("static void run(const Frame *frame)", [...top.lines, ...pointers, ...blocks]),
      "EXPORT_KERNEL\n",
    ].join("\n");
  };
}

/** The rooms lie one after another. */
function carveScratch(rooms: readonly Room[]): { pointers: string[]; sizes: string[] } {
  const sizes = rooms.map(({ domain, channels }) => `room_for(${tilesOf(domain)}, ${channels})`);
  const pointers = rooms.flatMap(({ buffers }, n) => {
    const start = n === 0 ? "frame->scratch" : `b${rooms[n - 1].buffers[0]} + ${sizes[n - 1]}`;
    return buffers.map((buffer) => `vec *const b${buffer} = ${start};`);
  });
  return { pointers, sizes };
}

function printLoop(program: Program, storage: ReadonlyMap<number, Storage>, top: Scope, loop: Loop): string[] {
  const { domain, statements } = loop;
  const memory = new Memory(program, storage, domain);
  const batch = new Scope(top);
  const body = new Scope(batch);
  const flushes: string[] = [];
  const totalOf = (place: Place): string =>
    place.wide
      ? `b${place.buffer} + ${offsetOf(place)}`
      : batch.define(`total ${place.buffer} ${place.channel}`, "s", (name) => {
          flushes.push(`EACH(if (k < SPAN) ${memory.at(place)} += ${name}[k])`);
          return [`LET(${name}, splat(0))`];
        });

  body.lines.push(`const int ways = real_ways(frame, ${domain}, tile);`);
  for (const statement of statements) {
    if (statement.kind === "map") new MapPrinter({ program, memory, top, body, totalOf }, statement).print();
    else body.lines.push(printLayer(program, memory, statement));
  }
  if (domain === SINGLE) return block("", ["const ptrdiff_t tile = 0;", ...body.lines]);

  const tiles = top.constant("ptrdiff_t", tilesOf(domain));
  const resets = statements.flatMap((statement) => (statement.kind === "map" ? resetSums(memory, statement) : []));
  const inBatch = block(`for (ptrdiff_t tile = first; tile < batch_end(first, ${tiles}); tile++)`, body.lines);
  return [
    ...resets,
    ...block(`for (ptrdiff_t first = 0; first < ${tiles}; first += BATCH)`, [...batch.lines, ...inBatch, ...flushes]),
  ];
}

/** The padding too: what an earlier island left there would choose the branches of the elementary functions. */
function resetSums(memory: Memory, { stores, width }: MapStatement): string[] {
  return stores
    .filter(({ place, add }) => !add && !memory.isOwn(place.buffer))
    .map(({ place }) => {
      const reset = `EACH(${memory.at(place)} = splat(0))`;
      return place.wide ? `for (int unit = 0; unit < ${width}; unit++) ${reset}` : reset;
    });
}

function printLayer({ buffers }: Program, memory: Memory, layer: Exclude<Statement, MapStatement>): string {
  const input = memory.tile(layer.input);
  if (layer.kind === "dense") {
    memory.forget(layer.output);
    const shape = `${buffers[layer.input].channels}, ${buffers[layer.output].channels}`;
    return `frame->routines.dense(frame, ${layer.offset}, ${shape}, ${input}, ${memory.tile(layer.output)});`;
  }
  memory.forget(layer.inputAdjoint);
  const adjoints = `${memory.tile(layer.inputAdjoint)}, ${Number(layer.add)}, ${memory.tile(layer.outputAdjoint)}`;
  return `frame->routines.dense_adjoint(frame, ${layer.offset}, ${input}, ${adjoints}, ways);`;
}
