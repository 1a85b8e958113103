/** Where a printed kernel finds its buffers. */
import { tileCount, WAYS } from "../../core/blocks.ts";
import type { Place, Program } from "../../core/kernel.ts";
import { memo } from "../../core/memo.ts";
import type { Body } from "../../core/wasm/body.ts";
import { type I32, VECTOR_BYTES } from "../../core/wasm/encoding.ts";
import { type Frame, PACK_BYTES } from "../../core/wasm/frame.ts";
import { i32, v128 } from "../../core/wasm/instructions.ts";
import type { Storage } from "../fused/fusion.ts";
import type { Room } from "../fused/scratch.ts";
import { eachWay, literal, type Pack, type Scope } from "./values.ts";

/** A load or store adds the offset for free. */
export interface Address {
  readonly base: I32;
  readonly offset: number;
}

export const sumOf = ({ base, offset }: Address): I32 => i32.add(base, offset);

/** Between large buffers, so that those whose sizes are powers of two do not compete for cache sets. */
const GAP_BYTES = 3 * 64;

/** The memory of the whole kernel. */
export class KernelMemory {
  scratchBytes = 0;
  private readonly starts = new Map<number, Address>();
  private readonly pointers = new Map<string, I32>();

  constructor(
    readonly program: Program,
    readonly body: Body,
    readonly frame: Frame,
    readonly storage: ReadonlyMap<number, Storage>,
    rooms: readonly Room[],
  ) {
    for (const { domain, channels, buffers } of rooms) {
      const tiles = this.tilesOf(domain);
      const start = this.reserve(tiles * channels * PACK_BYTES + (tiles > 1 ? GAP_BYTES : 0));
      for (const buffer of buffers) this.starts.set(buffer, start);
    }
  }

  tilesOf(domain: number): number {
    return tileCount(this.frame.domainSizes[domain], this.frame.span);
  }

  tileBytes(buffer: number): number {
    return this.program.buffers[buffer].channels * PACK_BYTES;
  }

  reserve(bytes: number): Address {
    this.scratchBytes += bytes;
    return { base: this.frame.address, offset: this.frame.scratch + this.scratchBytes - bytes };
  }

  /** An address that the frame gives, read once. */
  pointer(kind: "buffer" | "table" | "starts" | "sources", number: number): I32 {
    const { body, frame } = this;
    return memo(this.pointers, `${kind} ${number}`, () => body.atEntry(() => body.let(frame[kind](number))));
  }

  selectBlock(block: I32): void {
    for (const buffer of this.storage.keys()) {
      const { role, domain } = this.program.buffers[buffer];
      if (role === "scratch") continue;
      const skipped = i32.mul(block, this.tilesOf(domain) * this.tileBytes(buffer));
      this.starts.set(buffer, { base: this.body.let(i32.add(this.pointer("buffer", buffer), skipped)), offset: 0 });
    }
  }

  /** Of the block at hand. */
  startOf(buffer: number): Address {
    const start = this.starts.get(buffer);
    if (!start) throw new Error(`buffer ${buffer} has no memory`);
    return start;
  }
}

/** Moves an address in a tile on to a place. `unit` counts bytes. */
export const addressOf = ({ base, offset }: Address, { channel, wide }: Place, unit: I32): Address => ({
  base: wide ? i32.add(base, unit) : base,
  offset: offset + channel * PACK_BYTES,
});

/** The buffers as one loop sees them at one tile. It remembers what the loop stored, to spare loading it again. */
export class TileMemory {
  private readonly stored = new Map<number, Map<number, Pack>>();
  private readonly versions = new Map<number, number>();

  constructor(
    readonly kernel: KernelMemory,
    private readonly domain: number,
    private readonly tile: I32,
  ) {}

  isOwn(buffer: number): boolean {
    return this.kernel.program.buffers[buffer].domain === this.domain;
  }

  tileOf(buffer: number): Address {
    const { kernel } = this;
    const start = kernel.startOf(buffer);
    if (!this.isOwn(buffer) || kernel.storage.get(buffer) !== "domain") return start;
    return { ...start, base: i32.add(start.base, i32.mul(this.tile, kernel.tileBytes(buffer))) };
  }

  load(scope: Scope, place: Place, unit: I32): Pack {
    const { buffer, channel, wide } = place;
    const known = wide ? undefined : this.stored.get(buffer)?.get(channel);
    if (known) return known;
    if (this.kernel.storage.get(buffer) === "variables") return literal(0);
    const { base, offset } = addressOf(this.tileOf(buffer), place, unit);
    const ways = this.isOwn(buffer) ? WAYS : this.kernel.frame.span;
    const key = `load ${buffer} ${channel} ${wide} ${this.versions.get(buffer)}`;
    return scope.pack(key, (k) => v128.load(base, offset + (k % ways) * VECTOR_BYTES));
  }

  store(place: Place, unit: I32, value: Pack): void {
    const { body, storage } = this.kernel;
    if (storage.get(place.buffer) !== "variables") {
      const { base, offset } = addressOf(this.tileOf(place.buffer), place, unit);
      eachWay((k) => body.do(v128.store(base, value.ways[k], offset + k * VECTOR_BYTES)));
    }
    const others = this.stored.get(place.buffer) ?? new Map<number, Pack>();
    this.forget(place.buffer);
    if (!place.wide) this.stored.set(place.buffer, others.set(place.channel, value));
  }

  forget(buffer: number): void {
    this.stored.delete(buffer);
    this.versions.set(buffer, (this.versions.get(buffer) ?? 0) + 1);
  }
}
