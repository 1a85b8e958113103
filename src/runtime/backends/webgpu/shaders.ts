/**
 * The fixed part of the shaders. A workgroup owns LANES trajectories, each with a TEAM of threads that share its
 * elements, so only resampling ever looks past a workgroup. Memory is laid out as [workgroup][row][lane].
 */

import type { Program } from "../../../core/kernel.ts";
import { BRIDGE } from "../../numerics/random.ts";
import { COMMAND_KINDS } from "./commands.ts";
import { HEADER_FIELDS, type WorkgroupShape } from "./layout.ts";
import { WGSL_NUMERICS } from "./numerics.ts";

/** The storage buffers, in the order of their bindings. WebGPU promises eight. */
export const STORAGE = {
  memory: "read_write",
  partials: "read_write",
  records: "read_write",
  integers: "read",
  coefficients: "read",
  weights: "read",
  commands: "read",
  islands: "read",
} as const;

export type StorageName = keyof typeof STORAGE;

const ELEMENT_TYPES: Partial<Record<StorageName, string>> = { integers: "u32", commands: "Command", islands: "vec2u" };

const BINDINGS = Object.entries(STORAGE).map(
  ([name, access], binding) =>
    `@group(0) @binding(${binding}) var<storage, ${access}> ${name}: array<${ELEMENT_TYPES[name as StorageName] ?? "f32"}>;`,
);

/** What every shader starts with. */
export const common = ({ lanes, team }: WorkgroupShape): string => /* wgsl */ `
const LANES = ${lanes}u;
const TEAM = ${team}u;
const THREADS = LANES * TEAM;

struct Header { ${HEADER_FIELDS.map((field) => `${field}: u32`).join(", ")} }

// commands.ts describes the members.
struct Command {
  kind: u32, firstMove: u32, subject: u32, count: u32, channels: u32, destination: u32,
  bank: u32, step: u32, halved: u32, tick: u32, tickStride: u32, round: u32,
  time: f32, dt: f32, tape: u32, values: vec4f,
}

${BINDINGS.join("\n")}
@group(0) @binding(${BINDINGS.length}) var<uniform> header: Header;
${WGSL_NUMERICS}
fn groupsAnIsland() -> u32 { return header.slots / LANES; }
`;

/** What printed kernels call. `integers` is packed by `packBinding`. */
function kernelSupport({ domains, buffers, tables }: Program, { team }: WorkgroupShape): string {
  const tablesAt = domains.length + 2 * buffers.length;
  return /* wgsl */ `
struct Moment { time: f32, dt: f32, filled: f32, values: vec4f, bank: u32, step: u32, halved: u32, tick: u32 }

var<private> now: Moment;
var<private> lane: u32;
var<private> member: u32;
var<private> group: u32;
var<private> groupOrigin: u32;
var<private> trajectory: u32;
var<workgroup> teamParts: array<f32, THREADS>;

fn domainSize(domain: u32) -> u32 { return integers[domain]; }

fn originOf(buffer: u32) -> u32 {
  return groupOrigin + integers[${domains.length}u + 2u * buffer + now.bank] * LANES + lane;
}

fn tableValue(table: u32, index: u32) -> f32 {
  let at = ${tablesAt}u + 2u * table;
  return coefficients[integers[at] + now.tick * integers[at + 1u] + index];
}

const RELATIONS = ${tablesAt + 2 * tables.length}u;
fn firstEntry(relation: u32, element: u32) -> u32 { return integers[integers[RELATIONS + 2u * relation] + element]; }
fn sourceOf(relation: u32, entry: u32) -> u32 { return integers[integers[RELATIONS + 2u * relation + 1u] + entry]; }

fn uniformDraw(source: u32) -> vec2f { return uniformPair(header.key, source, trajectory, now.step); }

// A halved step adds or takes away the bridge's draw. Drivers inline every call, so a loop keeps the code short.
fn normalDraw(source: u32) -> vec2f {
  var total = vec2f();
  for (var part = 0u; part <= now.halved; part++) {
    let pair = normalPair(header.key, source, trajectory, (now.step >> now.halved) + part * ${BRIDGE}u);
    total += select(pair, -pair, (part & now.step) != 0u);
  }
  return total * select(1.0, ${Math.SQRT1_2}, now.halved != 0u);
}

fn fromBits(bits: u32) -> f32 { return bitcast<f32>(bits); }

fn teamBarrier() { ${team > 1 ? "storageBarrier();" : ""} }

fn teamSum(part: f32) -> f32 {
  teamParts[member * LANES + lane] = part;
  workgroupBarrier();
  var total = 0.0;
  for (var other = 0u; other < TEAM; other++) { total += teamParts[other * LANES + lane]; }
  workgroupBarrier();
  return total;
}

// The threads share out a layer's weights, and each sums input[i] outputAdjoint[j] over the workgroup. The bias is last.
fn addGradient(offset: u32, elements: u32, input: u32, inputs: u32, outputAdjoint: u32, outputs: u32) {
  for (var entry = member * LANES + lane; entry < (inputs + 1u) * outputs; entry += THREADS) {
    let i = entry / outputs;
    var total = 0.0;
    for (var element = 0u; element < elements; element++) {
      let x = input - lane + (element * inputs + i) * LANES;
      let y = outputAdjoint - lane + (element * outputs + entry % outputs) * LANES;
      for (var other = 0u; other < LANES; other++) {
        total += select(1.0, memory[x + other], i < inputs) * memory[y + other];
      }
    }
    partials[group * header.weightCount + offset + entry] += total;
  }
}
`;
}

const ADVANCE = /* wgsl */ `
fn sumRows(command: Command, thread: u32) {
  for (var row = thread; row < command.count * command.channels; row += THREADS) {
    var total = 0.0;
    for (var other = 0u; other < LANES; other++) { total += memory[groupOrigin + (command.subject + row) * LANES + other]; }
    partials[group * header.sumCount + command.destination + row] = total;
  }
}

fn sumProducts(command: Command, thread: u32) {
  let channels = command.channels;
  for (var entry = thread; entry < channels * channels; entry += THREADS) {
    var total = 0.0;
    for (var element = 0u; element < command.count; element++) {
      let at = groupOrigin + (command.subject + element * channels) * LANES;
      for (var other = at; other < at + LANES; other++) {
        total += memory[other + (entry / channels) * LANES] * memory[other + (entry % channels) * LANES];
      }
    }
    partials[group * header.sumCount + command.destination + entry] = total;
  }
}

fn ownCell(row: u32) -> u32 { return groupOrigin + row * LANES + lane; }

fn sampleRows(command: Command, island: u32, slot: u32) {
  let first = island * header.recordLength + header.sumCount + command.destination * header.slots + slot;
  for (var row = member; row < command.count * command.channels; row += TEAM) {
    records[first + row * header.slots] = memory[ownCell(command.subject + row)];
  }
}

fn copyRows(command: Command) {
  for (var row = member; row < command.count; row += TEAM) {
    memory[ownCell(command.destination + row)] = memory[ownCell(command.subject + row)];
  }
}

// The seed of the gradient follows the weights.
fn seedOf(command: Command, entry: u32) -> f32 { return weights[header.weightCount + command.destination + entry]; }

fn pullBackSum(command: Command) {
  for (var row = member; row < command.count * command.channels; row += TEAM) {
    memory[ownCell(command.subject + row)] += seedOf(command, row);
  }
}

// The adjoint of z gains (S + S') z, for the seed S of the sum of z z'.
fn pullBackGram(command: Command) {
  let channels = command.channels;
  for (var row = member; row < command.count * channels; row += TEAM) {
    let a = row % channels;
    var total = 0.0;
    for (var b = 0u; b < channels; b++) {
      total += (seedOf(command, a * channels + b) + seedOf(command, b * channels + a)) * memory[ownCell(command.tape + row - a + b)];
    }
    memory[ownCell(command.subject + row)] += total;
  }
}

// Makes the moves from header.firstMove up to header.endMove. A move is one repeat of a kernel, or any other command.
@compute @workgroup_size(THREADS)
fn advance(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let island = id.x / groupsAnIsland();
  lane = thread % LANES;
  member = thread / LANES;
  let slot = (id.x % groupsAnIsland()) * LANES + lane;
  group = id.x;
  groupOrigin = id.x * header.rows * LANES;
  trajectory = islands[island].x * header.slots + slot;
  let filled = f32(slot < islands[island].y);
  for (var index = header.firstCommand; index < header.endCommand; index++) {
    let command = commands[index];
    switch command.kind {
      case ${COMMAND_KINDS.run}u: {
        let end = min(command.count, header.endMove - command.firstMove);
        for (var r = max(header.firstMove, command.firstMove) - command.firstMove; r < end; r++) {
          now = Moment(command.time + f32(r) * command.dt, command.dt, filled, command.values, command.bank,
            command.step + r, command.halved, command.tick + r * command.tickStride);
          runKernel(command.subject);
        }
      }
      case ${COMMAND_KINDS.sum}u: { sumRows(command, thread); }
      case ${COMMAND_KINDS.gram}u: { sumProducts(command, thread); }
      case ${COMMAND_KINDS.sample}u: { sampleRows(command, island, slot); }
      case ${COMMAND_KINDS.pullBackSum}u: { pullBackSum(command); }
      case ${COMMAND_KINDS.pullBackGram}u: { pullBackGram(command); }
      default: { copyRows(command); }
    }
    storageBarrier();
  }
}
`;

/** The entry point `advance`, around the printed kernels. */
export const kernelShader = (program: Program, shape: WorkgroupShape, kernels: string): string =>
  [common(shape), kernelSupport(program, shape), kernels, ADVANCE].join("\n");
