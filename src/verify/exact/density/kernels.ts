/**
 * The inner loops, in WebAssembly. Each works on a range of items that no other range writes to, so threads change no
 * bit. A complex number is one vector.
 */
import type { Body } from "../../../core/wasm/body.ts";
import type { I32, V128 } from "../../../core/wasm/encoding.ts";
import { f64, f64x2, i32, i32x4, v128 } from "../../../core/wasm/instructions.ts";
import { Module } from "../../../core/wasm/module.ts";
import { range } from "../../../runtime/numerics/numbers.ts";

export const COMPLEX_BYTES = 16;
/** A panel holds this many columns of a matrix, row by row. */
export const PANEL = 4;
const ROW_BYTES = PANEL * COMPLEX_BYTES;
/** The band solver works on blocks of this many rows and columns. */
export const BLOCK = 16;

export type Kernel = "unpack" | "multiply" | "pack" | "combine" | "largest" | "dot" | "eliminate";

const { add, sub, mul, madd, nmadd } = f64x2;
const IMAGINARY_SIGN = i32x4.of(0, 0, 0, 2 ** 31);
const swapped = (x: V128): V128 => i32x4.shuffle(x, x, [2, 3, 0, 1]);
/** x + i y */
const plusImaginary = (x: V128, y: V128): V128 => sub(x, v128.xor(swapped(y), IMAGINARY_SIGN));
const at = (base: I32, index: I32, bytes: number): I32 => i32.add(base, i32.shl(index, Math.log2(bytes)));
const sumOfLanes = (x: V128) => f64.add(f64x2.extractLane(x, 0), f64x2.extractLane(x, 1));

/** x times the complex number at an address. */
const timesStored = (body: Body, x: V128, address: I32): V128 =>
  plusImaginary(mul(x, v128.load64Splat(address)), body.let(mul(x, v128.load64Splat(address, 8))));

/** The words of a table of addresses and sizes. */
const wordsAt = (body: Body, table: I32, count: number): I32[] =>
  range(count).map((k) => body.let(i32.load(table, 4 * k)));

/** Loops over item k of a list whose bounds are starts[k] and starts[k + 1]. */
function forEntries(body: Body, starts: I32, k: I32, statements: (entry: I32) => void): void {
  const bounds = body.let(at(starts, k, 4));
  body.for(i32.load(bounds), i32.load(bounds, 4), 1, statements);
}

const parameters = <Rest extends readonly "i32"[]>(...rest: Rest) => ["i32", "i32", ...rest] as const;

function addDensityKernels(module: Module): void {
  // full[e] = packed[sources[e] >> 1], conjugated where the lowest bit is set
  module.function("unpack", parameters("i32", "i32", "i32"), (body, from, to, sources, packed, full) => {
    body.for(from, to, 1, (e) => {
      const source = body.let(i32.load(at(sources, e, 4)));
      const sign = v128.and(i32x4.splat(i32.shl(source, 31)), IMAGINARY_SIGN);
      const value = v128.load(at(packed, i32.shrU(source, 1), COMPLEX_BYTES));
      body.do(v128.store(at(full, e, COMPLEX_BYTES), v128.xor(value, sign)));
    });
  });

  // half = K full + ½ Σ L full M†, for a range of panels. Superoperator lays out the table.
  module.function("multiply", parameters("i32", "i32", "i32"), (body, from, to, table, full, half) => {
    body.for(from, to, 1, (panel) => {
      const [size, starts, offsets, values] = wordsAt(body, table, 4);
      const start = body.let(i32.mul(panel, i32.mul(size, ROW_BYTES)));
      const [source, target] = [full, half].map((matrix) => body.let(i32.add(matrix, start)));
      body.for(0, size, 1, (row) => {
        const sums = range(PANEL).map(() => [0, 1].map(() => body.let(f64x2.const(0))));
        forEntries(body, starts, row, (entry) => {
          const address = body.let(i32.add(source, i32.load(at(offsets, entry, 4))));
          const value = body.let(at(values, entry, COMPLEX_BYTES));
          const parts = [0, 8].map((part) => body.let(v128.load64Splat(value, part)));
          for (const [lane, pair] of sums.entries()) {
            const x = body.let(v128.load(address, lane * COMPLEX_BYTES));
            for (const [part, sum] of pair.entries()) body.set(sum, madd(x, parts[part], sum));
          }
        });
        const address = body.let(at(target, row, ROW_BYTES));
        for (const [lane, [re, im]] of sums.entries())
          body.do(v128.store(address, plusImaginary(re, im), lane * COMPLEX_BYTES));
      });
      const [taskStarts, tasks, weights, places, entries] = wordsAt(body, i32.add(table, 16), 5);
      forEntries(body, taskStarts, panel, (task) => {
        const [first, end, lane, column, images] = wordsAt(body, i32.add(tasks, i32.mul(task, 20)), 5);
        const [origin, destination] = [body.let(i32.add(full, column)), body.let(i32.add(target, lane))];
        const weight = body.let(at(weights, task, COMPLEX_BYTES));
        body.for(first, end, 1, (entry) => {
          const place = body.let(at(places, entry, 8));
          const x = body.let(v128.load(at(origin, i32.load(at(images, i32.load(place, 4), 4)), ROW_BYTES)));
          const partial = body.let(timesStored(body, x, body.let(at(entries, entry, COMPLEX_BYTES))));
          const address = body.let(at(destination, i32.load(place), ROW_BYTES));
          body.do(v128.store(address, add(v128.load(address), timesStored(body, partial, weight))));
        });
      });
    });
  });

  // packed = half + half†, where places holds the two entries of half for each packed one
  module.function("pack", parameters("i32", "i32", "i32"), (body, from, to, places, half, packed) => {
    body.for(from, to, 1, (u) => {
      const place = body.let(at(places, u, 8));
      const [own, mirror] = [0, 4].map((offset) => v128.load(at(half, i32.load(place, offset), COMPLEX_BYTES)));
      body.do(v128.store(at(packed, u, COMPLEX_BYTES), add(own, v128.xor(mirror, IMAGINARY_SIGN))));
    });
  });

  // The largest real or imaginary part of packed × weights[row] × weights[column]; it keeps a NaN
  module.function(
    "largest",
    parameters("i32", "i32", "i32", "i32"),
    (body, from, to, result, states, weights, packed) => {
      const most = body.let(f64x2.const(0));
      body.for(from, to, 1, (u) => {
        const both = body.let(i32.load(at(states, u, 4)));
        const [row, column] = [i32.and(both, 0xffff), i32.shrU(both, 16)].map((state) =>
          v128.load64Splat(at(weights, state, 8)),
        );
        const size = v128.andNot(v128.load(at(packed, u, COMPLEX_BYTES)), f64x2.const(-0));
        body.set(most, f64x2.max(most, mul(mul(size, row), column)));
      });
      body.do(f64.store(result, f64x2.extractLane(f64x2.max(most, swapped(most)), 0)));
    },
  );
}

function addVectorKernels(module: Module): void {
  // target = Σ weight × vector, over `count` terms of a weight and an address, PANEL complex numbers at a time
  module.function("combine", parameters("i32", "i32", "i32"), (body, from, to, terms, count, target) => {
    body.for(i32.mul(from, ROW_BYTES), i32.mul(to, ROW_BYTES), ROW_BYTES, (offset) => {
      const sums = range(PANEL).map(() => body.let(f64x2.const(0)));
      body.for(terms, at(terms, count, 16), 16, (term) => {
        const [weight, address] = [body.let(v128.load64Splat(term)), body.let(i32.add(i32.load(term, 8), offset))];
        for (const [lane, sum] of sums.entries())
          body.set(sum, madd(weight, v128.load(address, lane * COMPLEX_BYTES), sum));
      });
      const address = body.let(i32.add(target, offset));
      for (const [lane, sum] of sums.entries()) body.do(v128.store(address, sum, lane * COMPLEX_BYTES));
    });
  });

  // Of two real vectors, PANEL complex numbers at a time
  module.function("dot", parameters("i32", "i32", "i32"), (body, from, to, result, x, y) => {
    const sums = range(PANEL).map(() => body.let(f64x2.const(0)));
    body.for(i32.mul(from, ROW_BYTES), i32.mul(to, ROW_BYTES), ROW_BYTES, (offset) => {
      const [p, q] = [x, y].map((vector) => body.let(i32.add(vector, offset)));
      for (const [lane, sum] of sums.entries())
        body.set(sum, madd(v128.load(p, lane * COMPLEX_BYTES), v128.load(q, lane * COMPLEX_BYTES), sum));
    });
    body.do(f64.store(result, sumOfLanes(body.let(sums.reduce<V128>(add, f64x2.const(0))))));
  });

  // Each row starts with its multipliers. From the `bytes` after a block of them, `count` pivot rows are subtracted.
  module.function(
    "eliminate",
    parameters("i32", "i32", "i32", "i32", "i32"),
    (body, from, to, rows, pivots, stride, count, bytes) => {
      body.for(8 * BLOCK, i32.add(bytes, 8 * BLOCK), 8 * BLOCK, (offset) => {
        body.for(from, to, 1, (k) => {
          const row = body.let(i32.load(at(rows, k, 4)));
          const [address, pivot] = [row, pivots].map((start) => body.let(i32.add(start, offset)));
          const sums = range(BLOCK / 2).map((lane) => body.let(v128.load(address, 16 * lane)));
          body.for(row, at(row, count, 8), 8, (place) => {
            const multiplier = body.let(v128.load64Splat(place));
            for (const [lane, sum] of sums.entries())
              body.set(sum, nmadd(multiplier, v128.load(pivot, 16 * lane), sum));
            body.increase(pivot, stride);
          });
          for (const [lane, sum] of sums.entries()) body.do(v128.store(address, sum, 16 * lane));
        });
      });
    },
  );
}

/** The first two parameters of every kernel are its range. One that gives a number takes the address for it next. */
export function assembleKernels(): Uint8Array {
  const module = new Module({ shared: true });
  addDensityKernels(module);
  addVectorKernels(module);
  return module.assemble();
}
