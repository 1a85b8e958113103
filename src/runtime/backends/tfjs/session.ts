import { setImmediate } from "node:timers/promises";
import type { Device } from "./device.ts";
import { tf } from "./ops.ts";
import { Scalars } from "./scalars.ts";

/** Running totals. Dispatches are counted on WebGPU only. */
export interface Traffic {
  dispatches: number;
  /** Tensors made from values on the host. */
  uploads: number;
  readBacks: number;
  bytesReadBack: number;
}

const MILLISECONDS_BETWEEN_PAUSES = 50;

/** An engine's use of a device. tfjs has one current back end, so each stretch of work between awaits selects it again. */
export class Session {
  readonly traffic: Traffic = { dispatches: 0, uploads: 0, readBacks: 0, bytesReadBack: 0 };
  private readonly scalars = new Scalars();
  private lastPause = performance.now();

  constructor(readonly device: Device) {}

  work<Result>(action: () => Result): Result {
    // For a back end that has started, this takes effect at once.
    if (tf.getBackend() !== this.device.name) void tf.setBackend(this.device.name);
    const before = this.device.dispatches?.() ?? 0;
    const result = this.scalars.during(action);
    this.traffic.uploads = this.scalars.uploads;
    this.traffic.dispatches += (this.device.dispatches?.() ?? 0) - before;
    return result;
  }

  /** For work that no gradient will look back on. */
  fusedWork<Result>(action: () => Result): Result {
    return this.work(() => (this.device.fuse ? this.device.fuse(action) : action()));
  }

  close(): void {
    this.scalars.dispose();
    this.device.close?.();
  }

  /** Lets signals and timers through now and then. */
  async pause(): Promise<void> {
    if (performance.now() - this.lastPause < MILLISECONDS_BETWEEN_PAUSES) return;
    await setImmediate();
    this.device.check?.();
    this.lastPause = performance.now();
  }

  /** Reads the tensors in one transfer, and disposes of them. */
  async take(tensors: readonly tf.Tensor[]): Promise<Float32Array[]> {
    if (tensors.length === 0) return [];
    const joined = this.work(() => tf.tidy(() => tf.concat(tensors.map((tensor) => tf.reshape(tensor, [-1])))));
    tf.dispose([...tensors]);
    const values = await joined.data<"float32">().finally(() => {
      joined.dispose();
      this.device.check?.();
    });
    this.traffic.readBacks++;
    this.traffic.bytesReadBack += values.byteLength;
    let end = 0;
    return tensors.map(({ size }) => {
      end += size;
      return values.subarray(end - size, end);
    });
  }
}
