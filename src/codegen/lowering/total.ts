import { type NodeId, SINGLE, type Store } from "../../core/kernel.ts";
import { set } from "./builder.ts";
import type { Context } from "./context.ts";

/** Sums into a buffer on SINGLE from several maps: the first store sets, the others add. */
export class Total {
  private buffer: number | undefined;

  constructor(
    private readonly context: Context,
    private readonly name: string,
    private readonly channels: number,
  ) {}

  stores(values: readonly NodeId[]): Store[] {
    if (values.every((value) => this.context.graph.valueOf(value) === 0)) return [];
    const add = this.buffer !== undefined;
    this.buffer ??= this.context.builder.buffer(this.name, SINGLE, this.channels, "scratch");
    return set(this.buffer, values, 0, add);
  }

  load(channel = 0): NodeId {
    return this.buffer === undefined ? this.context.graph.literal(0) : this.context.builder.load(this.buffer, channel);
  }
}
