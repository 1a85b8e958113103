/** What differs from one tfjs back end to the next. */
import type { BackendName } from "../engine.ts";
import type { tf } from "./ops.ts";

export type TfjsBackend = Extract<BackendName, `tfjs-${string}`>;

/** The pairs of runtime/numerics/random.ts for source = element × streamCount + stream. */
export interface Draw {
  readonly kind: "normal" | "uniform";
  readonly key: number;
  readonly stream: number;
  readonly streamCount: number;
  readonly elements: number;
  /** Each trajectory's number, as the bits of an int32. */
  readonly trajectories: tf.Tensor;
  readonly step: number;
}

export interface Device {
  readonly backend: TfjsBackend;
  /** tfjs's name for the back end. */
  readonly name: string;
  /** Values in one channel of a batch: enough to hide the cost of calling an operation, and on a CPU no more. */
  readonly batchValues: number;
  /** On a GPU, fewer values in a channel than this take no less time. */
  readonly busyValues?: number;
  /** Batches are cut to fit this many bytes. An island is never cut. */
  readonly memoryBudget: number;
  /** An island that needs more bytes than this is refused. */
  readonly memoryLimit: number;
  /** Two tensors of [elements, trajectories]. Call it inside tf.tidy. */
  draw(draw: Draw): tf.Tensor[];
  /** Runs operations with the freedom to join them, and to skip results that are disposed of meanwhile. */
  fuse?<Result>(action: () => Result): Result;
  /** How many shaders have been dispatched. */
  dispatches?(): number;
  /** Throws if the device has failed. */
  check?(): void;
  close?(): void;
}

export const GPU_BATCHES = { batchValues: 2 ** 20, busyValues: 2 ** 19 };

export const MEBIBYTE = 2 ** 20;
