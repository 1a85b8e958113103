/**
 * Sums, Gram matrices and samples of the chunk at hand, and their adjoints. A few vectors at most are added in float32
 * before the total goes on in float64.
 */
import { WAYS } from "../../../core/blocks.ts";
import type { Body } from "../../../core/wasm/body.ts";
import { type F64, type I32, type V128, VECTOR_BYTES } from "../../../core/wasm/encoding.ts";
import { PACK_BYTES, positionOf } from "../../../core/wasm/frame.ts";
import { f32, f32x4, f64, f64x2, i32, i32x4, v128 } from "../../../core/wasm/instructions.ts";
import { range } from "../../numerics/numbers.ts";
import type { Context, NumberedBuffer, Routine } from "./context.ts";
import { FRAME, wordAt } from "./structs.ts";

const PACKS_PER_PARTIAL_SUM = 16;
const DOUBLE = 8;

/** The float64 at `index` of an array. */
export const doubleAt = (array: I32, index: I32): I32 => i32.add(array, i32.mul(index, DOUBLE));

export function sumOfLanes(body: Body, vector: V128): F64 {
  const x = body.let(vector);
  const pair = body.let(f64x2.add(f64x2.promoteLowF32x4(x), f64x2.promoteLowF32x4(i32x4.shuffle(x, x, [2, 3, 2, 3]))));
  return f64.add(f64x2.extractLane(pair, 0), f64x2.extractLane(pair, 1));
}

const chunkBytes = (frame: I32, { blockBytes }: NumberedBuffer): I32 => i32.mul(FRAME.at(frame).blocks, blockBytes);

/** Visits [element][channel], with the address of that row in the first block. */
function eachRow(context: Context, body: Body, buffer: NumberedBuffer, values: I32, visit: (row: I32) => void): void {
  body.for(0, buffer.elements, 1, (element) => {
    const first = body.let(i32.add(values, positionOf(element, context.span, buffer.tileBytes)));
    body.for(first, i32.add(first, buffer.tileBytes), PACK_BYTES, visit);
  });
}

/** Visits the vectors of a row in the order of their slots. */
function eachVector(
  { span }: Context,
  body: Body,
  [frame, row]: readonly I32[],
  buffer: NumberedBuffer,
  visit: (address: I32, offset: number) => void,
): void {
  body.for(row, i32.add(row, chunkBytes(frame, buffer)), buffer.blockBytes, (block) => {
    for (const way of range(span)) visit(block, way * VECTOR_BYTES);
  });
}

export const addSum = (context: Context, buffer: NumberedBuffer): Routine =>
  context.routine(`sum of ${buffer.number}`, (body, frame, values, sums) => {
    const to = body.let(sums);
    eachRow(context, body, buffer, values, (row) => {
      const totals = range(context.span).map(() => body.let(f32x4.const(0)));
      eachVector(context, body, [frame, row], buffer, (address, offset) => {
        const total = totals[offset / VECTOR_BYTES];
        body.set(total, f32x4.add(total, v128.load(address, offset)));
      });
      const total = context.span === 1 ? totals[0] : f32x4.add(totals[0], totals[1]);
      body.do(f64.store(to, f64.add(f64.load(to), sumOfLanes(body, total))));
      body.increase(to, DOUBLE);
    });
  });

export const pullBackSum = (context: Context, buffer: NumberedBuffer): Routine =>
  context.routine(`adjoint of the sum of ${buffer.number}`, (body, frame, seed, adjoint) => {
    const from = body.let(seed);
    eachRow(context, body, buffer, adjoint, (row) => {
      const gain = body.let(f32x4.splat(f32.demoteF64(f64.load(from))));
      eachVector(context, body, [frame, row], buffer, (address, offset) =>
        body.do(v128.store(address, f32x4.add(v128.load(address, offset), gain), offset)),
      );
      body.increase(from, DOUBLE);
    });
  });

/** `samples` is the place of the island's first slot. */
export const copySample = (context: Context, buffer: NumberedBuffer): Routine =>
  context.routine(`sample of ${buffer.number}`, (body, frame, values, samples) => {
    const first = body.let(wordAt(samples, i32.mul(FRAME.at(frame).firstBlock, context.blockLanes)));
    eachRow(context, body, buffer, values, (row) => {
      const to = body.let(first);
      eachVector(context, body, [frame, row], buffer, (address, offset) => {
        body.do(v128.store(to, v128.load(address, offset)));
        body.increase(to, VECTOR_BYTES);
      });
      body.set(first, wordAt(first, context.slots));
    });
  });

function clearPadding({ span }: Context, body: Body, buffer: NumberedBuffer, values: I32, end: I32): void {
  const { elements, tileBytes, blockBytes } = buffer;
  if ((elements * span) % WAYS === 0) return;
  body.for(values, end, blockBytes, (block) =>
    body.for(blockBytes - tileBytes, blockBytes, PACK_BYTES, (channel) =>
      body.do(v128.store(i32.add(block, channel), 0, VECTOR_BYTES)),
    ),
  );
}

export const addGram = (context: Context, buffer: NumberedBuffer): Routine =>
  context.routine(`Gram matrix of ${buffer.number}`, (body, frame, values, sums) => {
    const { channels, tileBytes } = buffer;
    const end = body.let(i32.add(values, chunkBytes(frame, buffer)));
    clearPadding(context, body, buffer, values, end);
    const partBytes = PACKS_PER_PARTIAL_SUM * tileBytes;
    body.for(values, end, partBytes, (first) => {
      const last = body.let(i32.select(i32.ltU(i32.sub(end, first), partBytes), end, i32.add(first, partBytes)));
      body.for(0, channels, 1, (i) =>
        body.for(0, i32.add(i, 1), 1, (j) => {
          const products = range(WAYS).map(() => body.let(f32x4.const(0)));
          body.for(first, last, tileBytes, (tile) => {
            for (const [k, sum] of products.entries()) {
              const [x, y] = [i, j].map((n) => v128.load(i32.add(tile, i32.mul(n, PACK_BYTES)), k * VECTOR_BYTES));
              body.set(sum, f32x4.madd(x, y, sum));
            }
          });
          const entry = (row: I32, column: I32): I32 => doubleAt(sums, i32.add(i32.mul(row, channels), column));
          const total = body.let(f64.add(f64.load(entry(i, j)), sumOfLanes(body, f32x4.add(products[0], products[1]))));
          body.do(f64.store(entry(i, j), total));
          body.do(f64.store(entry(j, i), total));
        }),
      );
    });
  });

/** The adjoint of z gains (S + Sᵀ) z. */
export const pullBackGram = (context: Context, buffer: NumberedBuffer): Routine =>
  context.routine(`adjoint of the Gram matrix of ${buffer.number}`, (body, frame, seed, values, adjoint) => {
    const { channels, tileBytes } = buffer;
    const entry = (row: I32, column: I32): F64 => f64.load(doubleAt(seed, i32.add(i32.mul(row, channels), column)));
    const bytes = body.let(chunkBytes(frame, buffer));
    body.for(0, channels, 1, (i) =>
      body.for(0, channels, 1, (j) => {
        const weight = body.let(f32x4.splat(f32.demoteF64(f64.add(entry(i, j), entry(j, i)))));
        const to = body.let(i32.add(adjoint, i32.mul(i, PACK_BYTES)));
        const from = body.let(i32.add(values, i32.mul(j, PACK_BYTES)));
        body.for(0, bytes, tileBytes, (tile) => {
          for (const offset of range(WAYS).map((k) => k * VECTOR_BYTES)) {
            const [z, sum] = [from, to].map((channel) => v128.load(i32.add(channel, tile), offset));
            body.do(v128.store(i32.add(to, tile), f32x4.madd(z, weight, sum), offset));
          }
        });
      }),
    );
  });
