/**
 * The fixed part of the shaders. A workgroup owns LANES trajectories, each with a TEAM of threads that share its
 * elements, so only resampling ever looks past a workgroup. Memory is laid out as [workgroup][row][lane].
 */

import type { Program } from "../../../core/kernel.ts";
import { BRIDGE, RESAMPLING_SOURCE } from "../../numerics/random.ts";
import { COMMAND_KINDS, HEADER_FIELDS, type WorkgroupShape } from "./layout.ts";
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

const common = ({ lanes, team }: WorkgroupShape): string => /* wgsl */ `
const LANES = ${lanes}u;
const TEAM = ${team}u;
const THREADS = LANES * TEAM;

struct Header { ${HEADER_FIELDS.map((field) => `${field}: u32`).join(", ")} }

// \`subject\` is a kernel or a buffer's first row. \`count\` is the repeats, or the buffer's elements.
struct Command {
  kind: u32, firstMove: u32, subject: u32, count: u32, channels: u32, destination: u32,
  bank: u32, step: u32, halved: u32, tick: u32, tickStride: u32, round: u32,
  time: f32, dt: f32, values: vec4f,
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

// A driver may assume that there are no NaNs when it compares floats, so they are told by their bits.
fn isLess(x: f32, y: f32) -> bool {
  return (x < y) & (max(bitcast<u32>(x) & 0x7fffffffu, bitcast<u32>(y) & 0x7fffffffu) <= 0x7f800000u);
}

fn teamBarrier() { ${team > 1 ? "storageBarrier();" : ""} }

fn teamSum(part: f32) -> f32 {
  teamParts[member * LANES + lane] = part;
  workgroupBarrier();
  var total = 0.0;
  for (var other = 0u; other < TEAM; other++) { total += teamParts[other * LANES + lane]; }
  workgroupBarrier();
  return total;
}
`;
}

const ADVANCE = /* wgsl */ `
fn sumRows(command: Command, group: u32, thread: u32) {
  for (var row = thread; row < command.count * command.channels; row += THREADS) {
    var total = 0.0;
    for (var other = 0u; other < LANES; other++) { total += memory[groupOrigin + (command.subject + row) * LANES + other]; }
    partials[group * header.sumCount + command.destination + row] = total;
  }
}

fn sumProducts(command: Command, group: u32, thread: u32) {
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

fn copyRows(command: Command, island: u32, slot: u32) {
  let first = island * header.recordLength + header.sumCount + command.destination * header.slots + slot;
  for (var row = member; row < command.count * command.channels; row += TEAM) {
    records[first + row * header.slots] = memory[groupOrigin + (command.subject + row) * LANES + lane];
  }
}

// Makes the moves from header.firstMove up to header.endMove. A move is one repeat of a kernel, or one reading.
@compute @workgroup_size(THREADS)
fn advance(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let island = id.x / groupsAnIsland();
  lane = thread % LANES;
  member = thread / LANES;
  let slot = (id.x % groupsAnIsland()) * LANES + lane;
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
      case ${COMMAND_KINDS.sum}u: { sumRows(command, id.x, thread); }
      case ${COMMAND_KINDS.gram}u: { sumProducts(command, id.x, thread); }
      default: { copyRows(command, island, slot); }
    }
    storageBarrier();
  }
}
`;

/** The entry point `advance`, around the printed kernels. */
export const kernelShader = (program: Program, shape: WorkgroupShape, kernels: string): string =>
  [common(shape), kernelSupport(program, shape), kernels, ADVANCE].join("\n");

/** The entry points `resample` and `collect`. Each gives one workgroup to an island. */
export const islandShader = (shape: WorkgroupShape): string => /* wgsl */ `
${common(shape)}
const WORKERS = 128u;
var<workgroup> chunkTotals: array<f32, WORKERS>;

fn cellOf(island: u32, row: u32, slot: u32) -> u32 {
  return ((island * groupsAnIsland() + slot / LANES) * header.rows + row) * LANES + slot % LANES;
}

// Writes the running sums of a row to the last row, and gives their total. They rise only where the row is positive.
fn accumulate(island: u32, row: u32, thread: u32) -> f32 {
  let chunk = (header.slots + WORKERS - 1u) / WORKERS;
  let end = min((thread + 1u) * chunk, header.slots);
  var running = 0.0;
  for (var slot = thread * chunk; slot < end; slot++) {
    running += memory[cellOf(island, row, slot)];
    memory[cellOf(island, header.rows - 1u, slot)] = running;
  }
  chunkTotals[thread] = running;
  workgroupBarrier();
  var earlier = 0.0;
  for (var other = 0u; other < thread; other++) { earlier += chunkTotals[other]; }
  for (var slot = thread * chunk; slot < end; slot++) { memory[cellOf(island, header.rows - 1u, slot)] += earlier; }
  storageBarrier();
  return memory[cellOf(island, header.rows - 1u, header.slots - 1u)];
}

fn firstAbove(island: u32, level: f32) -> u32 {
  var low = 0u;
  var high = header.slots - 1u;
  while (low < high) {
    let middle = (low + high) / 2u;
    if (memory[cellOf(island, header.rows - 1u, middle)] > level) { high = middle; } else { low = middle + 1u; }
  }
  return low;
}

// The state of all banks is in the first rows. Children are assembled in the spare rows before the last one.
@compute @workgroup_size(WORKERS)
fn resample(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let island = id.x;
  let command = commands[header.firstCommand];
  let total = accumulate(island, command.subject, thread);
  let mean = total / f32(header.slots);
  let offset = uniformPair(header.key, ${RESAMPLING_SOURCE}u, islands[island].x, command.round).x;
  let stateRows = header.banks * header.bankRows;
  let spare = header.rows - 1u - stateRows;
  let end = select(0u, header.slots, mean > 0.0);
  for (var slot = thread; slot < end; slot += WORKERS) {
    let parent = firstAbove(island, min((f32(slot) + offset) * mean, total * (1.0 - 0x1p-22f)));
    let share = preciseLog(mean / memory[cellOf(island, command.subject, parent)]);
    for (var row = 0u; row < stateRows; row++) {
      let gain = select(0.0, share, row % header.bankRows == command.destination);
      memory[cellOf(island, spare + row, slot)] = memory[cellOf(island, row, parent)] + gain;
    }
  }
  storageBarrier();
  for (var slot = thread; slot < end; slot += WORKERS) {
    for (var row = 0u; row < stateRows; row++) { memory[cellOf(island, row, slot)] = memory[cellOf(island, spare + row, slot)]; }
  }
}

// Adds up the partial sums of an island's workgroups, in order.
@compute @workgroup_size(WORKERS)
fn collect(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  for (var sum = thread; sum < header.sumCount; sum += WORKERS) {
    var total = 0.0;
    for (var group = 0u; group < groupsAnIsland(); group++) {
      total += partials[(id.x * groupsAnIsland() + group) * header.sumCount + sum];
    }
    records[id.x * header.recordLength + sum] = total;
  }
}
`;
