import { promisify } from "node:util";
import { LindcError } from "../../../core/errors.ts";
import { PASSES, type Pass } from "../fused/job.ts";
import type { Builder } from "./build.ts";

/** The members of `Job` in c/runtime.h, in order. */
const POINTERS = [
  "kernels",
  "taped",
  "buffers",
  "layers",
  "domain_sizes",
  "tables",
  "table_values",
  "relations",
  "relation_values",
  "instructions",
  "timings",
  "sections",
  "islands",
  "weights",
  "seed",
  "sums",
  "gradients",
  "samples",
  "memory",
] as const;
const INTEGERS = [
  "kernel_count",
  "buffer_count",
  "layer_count",
  "section_count",
  "island_count",
  "weight_count",
  "stream_count",
  "sum_count",
  "sample_count",
  "state_size",
  "tape_size",
  "span",
  "blocks",
  "chunk",
  "banks",
  "threads",
  "key",
] as const;

export type NativeJob = Readonly<
  Record<(typeof POINTERS)[number], ArrayBufferView | null> & Record<(typeof INTEGERS)[number], number>
>;

export const OUT_OF_MEMORY = "there is not enough memory for this run: use fewer threads or a smaller model";
const FAILURES = [undefined, OUT_OF_MEMORY, "the system would not start a thread"];

export interface Runtime {
  /** The floats in a vector of the processor that the code was built for. */
  readonly lanes: number;
  /** Works on the job's arrays in place, off the main thread. */
  execute(job: NativeJob, pass: Pass): Promise<void>;
}

export async function loadRuntime(builder: Builder): Promise<Runtime> {
  const { koffi } = builder;
  const library = await builder.runtime();
  const members = [...POINTERS.map((name) => [name, "void *"]), ...INTEGERS.map((name) => [name, "uint32_t"])];
  const jobType = koffi.pointer(koffi.struct(Object.fromEntries(members)));
  const execute = promisify(library.func("lindc_execute", "int", [jobType, "int"]).async);
  // Holding the running job keeps its arrays from being collected.
  const running = new Set<NativeJob>();
  return {
    lanes: library.func("int lindc_lanes()")(),
    async execute(job, pass) {
      running.add(job);
      const failure = FAILURES[(await execute(job, PASSES[pass])) as number];
      running.delete(job);
      if (failure) throw new LindcError(failure);
    },
  };
}
