import {
  type DenseAdjointStatement,
  type DenseStatement,
  type MapStatement,
  type Node,
  type Place,
  type Program,
  SINGLE,
  type Statement,
} from "../../../core/kernel.ts";
import { BINARY, nodesOf, UNARY } from "../../../core/nodes.ts";
import { halvedNormalPair, normalPair, uniformPair } from "../../numerics/random.ts";
import type { Island, Job, RunInstruction } from "../engine.ts";

/** All that one repeat of a kernel sees. */
export interface RepeatContext {
  readonly program: Program;
  readonly job: Job;
  readonly island: Island;
  readonly run: RunInstruction;
  readonly repeat: number;
  /** Each is laid out as [element][channel][slot]. */
  readonly buffers: readonly Float64Array[];
  readonly gradient: Float64Array;
}

/** One element and unit of a map, with the value in each slot of the nodes evaluated so far. */
interface Point {
  readonly element: number;
  readonly unit: number;
  readonly values: readonly Float64Array[];
}

/** Where the slots of one channel of one element start in a buffer. */
function rowStart({ program, job }: RepeatContext, place: Place, element: number, unit = 0): number {
  const { domain, channels } = program.buffers[place.buffer];
  return ((domain === SINGLE ? 0 : element) * channels + place.channel + (place.wide ? unit : 0)) * job.slots;
}

function tableValue({ program, job, run, repeat }: RepeatContext, table: number, index: number): number {
  const { over } = program.tables[table];
  const { values, tickStride } = job.binding.tables[table];
  const isShared = over === null || ("domain" in over && over.domain === SINGLE);
  return values[(run.tick + repeat * run.tickStride) * tickStride + (isShared ? 0 : index)];
}

function gather(
  frame: RepeatContext,
  node: Node & { kind: "gather" },
  { element, unit }: Point,
  out: Float64Array,
): void {
  const { starts, sources } = frame.job.binding.relations[node.relation];
  const buffer = frame.buffers[node.place.buffer];
  out.fill(0);
  for (let entry = starts[element]; entry < starts[element + 1]; entry++) {
    const weight = node.weights === null ? 1 : tableValue(frame, node.weights, entry);
    const start = rowStart(frame, node.place, sources[entry], unit);
    for (let slot = 0; slot < out.length; slot++) out[slot] += weight * buffer[start + slot];
  }
}

function draw(frame: RepeatContext, node: Extract<Node, { stream: number }>, element: number, out: Float64Array): void {
  const { program, job, island, run, repeat } = frame;
  const pair = node.kind === "uniform" ? uniformPair : run.halved ? halvedNormalPair : normalPair;
  const source = element * program.streamCount + node.stream;
  for (let slot = 0; slot < out.length; slot++) {
    out[slot] = pair(job.key, source, island.number * job.slots + slot, run.step + repeat)[node.half];
  }
}

function evaluate(frame: RepeatContext, node: Node, point: Point, out: Float64Array): void {
  const { run } = frame;
  const { values } = point;
  switch (node.kind) {
    case "literal":
      out.fill(node.value);
      return;
    case "time":
      out.fill(run.time + frame.repeat * run.dt);
      return;
    case "dt":
      out.fill(run.dt);
      return;
    case "argument":
      out.fill(run.arguments[node.index] ?? 0);
      return;
    case "filled":
      out.fill(0).fill(1, 0, frame.island.filled);
      return;
    case "table":
      out.fill(tableValue(frame, node.table, point.element));
      return;
    case "load": {
      const [buffer, start] = [
        frame.buffers[node.place.buffer],
        rowStart(frame, node.place, point.element, point.unit),
      ];
      for (let slot = 0; slot < out.length; slot++) out[slot] = buffer[start + slot];
      return;
    }
    case "gather":
      gather(frame, node, point, out);
      return;
    case "normal":
    case "uniform":
      draw(frame, node, point.element, out);
      return;
    case "unary": {
      const [apply, x] = [UNARY[node.operator], values[node.operand]];
      for (let slot = 0; slot < out.length; slot++) out[slot] = apply(x[slot]);
      return;
    }
    case "binary": {
      const [apply, x, y] = [BINARY[node.operator], values[node.left], values[node.right]];
      for (let slot = 0; slot < out.length; slot++) out[slot] = apply(x[slot], y[slot]);
      return;
    }
    case "select":
      for (let slot = 0; slot < out.length; slot++) {
        out[slot] = values[values[node.left][slot] < values[node.right][slot] ? node.whenLess : node.otherwise][slot];
      }
  }
}

function runMap(frame: RepeatContext, { domain, width, stores }: MapStatement): void {
  const { program, job, buffers } = frame;
  const order = nodesOf(program.nodes, { stores });
  const values: Float64Array[] = [];
  const registers = new Float64Array(order.length * job.slots);
  for (const [n, id] of order.entries()) values[id] = registers.subarray(n * job.slots, (n + 1) * job.slots);

  // Stores go to copies, so that every load sees the buffers as they were before the map.
  const updated: Float64Array[] = [];
  for (const { place, add } of stores) {
    updated[place.buffer] ??= buffers[place.buffer].slice();
    if (add) continue;
    for (let element = 0; element < job.binding.domainSizes[program.buffers[place.buffer].domain]; element++) {
      const start = rowStart(frame, place, element);
      updated[place.buffer].fill(0, start, start + (place.wide ? width : 1) * job.slots);
    }
  }
  for (let element = 0; element < job.binding.domainSizes[domain]; element++) {
    for (let unit = 0; unit < width; unit++) {
      const point = { element, unit, values };
      for (const id of order) evaluate(frame, program.nodes[id], point, values[id]);
      for (const { place, value } of stores) {
        const [target, start] = [updated[place.buffer], rowStart(frame, place, element, unit)];
        for (let slot = 0; slot < job.slots; slot++) target[start + slot] += values[value][slot];
      }
    }
  }
  updated.forEach((copy, buffer) => {
    buffers[buffer].set(copy);
  });
}

function runDense({ program, job, buffers }: RepeatContext, { input, output, offset }: DenseStatement): void {
  const { slots, weights } = job;
  const [inputs, outputs] = [program.buffers[input].channels, program.buffers[output].channels];
  const [x, y] = [buffers[input], buffers[output]];
  for (let element = 0; element < job.binding.domainSizes[program.buffers[input].domain]; element++) {
    for (let j = 0; j < outputs; j++) {
      const to = (element * outputs + j) * slots;
      y.fill(weights[offset + inputs * outputs + j], to, to + slots);
      for (let i = 0; i < inputs; i++) {
        const [from, weight] = [(element * inputs + i) * slots, weights[offset + i * outputs + j]];
        for (let slot = 0; slot < slots; slot++) y[to + slot] += weight * x[from + slot];
      }
    }
  }
}

function runDenseAdjoint({ program, job, buffers, gradient }: RepeatContext, statement: DenseAdjointStatement): void {
  const { slots, weights } = job;
  const { input, inputAdjoint, outputAdjoint, offset } = statement;
  const [inputs, outputs] = [program.buffers[input].channels, program.buffers[outputAdjoint].channels];
  const [x, xBar, yBar] = [buffers[input], buffers[inputAdjoint], buffers[outputAdjoint]];
  if (!statement.add) xBar.fill(0);
  for (let element = 0; element < job.binding.domainSizes[program.buffers[input].domain]; element++) {
    for (let j = 0; j < outputs; j++) {
      const to = (element * outputs + j) * slots;
      for (let slot = 0; slot < slots; slot++) gradient[offset + inputs * outputs + j] += yBar[to + slot];
      for (let i = 0; i < inputs; i++) {
        const [from, at] = [(element * inputs + i) * slots, offset + i * outputs + j];
        for (let slot = 0; slot < slots; slot++) {
          xBar[from + slot] += weights[at] * yBar[to + slot];
          gradient[at] += x[from + slot] * yBar[to + slot];
        }
      }
    }
  }
}

/** Scratch starts as NaN, so that a program which reads it too early cannot look right. */
export function runStatements(frame: RepeatContext, statements: readonly Statement[]): void {
  for (const [index, { role }] of frame.program.buffers.entries()) {
    if (role === "scratch") frame.buffers[index].fill(Number.NaN);
  }
  for (const statement of statements) {
    if (statement.kind === "map") runMap(frame, statement);
    else if (statement.kind === "dense") runDense(frame, statement);
    else runDenseAdjoint(frame, statement);
  }
}
