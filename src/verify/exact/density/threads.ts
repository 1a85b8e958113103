/** Shares the range of a kernel among threads. Each takes the next chunk when it is free, so a slow one holds up little. */
import { Worker } from "node:worker_threads";
import type { Exports, Memory } from "../../../runtime/backends/webassembly.ts";

/** The words of the job that the threads share. A thread reads the others only once it has taken a chunk. */
const [LEFT, DONE, FAILED, KERNEL, COUNT, CHUNK, RESULTS, OPERANDS] = [0, 16, 17, 18, 19, 20, 21, 22];
const WORDS = 32;
/** Kernels follow each other within microseconds, which is less than it takes to wake a thread. */
const SPINS = 4000;

export interface Job {
  readonly kernel: string;
  readonly count: number;
  readonly chunk: number;
  /** The address of one number for each chunk, or 0 if the kernel gives none. */
  readonly results: number;
  readonly operands: readonly number[];
}

/** It is text because a bundle has no file for a worker to load. This thread runs the same steps in `Threads.run`. */
const WORKER = `
const { module, memory, words } = require("node:worker_threads").workerData;
const kernels = Object.values(new WebAssembly.Instance(module, { heap: { memory } }).exports);
for (let idle = 0; ; ) {
  const seen = Atomics.load(words, ${LEFT});
  const left = seen > 0 ? Atomics.sub(words, ${LEFT}, 1) : 0;
  if (left <= 0) {
    if (++idle > ${SPINS} && seen <= 0) Atomics.wait(words, ${LEFT}, seen);
    continue;
  }
  idle = 0;
  const from = (left - 1) * words[${CHUNK}];
  const result = words[${RESULTS}] === 0 ? [] : [words[${RESULTS}] + 8 * (left - 1)];
  const to = Math.min(from + words[${CHUNK}], words[${COUNT}]);
  try {
    kernels[words[${KERNEL}]](from, to, ...result, ...words.subarray(${OPERANDS}));
  } catch {
    Atomics.store(words, ${FAILED}, 1);
  }
  Atomics.add(words, ${DONE}, 1);
  Atomics.notify(words, ${DONE});
}`;

export function runChunk(kernels: Exports, { kernel, count, chunk, results, operands }: Job, number: number): void {
  const [from, to] = [number * chunk, Math.min((number + 1) * chunk, count)];
  if (results === 0) kernels[kernel](from, to, ...operands);
  else kernels[kernel](from, to, results + 8 * number, ...operands);
}

export class Threads {
  private readonly words = new Int32Array(new SharedArrayBuffer(4 * WORDS));
  private readonly workers: Worker[];

  /** A worker that is slow to start, or never does, leaves its share to the others. */
  constructor(
    module: object,
    memory: Memory,
    private readonly kernels: Exports,
    workerCount: number,
  ) {
    const workerData = { module, memory, words: this.words };
    this.workers = Array.from(
      { length: workerCount },
      () => new Worker(WORKER, { eval: true, execArgv: [], workerData }),
    );
    for (const worker of this.workers) worker.on("error", () => {}).unref();
  }

  run(job: Job): void {
    const { words } = this;
    const chunks = Math.ceil(job.count / job.chunk);
    words.set(
      [0, 0, Object.keys(this.kernels).indexOf(job.kernel), job.count, job.chunk, job.results, ...job.operands],
      DONE,
    );
    Atomics.store(words, LEFT, chunks);
    Atomics.notify(words, LEFT);
    for (let left = Atomics.sub(words, LEFT, 1); left > 0; left = Atomics.sub(words, LEFT, 1)) {
      runChunk(this.kernels, job, left - 1);
      Atomics.add(words, DONE, 1);
    }
    for (let spins = 0, done = 0; done < chunks; spins++) {
      done = Atomics.load(words, DONE);
      if (done < chunks && spins > SPINS) Atomics.wait(words, DONE, done);
    }
    if (words[FAILED] !== 0) throw new Error(`The kernel ${job.kernel} failed on a worker thread.`);
  }

  close(): void {
    for (const worker of this.workers) void worker.terminate();
  }
}
