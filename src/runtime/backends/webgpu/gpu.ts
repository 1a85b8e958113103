/** A WebGPU device with the buffers that the shaders bind, and its failures as errors for the user. */

import { setTimeout } from "node:timers/promises";
import { LindcError } from "../../../core/errors.ts";
import { type Dawn, openDawn } from "./dawn.ts";
import { HEADER_FIELDS, type Header } from "./layout.ts";
import { STORAGE, type StorageName } from "./shaders.ts";

/** The values of GPUBufferUsage, GPUMapMode and GPUShaderStage, which Node has no globals for. */
const USAGE = { mapRead: 1, copySource: 4, copyTarget: 8, uniform: 64, storage: 128 };
const MAP_READ = 1;
const COMPUTE_STAGE = 4;

/** A binding must hold at least one element of its array. */
const SMALLEST_BUFFER = 256;
const STORAGE_NAMES = Object.keys(STORAGE) as StorageName[];

const mebibytes = (bytes: number): string => `${Math.ceil(bytes / 2 ** 20)} MiB`;
const firstLine = (text: string): string => text.trim().split("\n")[0];

/** The device is of no more use, but a new one may do the same work. */
export class DeviceFailure extends LindcError {
  constructor(
    readonly problem: string,
    advice: string,
  ) {
    super(`${problem}. ${advice}`);
  }
}

export class Traffic {
  dispatches = 0;
  /** The most trajectories in one dispatch. */
  widest = 0;
  readBacks = 0;
  bytesReadBack = 0;
}

/** How long a driver may take to say that the device behind a failed call was lost. */
const LOSS_MILLISECONDS = 100;

export class Gpu {
  readonly largestBuffer: number;
  private readonly buffers = new Map<StorageName | "header" | "readBack", GPUBuffer>();
  private readonly layout: GPUBindGroupLayout;
  private bindings: GPUBindGroup | null = null;
  private failure: LindcError | null = null;

  constructor(
    readonly dawn: Dawn,
    readonly device: GPUDevice,
    readonly traffic: Traffic,
  ) {
    this.largestBuffer = Math.min(device.limits.maxBufferSize, device.limits.maxStorageBufferBindingSize);
    const types = STORAGE_NAMES.map((name) => (STORAGE[name] === "read" ? "read-only-storage" : "storage"));
    this.layout = device.createBindGroupLayout({
      entries: [...types, "uniform" as const].map((type, binding) => ({
        binding,
        visibility: COMPUTE_STAGE,
        buffer: { type },
      })),
    });
    void device.lost.then(({ message }) => {
      this.failure ??= new DeviceFailure(
        `The GPU was lost (${firstLine(message)})`,
        "Its driver may have reset it: go on with --resume, or use --backend native.",
      );
    });
  }

  /** WebGPU reports failures late and carries on with zeros, so a result counts only if it has come through here. */
  async guarded<Done>(work: () => Promise<Done>): Promise<Done> {
    if (this.failure) throw this.failure;
    const filters = ["validation", "internal", "out-of-memory"] as const;
    for (const filter of filters) this.device.pushErrorScope(filter);
    const [outcome] = await Promise.allSettled([work()]);
    for (const filter of filters.toReversed()) {
      const error = await this.device.popErrorScope().catch(() => null);
      if (error === null) continue;
      const [detail, advice] = [firstLine(error.message), "Use a smaller lattice or network, or --backend native."];
      this.failure ??=
        filter === "out-of-memory"
          ? new DeviceFailure(`The GPU ran out of memory (${detail})`, advice)
          : new LindcError(`The GPU refused the work (${detail}). ${advice}`);
    }
    if (outcome.status === "rejected") await Promise.race([this.device.lost, setTimeout(LOSS_MILLISECONDS)]);
    if (this.failure) throw this.failure;
    if (outcome.status === "fulfilled") return outcome.value;
    const { reason } = outcome;
    if (reason instanceof LindcError) throw reason;
    throw new LindcError(
      `The GPU failed (${firstLine(String(reason))}). Go on with --resume, or use --backend native.`,
      { cause: reason },
    );
  }

  /** Not the asynchronous form, since Dawn keeps a core spinning while it waits. */
  compile(code: string, entryPoints: readonly string[]): Record<string, GPUComputePipeline> {
    const { device } = this;
    const layout = device.createPipelineLayout({ bindGroupLayouts: [this.layout] });
    const module = device.createShaderModule({ code });
    return Object.fromEntries(
      entryPoints.map((entryPoint) => [
        entryPoint,
        device.createComputePipeline({ layout, compute: { module, entryPoint } }),
      ]),
    );
  }

  /** Buffers are kept from job to job, and only ever grow. */
  reserve(name: StorageName | "header" | "readBack", bytes: number): GPUBuffer {
    const old = this.buffers.get(name);
    if (old !== undefined && old.size >= bytes) return old;
    if (bytes > this.largestBuffer) {
      throw new LindcError(
        `This run needs a GPU buffer of ${mebibytes(bytes)}, but ${this.dawn.name} allows ${mebibytes(this.largestBuffer)}. ` +
          "Use a smaller lattice or fewer output times, or --backend native.",
      );
    }
    old?.destroy();
    const use =
      name === "header" ? USAGE.uniform : name === "readBack" ? USAGE.mapRead : USAGE.storage | USAGE.copySource;
    const buffer = this.device.createBuffer({ size: Math.max(bytes, SMALLEST_BUFFER), usage: use | USAGE.copyTarget });
    this.buffers.set(name, buffer);
    this.bindings = null;
    return buffer;
  }

  upload(name: StorageName | "header", data: Uint32Array | Float32Array): void {
    const buffer = this.reserve(name, data.byteLength);
    if (data.length > 0) this.device.queue.writeBuffer(buffer, 0, data.buffer, data.byteOffset, data.byteLength);
  }

  clear(name: StorageName, bytes: number): void {
    this.submit((encoder) => encoder.clearBuffer(this.reserve(name, bytes), 0, bytes));
  }

  /** Each dispatch is submitted by itself, since a watchdog times a whole submission. */
  dispatch(pipeline: GPUComputePipeline, workgroups: number, header: Header): void {
    this.upload(
      "header",
      Uint32Array.from(HEADER_FIELDS, (field) => header[field]),
    );
    const entries = [...STORAGE_NAMES, "header" as const].map((name, binding) => ({
      binding,
      resource: { buffer: this.reserve(name, 0) },
    }));
    this.bindings ??= this.device.createBindGroup({ layout: this.layout, entries });
    this.submit((encoder) => {
      const pass = encoder.beginComputePass();
      pass.setPipeline(pipeline);
      pass.setBindGroup(0, this.bindings);
      pass.dispatchWorkgroups(workgroups);
      pass.end();
    });
    this.traffic.dispatches++;
  }

  async idle(): Promise<void> {
    await this.device.queue.onSubmittedWorkDone();
    if (this.failure) throw this.failure;
  }

  async read(name: StorageName, bytes: number): Promise<Float32Array> {
    const staging = this.reserve("readBack", bytes);
    this.submit((encoder) => encoder.copyBufferToBuffer(this.reserve(name, bytes), 0, staging, 0, bytes));
    await staging.mapAsync(MAP_READ);
    const values = new Float32Array(staging.getMappedRange().slice(0, bytes));
    staging.unmap();
    this.traffic.readBacks++;
    this.traffic.bytesReadBack += bytes;
    return values;
  }

  private submit(record: (encoder: GPUCommandEncoder) => void): void {
    const encoder = this.device.createCommandEncoder();
    record(encoder);
    this.device.queue.submit([encoder.finish()]);
  }
}

export async function openGpu(traffic: Traffic): Promise<Gpu> {
  const dawn = await openDawn();
  const { maxBufferSize, maxStorageBufferBindingSize } = dawn.adapter.limits;
  try {
    return new Gpu(
      dawn,
      await dawn.adapter.requestDevice({ requiredLimits: { maxBufferSize, maxStorageBufferBindingSize } }),
      traffic,
    );
  } catch (cause) {
    throw new LindcError(`${dawn.name} would not open (${firstLine(String(cause))}). Use --backend native.`, { cause });
  }
}
