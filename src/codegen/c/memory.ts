import { type Place, type Program, SINGLE } from "../../core/kernel.ts";
import type { Storage } from "../fused/fusion.ts";
import { literal, type Scope, type Value, vector } from "./values.ts";

/** The buffers as one loop sees them. It remembers what the loop stored, to spare loading it again. */
export class Memory {
  private readonly stored = new Map<number, Map<number, Value>>();
  private readonly versions = new Map<number, number>();

  constructor(
    private readonly program: Program,
    private readonly storage: ReadonlyMap<number, Storage>,
    private readonly domain: number,
  ) {}

  isOwn(buffer: number): boolean {
    return this.program.buffers[buffer].domain === this.domain;
  }

  /** The address of the tile at hand. */
  tile(buffer: number): string {
    const isTiled = this.isOwn(buffer) && this.storage.get(buffer) === "domain";
    return isTiled ? `(b${buffer} + size_of(tile, ${this.program.buffers[buffer].channels}))` : `b${buffer}`;
  }

  /** The vector of a place in the given way. */
  at(place: Place, way = "k"): string {
    return `${this.tile(place.buffer)}[${offsetOf(place)} + ${way}]`;
  }

  load(scope: Scope, place: Place): Value {
    const known = place.wide ? undefined : this.stored.get(place.buffer)?.get(place.channel);
    if (known) return known;
    if (this.storage.get(place.buffer) === "variables") return literal(0);
    return scope.pack(this.at(place, this.isOwn(place.buffer) ? "k" : "k % SPAN"), this.versions.get(place.buffer));
  }

  store(scope: Scope, place: Place, value: Value): void {
    if (this.storage.get(place.buffer) !== "variables") scope.lines.push(`EACH(${this.at(place)} = ${vector(value)})`);
    const others = this.stored.get(place.buffer) ?? new Map<number, Value>();
    this.forget(place.buffer);
    if (!place.wide) this.stored.set(place.buffer, others.set(place.channel, value));
  }

  forget(buffer: number): void {
    this.stored.delete(buffer);
    this.versions.set(buffer, (this.versions.get(buffer) ?? 0) + 1);
  }
}

export const offsetOf = ({ channel, wide }: Place): string => `${wide ? `(${channel} + unit)` : channel} * WAYS`;

export const tilesOf = (domain: number): string => (domain === SINGLE ? "1" : `tiles_of(frame, ${domain})`);
