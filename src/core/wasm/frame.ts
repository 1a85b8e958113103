/** What a kernel printed as WebAssembly sees of its job. Memory is laid out as core/blocks.ts says. */
import { WAYS } from "../blocks.ts";
import type { DenseAdjointStatement, DenseStatement, Statement } from "../kernel.ts";
import type { Body } from "./body.ts";
import { type Effect, type I32, type V128, VECTOR_BYTES } from "./encoding.ts";
import { i32, type Operand } from "./instructions.ts";

export const LANES = 4;
export const PACK_BYTES = WAYS * VECTOR_BYTES;
/** Both halves of a draw of noise. */
export const PAIR_BYTES = 2 * PACK_BYTES;

/** The bytes from the start of a block to channel 0 of an element. */
export function positionOf(element: I32, span: number, tileBytes: number): I32 {
  if (span === WAYS) return i32.mul(element, tileBytes);
  return i32.add(i32.mul(i32.divU(element, WAYS), tileBytes), i32.mul(i32.and(element, WAYS - 1), VECTOR_BYTES));
}

/** Noise is a long chain of quick steps, so it is drawn for this many tiles or blocks at once. */
export const DRAWS_AT_ONCE = 2;
export const MOST_DRAWS = 32;

/** Asks for `count` ≤ MOST_DRAWS pairs of packs, rounded up to DRAWS_AT_ONCE, for successive tiles of a block or blocks of a tile. */
export interface Draw {
  readonly kind: "normal" | "uniform";
  readonly stream: number;
  readonly along: "tiles" | "blocks";
  readonly block: Operand<"i32">;
  readonly tile: Operand<"i32">;
  readonly count: Operand<"i32">;
  readonly to: I32;
}

/** A kernel is printed for one size of each domain. */
export interface Geometry {
  readonly span: number;
  readonly domainSizes: readonly number[];
}

export interface Frame extends Geometry {
  /** The kernel's own memory starts at `address + scratch`. */
  readonly address: I32;
  readonly scratch: number;
  /** The blocks to work on. `filled` counts trajectories from the first of them. */
  readonly blocks: I32;
  readonly filled: I32;
  /** Of the running repeat, in every lane. */
  readonly time: V128;
  readonly dt: V128;
  argument(index: number): V128;
  /** Addresses: of the first block, of the values at the running tick, and of a relation's two lists. */
  buffer(number: number): I32;
  table(number: number): I32;
  starts(relation: number): I32;
  sources(relation: number): I32;
  draw(draw: Draw): Effect;
  /** These take the addresses of one tile. */
  dense(layer: DenseStatement, input: I32, output: I32): Effect;
  denseAdjoint(layer: DenseAdjointStatement, input: I32, inputAdjoint: I32, outputAdjoint: I32): Effect;
}

/** Writes a kernel or its adjoint into the body, and gives the bytes of scratch that it needs. */
export type KernelPrinter = (body: Body, frame: Frame, statements: readonly Statement[]) => number;
