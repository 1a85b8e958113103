/** The shaders that look past a workgroup's trajectories: resampling, and the last stage of sums and gradients. */

import { RESAMPLING_SOURCE } from "../../numerics/random.ts";
import type { WorkgroupShape } from "./layout.ts";
import { common } from "./shaders.ts";

export const WORKERS = 128;

/** Every entry point but `collectGradient` gives one workgroup to an island. */
export const islandShader = (shape: WorkgroupShape): string => /* wgsl */ `
${common(shape)}
const WORKERS = ${WORKERS}u;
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

// In a row that never falls. It is the number of slots if there is none.
fn firstAbove(island: u32, row: u32, level: f32) -> u32 {
  var low = 0u;
  var high = header.slots;
  while (low < high) {
    let middle = (low + high) / 2u;
    if (memory[cellOf(island, row, middle)] > level) { high = middle; } else { low = middle + 1u; }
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
  for (var slot = thread; slot < header.slots; slot += WORKERS) {
    let level = min((f32(slot) + offset) * mean, total * (1.0 - 0x1p-22f));
    let parent = select(slot, min(firstAbove(island, header.rows - 1u, level), header.slots - 1u), slot < end);
    if (command.tape != 0u) { memory[cellOf(island, command.tape, slot)] = f32(parent); }
    if (slot >= end) { continue; }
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

// A parent's adjoint is the sum of its children's, which are neighbours.
@compute @workgroup_size(WORKERS)
fn pullBackResampling(@builtin(workgroup_id) id: vec3u, @builtin(local_invocation_index) thread: u32) {
  let island = id.x;
  let command = commands[header.firstCommand];
  let spare = header.rows - command.count;
  for (var slot = thread; slot < header.slots; slot += WORKERS) {
    let first = firstAbove(island, command.tape, f32(slot) - 0.5);
    let end = firstAbove(island, command.tape, f32(slot) + 0.5);
    for (var row = 0u; row < command.count; row++) {
      var total = 0.0;
      for (var child = first; child < end; child++) { total += memory[cellOf(island, command.subject + row, child)]; }
      memory[cellOf(island, spare + row, slot)] = total;
    }
  }
  storageBarrier();
  for (var slot = thread; slot < header.slots; slot += WORKERS) {
    for (var row = 0u; row < command.count; row++) {
      memory[cellOf(island, command.subject + row, slot)] = memory[cellOf(island, spare + row, slot)];
    }
  }
}

// Adds the workgroups' gradients to those of earlier batches, in order. A thread has one weight.
@compute @workgroup_size(WORKERS)
fn collectGradient(@builtin(global_invocation_id) id: vec3u) {
  if (id.x >= header.weightCount) { return; }
  var total = records[id.x];
  for (var group = 0u; group < header.groups; group++) { total += partials[group * header.weightCount + id.x]; }
  records[id.x] = total;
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
