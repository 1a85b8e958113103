/** The threads that run modules. All engines of a process share them, and the main thread only waits. */
import { Worker } from "node:worker_threads";
import { LindcError, messageOf } from "../../../core/errors.ts";
import type { Pass } from "../fused/job.ts";
import type { Memory } from "../webassembly.ts";

export interface Task {
  readonly module: object;
  readonly memory: Memory;
  readonly pass: Pass;
  /** The address of the thread's own memory. */
  readonly frame: number;
}

/** All the work is in the module. So a thread needs no file, and starts alike from a bundle and from the sources. */
const SCRIPT = `
const { parentPort } = require("node:worker_threads");
parentPort.on("message", ({ module, memory, pass, frame }) => {
  new WebAssembly.Instance(module, { heap: { memory } }).exports[pass](frame);
  parentPort.postMessage(null);
});`;

const failureOf = (error: unknown): LindcError =>
  new LindcError(`A thread of the wasm back end failed (${messageOf(error)}). Try fewer threads.`);

/** It keeps the process alive only while it has a task. */
class Thread {
  hasEnded = false;
  /** The process's loaders and preloads are not for this script. */
  private readonly worker = new Worker(SCRIPT, {
    eval: true,
    execArgv: [],
    env: {},
    resourceLimits: { maxYoungGenerationSizeMb: 1 },
  });
  private readonly waiting: ((failure: LindcError | null) => void)[] = [];

  constructor() {
    const end = (error: unknown): void => {
      this.hasEnded = true;
      for (const answer of this.waiting.splice(0)) answer(failureOf(error));
    };
    this.worker.on("error", end).on("exit", () => end("it was stopped"));
    this.worker.on("message", () => {
      this.waiting.shift()?.(null);
      if (this.waiting.length === 0) this.worker.unref();
    });
    this.worker.unref();
  }

  run(task: Task): Promise<LindcError | null> {
    this.worker.ref();
    this.worker.postMessage(task);
    return new Promise((resolve) => this.waiting.push(resolve));
  }

  stop(): void {
    this.worker.terminate();
  }
}

const threads: Thread[] = [];
let users = 0;

/** One engine's use of the threads. They end when the last use does. */
export class Threads {
  constructor() {
    users++;
  }

  /** Starts the threads that are missing. They take a while to come up, in which the caller can go on. */
  start(count: number): void {
    try {
      for (let n = 0; n < count; n++) if (!threads[n] || threads[n].hasEnded) threads[n] = new Thread();
    } catch (error) {
      throw failureOf(error);
    }
  }

  /** Runs each task on a thread of its own. Even after a failure it waits for all, since they write to the memory. */
  async run(tasks: readonly Task[]): Promise<void> {
    this.start(tasks.length);
    const failure = (await Promise.all(tasks.map((task, n) => threads[n].run(task)))).find(Boolean);
    if (failure) throw failure;
  }

  release(): void {
    if (--users === 0) for (const thread of threads.splice(0)) thread.stop();
  }
}
