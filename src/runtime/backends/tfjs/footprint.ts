import { LindcError } from "../../../core/errors.ts";
import type { Kernel, Program, Statement } from "../../../core/kernel.ts";
import { nodesOf } from "../../../core/nodes.ts";
import { largest, sum } from "../../numerics/numbers.ts";
import type { Job } from "../engine.ts";
import { type Device, MEBIBYTE } from "./device.ts";

const BYTES = Float32Array.BYTES_PER_ELEMENT;

/** A gather holds its terms, their weighted copies and the halves of those; a draw on a GPU holds its integers. */
const TENSORS_A_TERM = 5;

/** Upper estimates, in bytes for one trajectory. */
export interface Footprint {
  readonly state: number;
  /** The buffers and the temporaries of one statement. */
  readonly working: number;
  /** All values of one kernel, which a gradient keeps. */
  readonly tape: number;
}

export function footprintOf(program: Program, { domainSizes, relations }: Job["binding"]): Footprint {
  const sizeOf = (buffer: number): number =>
    program.buffers[buffer].channels * domainSizes[program.buffers[buffer].domain];
  const sizeOfAll = (role: string): number => sum(program.buffers.map((b, n) => (b.role === role ? sizeOf(n) : 0)));
  const valuesOf = (statement: Statement): number => {
    if (statement.kind !== "map")
      return statement.kind === "dense" ? sizeOf(statement.input) + 2 * sizeOf(statement.output) : 0;
    const counts = nodesOf(program.nodes, statement).map((id) => {
      const node = program.nodes[id];
      if (node.kind === "literal" || node.kind === "table") return 0;
      return node.kind === "gather"
        ? TENSORS_A_TERM * relations[node.relation].sources.length
        : domainSizes[statement.domain];
    });
    return sum(counts) * statement.width;
  };
  const kernels = program.kernels.map(({ statements }: Kernel) => statements.map(valuesOf));
  const state = sizeOfAll("state");
  return {
    state: BYTES * Math.max(state, 1),
    working: BYTES * (2 * state + sizeOfAll("output") + sizeOfAll("scratch") + largest(kernels.flat(), 1)),
    tape: BYTES * largest(kernels.map(sum), 1),
  };
}

/** A section's tape comes with as many gradients. */
const taped = ({ tape }: Footprint): number => 2 * tape;

/** A state is kept for each section, and a tape for one. This length needs the least memory: 2√(moves × state × tape). */
export const sectionLength = (footprint: Footprint, moves: number): number =>
  Math.max(1, Math.round(Math.sqrt((moves * footprint.state) / taped(footprint))));

export function gradientBytes(footprint: Footprint, moves: number): number {
  const length = sectionLength(footprint, moves);
  return Math.ceil(moves / length) * footprint.state + length * taped(footprint);
}

/** `bytes` is the need of one trajectory. */
export function cutIntoBatches(device: Device, { islands, slots, binding }: Job, bytes: number): Job["islands"][] {
  if (bytes * slots > device.memoryLimit) {
    const [need, limit] = [bytes * slots, device.memoryLimit].map((size) => Math.round(size / MEBIBYTE));
    throw new LindcError(
      `One island of ${slots} trajectories needs about ${need} MiB, and ${device.backend} can use ${limit} MiB. ` +
        "Use a smaller lattice or network, or another back end.",
    );
  }
  const forMemory = Math.ceil(islands.length / Math.max(1, Math.floor(device.memoryBudget / (bytes * slots))));
  const forSpeed = Math.round((islands.length * slots * largest(binding.domainSizes, 1)) / device.batchValues);
  const size = Math.ceil(islands.length / Math.max(forMemory, forSpeed));
  const batches: Job["islands"][] = [];
  for (let first = 0; first < islands.length; first += size) batches.push(islands.slice(first, first + size));
  return batches;
}
