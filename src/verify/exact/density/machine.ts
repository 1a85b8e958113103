/** The memory that the kernels work in, and the threads that run them. */
import { totalmem } from "node:os";
import { MOST_PAGES, PAGE_BYTES } from "../../../core/wasm/module.ts";
import { type Exports, type Memory, WebAssembly } from "../../../runtime/backends/webassembly.ts";
import { largest, roundUp, sum } from "../../../runtime/numerics/numbers.ts";
import { assembleKernels, type Kernel } from "./kernels.ts";
import { runChunk, Threads } from "./threads.ts";

const ALIGNMENT = 64;
/** In work, of which a core does about 1e9 a second. A job below `shared` stays on one thread. */
const WORK = { chunk: 3e4, shared: 1e5, beforeThreads: 2e8 };
const MOST_CHUNKS = 256;
const MOST_TERMS = 64;
/** A memory up to this size is kept for the next solution, because V8 is slow to free one. */
const KEPT_BYTES = 2 ** 26;

/** What a solution may take: half of what this process can have, and at most what WebAssembly can address. */
export function memoryLimit(): number {
  const available = Math.min(totalmem(), process.constrainedMemory() || Number.POSITIVE_INFINITY);
  return Math.min(available / 2, MOST_PAGES * PAGE_BYTES - KEPT_BYTES);
}

/** A weight and a vector. */
export type Weighted = readonly [number, Float64Array];

let compiled: object | undefined;
let spare: { readonly memory: Memory; readonly kernels: Exports } | undefined;

export class Machine {
  /** All that it has been asked to do. */
  work = 0;
  private readonly memory: Memory;
  private readonly kernels: Exports;
  private readonly module: object;
  private threads: Threads | null = null;
  private top = ALIGNMENT;
  private readonly bottom: number;
  private readonly results: Float64Array;
  private readonly termWeights: Float64Array;
  private readonly termAddresses: Int32Array;

  constructor(readonly threadCount: number) {
    compiled ??= new WebAssembly.Module(assembleKernels());
    this.module = compiled;
    const memory = spare?.memory ?? new WebAssembly.Memory({ initial: 16, maximum: MOST_PAGES, shared: true });
    this.memory = memory;
    this.kernels = spare?.kernels ?? new WebAssembly.Instance(compiled, { heap: { memory } }).exports;
    spare = undefined;
    this.results = this.doubles(MOST_CHUNKS);
    this.termWeights = this.doubles(2 * MOST_TERMS);
    this.termAddresses = new Int32Array(memory.buffer, this.termWeights.byteOffset, 4 * MOST_TERMS);
    this.bottom = this.top;
  }

  /** The bytes that can still be had. */
  get room(): number {
    return memoryLimit() - this.top;
  }

  /** Zeros. An array's `byteOffset` is its address in the kernels. */
  doubles(length: number): Float64Array {
    const address = this.allocate(8 * length);
    return new Float64Array(this.memory.buffer, address, length).fill(0);
  }

  integers(length: number): Int32Array {
    const address = this.allocate(4 * length);
    return new Int32Array(this.memory.buffer, address, length).fill(0);
  }

  store(values: ArrayLike<number>): Int32Array {
    const stored = this.integers(values.length);
    stored.set(values);
    return stored;
  }

  mark(): number {
    return this.top;
  }

  /** Frees the arrays since a mark, or all. */
  clear(mark = this.bottom): void {
    this.top = mark;
  }

  /** Runs a kernel on `count` items, which take `work` together. */
  run(kernel: Kernel, count: number, work: number, ...operands: number[]): void {
    if (work >= WORK.shared) return void this.share(kernel, count, work, 0, operands);
    this.work += work;
    this.kernels[kernel](0, count, ...operands);
  }

  /** The chunks depend on the work alone, so the sum does not depend on the threads. */
  reduce(kernel: "largest" | "dot", count: number, work: number, ...operands: number[]): number {
    const chunks = this.share(kernel, count, work, this.results.byteOffset, operands);
    if (chunks === 1) return this.results[0];
    const results = this.results.subarray(0, chunks);
    return kernel === "dot" || results.some(Number.isNaN) ? sum(results) : largest(results);
  }

  /** target = Σ weight × vector. The target may be among the vectors. */
  combine(target: Float64Array, terms: readonly Weighted[]): void {
    for (let k = 0; k < terms.length; k++) {
      this.termWeights[2 * k] = terms[k][0];
      this.termAddresses[4 * k + 2] = terms[k][1].byteOffset;
    }
    const work = (target.length * (terms.length + 1)) / 8;
    this.run(
      "combine",
      Math.ceil(target.length / 8),
      work,
      this.termWeights.byteOffset,
      terms.length,
      target.byteOffset,
    );
  }

  dot(x: Float64Array, y: Float64Array): number {
    return this.reduce("dot", Math.ceil(x.length / 8), x.length / 4, x.byteOffset, y.byteOffset);
  }

  close(): void {
    this.threads?.close();
    if (this.memory.buffer.byteLength <= KEPT_BYTES) spare = { memory: this.memory, kernels: this.kernels };
  }

  /** Gives the number of chunks. */
  private share(kernel: Kernel, count: number, work: number, results: number, operands: readonly number[]): number {
    this.work += work;
    const chunk = Math.ceil(count / (work < WORK.shared ? 1 : Math.min(MOST_CHUNKS, Math.floor(work / WORK.chunk))));
    const job = { kernel, count, chunk, results, operands };
    const chunks = Math.ceil(count / chunk);
    if (chunks > 1 && this.threadCount > 1 && this.work > WORK.beforeThreads) {
      this.threads ??= new Threads(this.module, this.memory, this.kernels, this.threadCount - 1);
      this.threads.run(job);
    } else for (let number = 0; number < chunks; number++) runChunk(this.kernels, job, number);
    return chunks;
  }

  /** Kernels work on whole lines, so the padding is zeroed too. */
  private allocate(bytes: number): number {
    const address = this.top;
    this.top += roundUp(bytes, ALIGNMENT);
    const missing = Math.ceil((this.top - this.memory.buffer.byteLength) / PAGE_BYTES);
    if (missing > 0) this.memory.grow(missing);
    new Uint8Array(this.memory.buffer, address + bytes, this.top - address - bytes).fill(0);
    return address;
  }
}
