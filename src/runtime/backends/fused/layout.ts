import { accessesOf } from "../../../core/accesses.ts";
import { MOST_BLOCKS_IN_CHUNK, tileCount, WAYS } from "../../../core/blocks.ts";
import type { Kernel, Program } from "../../../core/kernel.ts";
import { sum } from "../../numerics/numbers.ts";
import type { Job } from "../engine.ts";

/** How an island is cut into blocks: see core/blocks.ts. Sizes are in vectors, for one block. */
export interface Layout {
  readonly span: number;
  readonly blocks: number;
  readonly chunk: number;
  readonly vectorBytes: number;
  readonly sizes: readonly number[];
  readonly stateSize: number;
}

/** With more elements than this, a block WAYS vectors wide would crowd the cache. */
const MOST_ELEMENTS_FOR_WIDE_BLOCKS = 64;

/** The state and output of a chunk should fit in the first-level cache. */
const CHUNK_BYTES = 40 * 1024;

export function layOut({ buffers }: Program, { binding: { domainSizes }, slots }: Job, lanes: number): Layout {
  const isWide = slots % (WAYS * lanes) === 0 && Math.max(...domainSizes) <= MOST_ELEMENTS_FOR_WIDE_BLOCKS;
  const span = isWide ? WAYS : 1;
  const sizes = buffers.map(({ domain, channels }) => tileCount(domainSizes[domain], span) * channels * WAYS);
  const sizesOf = (role: string): number[] => sizes.filter((_, number) => buffers[number].role === role);
  const stateSize = sum(sizesOf("state"));
  const vectorBytes = 4 * lanes;
  const blocks = slots / (span * lanes);
  const blockBytes = (stateSize + Math.max(1, ...sizesOf("output"))) * vectorBytes;
  const fitting = 2 ** Math.floor(Math.log2(CHUNK_BYTES / blockBytes));
  const chunk = Math.max(1, Math.min(fitting, blocks, MOST_BLOCKS_IN_CHUNK));
  return { span, blocks, chunk, vectorBytes, sizes, stateSize };
}

const ROLES = ["state", "output", "scratch", "adjoint"];

export const packBuffers = ({ buffers }: Program, { sizes }: Layout): Int32Array =>
  Int32Array.from(
    buffers.flatMap(({ role, domain, channels, adjoint }, number) => [
      ROLES.indexOf(role),
      domain,
      channels,
      sizes[number],
      adjoint ?? -1,
    ]),
  );

/** The offset, inputs and outputs of each layer. */
export function layersOf({ kernels, buffers }: Program): number[][] {
  const layers = new Map<number, number[]>();
  for (const statement of kernels.flatMap(({ statements, adjoint }) => [...statements, ...(adjoint ?? [])])) {
    if (statement.kind === "map") continue;
    const { offset, input } = statement;
    const output = statement.kind === "dense" ? statement.output : statement.outputAdjoint;
    layers.set(offset, [offset, buffers[input].channels, buffers[output].channels]);
  }
  return [...layers.values()];
}

/** For each buffer, 1 if it is state that the kernel's adjoint reads. */
export function tapedBy(program: Program, { adjoint }: Kernel): number[] {
  const used = new Set(adjoint?.flatMap((statement) => accessesOf(program, statement).map(({ buffer }) => buffer)));
  return program.buffers.map(({ role }, number) => Number(role === "state" && used.has(number)));
}
