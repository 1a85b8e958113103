/** What the runtime asks of a back end: run a list of instructions on islands of trajectories. */

export const BACKEND_NAMES = [
  ...(["native", "wasm", "webgpu"] as const),
  ...(["tfjs-wasm", "tfjs-webgpu", "tfjs-gpu", "tfjs-cpu", "interpreter"] as const),
] as const;

export type BackendName = (typeof BACKEND_NAMES)[number];

/** A job with twins has two copies of every state buffer: bank 1 follows bank 0 at half the step, on the same noise. */
export type Bank = 0 | 1;

/** Runs a kernel `repeats` times. Repeat r has step number `step + r`, time `time + r dt` and tick `tick + r tickStride`. */
export interface RunInstruction {
  readonly kind: "run";
  readonly kernel: number;
  readonly bank: Bank;
  readonly repeats: number;
  readonly step: number;
  /** Normal draws are the halves of those of step ⌊step / 2⌋: see numerics/random.ts. */
  readonly halved: boolean;
  readonly time: number;
  readonly dt: number;
  readonly tick: number;
  readonly tickStride: 0 | 1;
  /** At most four; missing ones are 0. */
  readonly arguments: readonly number[];
}

/** `sum`, `gram`, `sample` and `resample` read an output buffer of the `run` before them. */
export type Instruction =
  | RunInstruction
  /** Appends to the island's sums the sum over its slots, as [element][channel]. */
  | { readonly kind: "sum"; readonly buffer: number }
  /** Appends to the island's sums Σ z zᵀ over its slots and the buffer's elements, as [channel][channel]. */
  | { readonly kind: "gram"; readonly buffer: number }
  /** Appends to the island's samples the buffer itself, as [element][channel][slot]. */
  | { readonly kind: "sample"; readonly buffer: number }
  /**
   * Resamples each island systematically, in proportion to the one-channel buffer `importance` (q, finite and ≥ 0).
   * Slot j takes the state, in both banks, of the first slot whose running sum of q exceeds (j + u) mean(q), with
   * u = resamplingOffset(key, island, round). Then ln(mean(q) / q[parent]) is added to the one-channel state buffer
   * `logShare`. An island whose q is all zero is left alone. Parents and shares are constants in a gradient.
   */
  | { readonly kind: "resample"; readonly importance: number; readonly logShare: number; readonly round: number };

/** The entries of element e are `starts[e]` up to `starts[e + 1]`. */
export interface RelationData {
  readonly starts: Int32Array;
  readonly sources: Int32Array;
}

/** The value for an element or entry e (0 if the table is over nothing) is `values[tick × tickStride + e]`. */
export interface TableData {
  readonly values: Float64Array;
  readonly tickStride: number;
}

/** The inputs of a program, in the order of its domains, relations and tables. A domain may be empty. */
export interface Binding {
  readonly domainSizes: readonly number[];
  readonly relations: readonly RelationData[];
  readonly tables: readonly TableData[];
}

export interface Island {
  readonly number: number;
  /** How many of its first slots hold a trajectory. */
  readonly filled: number;
}

/** A binding and a list of instructions never change, so a back end may keep what it derives from them. */
export interface Job {
  readonly binding: Binding;
  readonly instructions: readonly Instruction[];
  readonly weights: Float64Array;
  /** 32 bits that pick the noise. */
  readonly key: number;
  /** Slots in an island, a multiple of the program's block size. Slot s of island n is trajectory n × slots + s. */
  readonly slots: number;
  readonly islands: readonly Island[];
}

/** One entry for each island of the job. An island's record does not depend on the others or on the thread count. */
export interface Records {
  readonly sums: readonly Float64Array[];
  readonly samples: readonly Float32Array[];
}

export interface Rollout extends Records {
  /** The gradient of Σ over islands of seed · sums with respect to the weights. Call it at most once, before the next job. */
  pullBack(seed: Float64Array): Promise<Float64Array>;
}

/** One program on one back end. It takes one job at a time, and bounds its working memory whatever the job's size. */
export interface Engine {
  readonly backend: BackendName;
  readonly threads: number;
  /** For a device that takes as long over one island of such a job as over many: how many it takes to keep it busy. */
  islandsToFill?(job: Omit<Job, "islands">): number;
  simulate(job: Job): Promise<Records>;
  /** The job uses bank 0 only, and takes no samples. */
  differentiate(job: Job): Promise<Rollout>;
  close(): void;
}
