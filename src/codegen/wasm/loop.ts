import type { Loop } from "../../core/accesses.ts";
import { MOST_BLOCKS_IN_CHUNK, WAYS } from "../../core/blocks.ts";
import type { MapStatement, Place, Statement } from "../../core/kernel.ts";
import { memo } from "../../core/memo.ts";
import { nodesOf } from "../../core/nodes.ts";
import type { Local } from "../../core/wasm/body.ts";
import { type I32, type V128, VECTOR_BYTES } from "../../core/wasm/encoding.ts";
import { type Draw, MOST_DRAWS, PACK_BYTES, PAIR_BYTES } from "../../core/wasm/frame.ts";
import { f32x4, i32, i32x4, v128 } from "../../core/wasm/instructions.ts";
import { MapPrinter, type Noise } from "./map.ts";
import { type Address, addressOf, type KernelMemory, sumOf, TileMemory } from "./memory.ts";
import { eachWay, type Pack, Scope } from "./values.ts";

/** Tiles go in batches. Each draws its noise at once, and starts its sums afresh so that rounding errors stay small. */
const BATCH = MOST_DRAWS;

const nameOfNoise = ({ kind, stream }: Noise): string => `${kind} ${stream}`;
const nameOfPlace = ({ buffer, channel }: Place): string => `${buffer} ${channel}`;

/** Prints one pass over the elements of a domain. */
export class LoopPrinter {
  private readonly tiles: number;
  private readonly maps: MapStatement[];
  private readonly noises = new Map<string, Noise & { readonly pairs: Address }>();
  /** The places on SINGLE that the batch at hand sums into, each with a vector for each way of its span. */
  private readonly totals = new Map<string, { readonly place: Place; readonly sums: Local<"v128">[] }>();

  constructor(
    private readonly kernel: KernelMemory,
    private readonly loop: Loop,
  ) {
    const { nodes } = kernel.program;
    this.tiles = kernel.tilesOf(loop.domain);
    this.maps = loop.statements.filter((statement) => statement.kind === "map");
    for (const node of this.maps.flatMap((map) => nodesOf(nodes, map)).map((id) => nodes[id])) {
      if (node.kind === "normal" || node.kind === "uniform") this.pairsOf(node);
    }
  }

  /** A loop of one tile draws the noise of all blocks before the first. */
  printBeforeBlocks(): void {
    if (this.tiles === 1) this.draw({ along: "blocks", block: 0, tile: 0, count: this.kernel.frame.blocks });
  }

  print(outer: Scope, block: I32): void {
    const { kernel, tiles } = this;
    const { body } = kernel;
    this.resetSums();
    body.for(0, tiles, BATCH, (first) => {
      const left = i32.sub(tiles, first);
      const count = body.let(i32.select(i32.ltS(left, BATCH), left, BATCH));
      if (tiles > 1) this.draw({ along: "tiles", block, tile: first, count });
      this.openTotals();
      if (tiles === 1) this.printTile(outer, block, first, block);
      else {
        const inBatch = body.let(i32.const(0));
        body.repeat(() => {
          this.printTile(outer, block, body.let(i32.add(first, inBatch)), inBatch);
          body.increase(inBatch, 1);
          return i32.ltU(inBatch, count);
        });
      }
      for (const { place, sums } of this.totals.values()) this.addToMemory(place, i32.const(0), sums);
    });
  }

  private pairsOf(noise: Noise): Address {
    const bytes = (this.tiles === 1 ? MOST_BLOCKS_IN_CHUNK : BATCH) * PAIR_BYTES;
    return memo(this.noises, nameOfNoise(noise), () => ({ ...noise, pairs: this.kernel.reserve(bytes) })).pairs;
  }

  private draw(range: Omit<Draw, "kind" | "stream" | "to">): void {
    const { body, frame } = this.kernel;
    for (const { kind, stream, pairs } of this.noises.values()) {
      body.do(frame.draw({ ...range, kind, stream, to: sumOf(pairs) }));
    }
  }

  /** The stores that sum over elements, with the number of channels that each covers. */
  private sums(): { place: Place; add: boolean; channels: number }[] {
    const { buffers } = this.kernel.program;
    return this.maps.flatMap(({ stores, width }) =>
      stores
        .filter(({ place }) => buffers[place.buffer].domain !== this.loop.domain)
        .map((store) => ({ ...store, channels: store.place.wide ? width : 1 })),
    );
  }

  /** The padding too: what an earlier island left there would choose the branches of the elementary functions. */
  private resetSums(): void {
    const { kernel } = this;
    for (const { place, channels } of this.sums().filter(({ add }) => !add)) {
      kernel.body.for(0, channels * PACK_BYTES, PACK_BYTES, (unit) => {
        const { base, offset } = addressOf(kernel.startOf(place.buffer), place, unit);
        eachWay((k) => kernel.body.do(v128.store(base, 0, offset + k * VECTOR_BYTES)));
      });
    }
  }

  private openTotals(): void {
    const { body, frame } = this.kernel;
    for (const { place } of this.sums().filter(({ channels }) => channels === 1)) {
      const sums = Array.from({ length: frame.span }, () => body.let(f32x4.const(0)));
      this.totals.set(nameOfPlace(place), { place, sums });
    }
  }

  private addToMemory(place: Place, unit: I32, terms: readonly V128[]): void {
    const { base, offset } = addressOf(this.kernel.startOf(place.buffer), place, unit);
    terms.forEach((term, k) => {
      const at = offset + k * VECTOR_BYTES;
      this.kernel.body.do(v128.store(base, f32x4.add(v128.load(base, at), term), at));
    });
  }

  /** Whether the last way of the last tile is padding. */
  private get isPadded(): boolean {
    const { span, domainSizes } = this.kernel.frame;
    return (domainSizes[this.loop.domain] * span) % WAYS !== 0;
  }

  private addElements(tile: I32, place: Place, unit: I32, { ways }: Pack): void {
    const { body, frame } = this.kernel;
    const isReal = i32x4.splat(i32.sub(0, i32.ne(tile, this.tiles - 1)));
    const terms =
      frame.span === WAYS ? ways : [f32x4.add(ways[0], this.isPadded ? v128.and(ways[1], isReal) : ways[1])];
    const total = place.wide ? undefined : this.totals.get(nameOfPlace(place));
    if (total) for (const [k, sum] of total.sums.entries()) body.set(sum, f32x4.add(sum, terms[k]));
    else this.addToMemory(place, unit, terms);
  }

  /** `pair` is the tile's number among those whose noise was drawn together. */
  private printTile(outer: Scope, block: I32, tile: I32, pair: I32): void {
    const { kernel } = this;
    const memory = new TileMemory(kernel, this.loop.domain, tile);
    const scope = new Scope(kernel.body, outer);
    const pairOf = (noise: Noise): Address => {
      const { base, offset } = this.pairsOf(noise);
      return { base: i32.add(base, i32.mul(pair, PAIR_BYTES)), offset };
    };
    const addElements = this.addElements.bind(this, tile);
    for (const statement of this.loop.statements) {
      if (statement.kind !== "map") this.printLayer(memory, tile, statement);
      else new MapPrinter({ memory, scope, block, tile, pairOf, addElements }, statement).print();
    }
  }

  private printLayer(memory: TileMemory, tile: I32, layer: Exclude<Statement, MapStatement>): void {
    const { body, frame } = this.kernel;
    const at = (buffer: number): I32 => sumOf(memory.tileOf(buffer));
    if (layer.kind === "dense") {
      memory.forget(layer.output);
      body.do(frame.dense(layer, at(layer.input), at(layer.output)));
      return;
    }
    const { input, inputAdjoint, outputAdjoint } = layer;
    if (this.isPadded) {
      // Padding must add nothing to the weights' gradient.
      body.if(i32.eq(tile, this.tiles - 1), () => {
        for (const buffer of [input, outputAdjoint]) {
          body.for(VECTOR_BYTES, this.kernel.tileBytes(buffer), PACK_BYTES, (way) =>
            body.do(v128.store(i32.add(at(buffer), way), 0)),
          );
        }
      });
    }
    memory.forget(inputAdjoint);
    body.do(frame.denseAdjoint(layer, at(input), at(inputAdjoint), at(outputAdjoint)));
  }
}
