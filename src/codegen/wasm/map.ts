import { WAYS } from "../../core/blocks.ts";
import { type MapStatement, type Node, type NodeId, type Place, SINGLE, type Store } from "../../core/kernel.ts";
import { memo } from "../../core/memo.ts";
import { nodesOf, operandsOf } from "../../core/nodes.ts";
import { type I32, type V128, VECTOR_BYTES } from "../../core/wasm/encoding.ts";
import { LANES, PACK_BYTES, positionOf } from "../../core/wasm/frame.ts";
import { f32x4, i32, i32x4, v128 } from "../../core/wasm/instructions.ts";
import { type Address, addressOf, type KernelMemory, type TileMemory } from "./memory.ts";
import { eachWay, literal, operate, type Pack, Scope } from "./values.ts";

export type Noise = Extract<Node, { kind: "normal" | "uniform" }>;
type Gather = Extract<Node, { kind: "gather" }>;
type Binary = Extract<Node, { kind: "binary" }>;

/** The loop that a map is printed into, at one tile of one block. */
export interface Surroundings {
  readonly memory: TileMemory;
  readonly scope: Scope;
  readonly block: I32;
  readonly tile: I32;
  /** Where the tile's pair of packs of this noise is. */
  pairOf(noise: Noise): Address;
  /** Adds a pack, summed over the elements of the tile, to a place on SINGLE. */
  addElements(place: Place, unit: I32, value: Pack): void;
}

/** More gathers than this in one pass over a relation would not fit in the registers. */
const GATHERS_PER_PASS = 4;

export class MapPrinter {
  private readonly kernel: KernelMemory;
  private readonly nodes: readonly Node[];
  private readonly used: NodeId[];
  private readonly uses = new Map<NodeId, number>();
  private readonly values = new Map<NodeId, Pack>();
  /** The nodes that differ from unit to unit. */
  private readonly wide = new Set<NodeId>();
  private scope: Scope;
  /** In bytes. */
  private unit = i32.const(0);

  constructor(
    private readonly around: Surroundings,
    private readonly map: MapStatement,
  ) {
    this.kernel = around.memory.kernel;
    this.nodes = this.kernel.program.nodes;
    this.scope = around.scope;
    this.used = nodesOf(this.nodes, map);
    const use = (id: NodeId): unknown => this.uses.set(id, (this.uses.get(id) ?? 0) + 1);
    for (const id of this.used) {
      const node = this.nodes[id];
      const isWide = "place" in node ? this.placed(node.place).wide : operandsOf(node).some((x) => this.wide.has(x));
      if (isWide) this.wide.add(id);
      operandsOf(node).forEach(use);
    }
    for (const { value } of map.stores) use(value);
  }

  print(): void {
    const stores = this.map.stores.map((store) => ({ ...store, place: this.placed(store.place) }));
    if (this.map.width > 1) this.printUnits(stores);
    else this.printStores(stores);
  }

  /** A value is stored as soon as it is known, to free its registers, unless the map loads from that buffer. */
  private printStores(stores: readonly Store[]): void {
    const loads = this.used.map((id) => this.nodes[id]).filter((node) => node.kind === "load");
    const loaded = new Set(loads.map(({ place }) => place.buffer));
    for (const store of stores) {
      const value = this.value(store.value);
      if (!loaded.has(store.place.buffer)) this.store(store, value);
    }
    for (const store of stores) if (loaded.has(store.place.buffer)) this.store(store, this.value(store.value));
  }

  private printUnits(stores: readonly Store[]): void {
    const { body } = this.kernel;
    for (const id of this.used) if (!this.wide.has(id)) this.value(id);
    const totals = stores
      .filter(({ place }) => !place.wide)
      .map((store) => ({ store, ways: eachWay(() => body.let(f32x4.const(0))) }));
    body.for(0, this.map.width * PACK_BYTES, PACK_BYTES, (unit) => {
      [this.unit, this.scope] = [unit, new Scope(body, this.around.scope)];
      for (const { store, ways } of totals) {
        const value = this.value(store.value);
        eachWay((k) => body.set(ways[k], f32x4.add(ways[k], value.ways[k])));
      }
      this.printStores(stores.filter(({ place }) => place.wide));
    });
    this.scope = this.around.scope;
    for (const { store, ways } of totals) this.store(store, this.scope.adopt(ways));
  }

  private placed(place: Place): Place {
    return { ...place, wide: place.wide && this.map.width > 1 };
  }

  private store({ place, add }: Store, value: Pack): void {
    const { around, scope, unit } = this;
    const { memory } = around;
    if (!memory.isOwn(place.buffer)) around.addElements(place, unit, value);
    else
      memory.store(place, unit, add ? scope.apply("add", [memory.load(scope, place, unit), value], f32x4.add) : value);
  }

  private value(id: NodeId): Pack {
    const value = this.values.get(id) ?? this.compute(id);
    this.values.set(id, value);
    return value;
  }

  /** The element of the tile at hand that a way belongs to. */
  private elementOf(way: number): I32 {
    const { span } = this.kernel.frame;
    return i32.add(i32.mul(this.around.tile, WAYS / span), Math.floor(way / span));
  }

  private compute(id: NodeId): Pack {
    const { scope, kernel, around } = this;
    const { frame, program } = kernel;
    const node = this.nodes[id];
    switch (node.kind) {
      case "literal":
        return literal(node.value);
      case "time":
      case "dt":
        return scope.uniform(node.kind, () => frame[node.kind]);
      case "argument":
        return scope.uniform(`argument ${node.index}`, () => frame.argument(node.index));
      case "filled":
        return scope.pack("filled", (k) => {
          const first = i32.mul(i32.add(i32.mul(around.block, frame.span), k % frame.span), LANES);
          const isFilled = i32x4.ltS(i32x4.of(0, 1, 2, 3), i32x4.splat(i32.sub(frame.filled, first)));
          return v128.and(isFilled, f32x4.const(1));
        });
      case "table": {
        const { over } = program.tables[node.table];
        const key = `table ${node.table}`;
        if (over === null || ("domain" in over && over.domain === SINGLE)) {
          return scope.uniform(key, () => v128.load32Splat(frame.table(node.table)));
        }
        const table = kernel.pointer("table", node.table);
        return scope.pack(key, (k) => v128.load32Splat(i32.add(table, i32.mul(this.elementOf(k), 4))));
      }
      case "load":
        return around.memory.load(scope, this.placed(node.place), this.unit);
      case "gather":
        return this.gather(id, node.relation);
      case "normal":
      case "uniform": {
        const { base, offset } = around.pairOf(node);
        const key = `${node.kind} ${node.stream} ${node.half}`;
        return scope.pack(key, (k) => v128.load(base, offset + node.half * PACK_BYTES + k * VECTOR_BYTES));
      }
      default:
        return (
          (node.kind === "binary" && this.multiplyAdd(node)) ||
          operate(
            scope,
            node,
            operandsOf(node).map((operand) => this.value(operand)),
          )
        );
    }
  }

  /** The factors of a product that nothing else needs. */
  private factorsOf(id: NodeId): Pack[] | undefined {
    const node = this.nodes[id];
    const isProduct = node.kind === "binary" && node.operator === "multiply";
    if (!isProduct || this.uses.get(id) !== 1 || this.values.has(id)) return undefined;
    const factors = [this.value(node.left), this.value(node.right)];
    return factors.every(({ isUniform }) => isUniform) ? undefined : factors;
  }

  private multiplyAdd({ operator, left, right }: Binary): Pack | undefined {
    if (operator !== "add" && operator !== "subtract") return undefined;
    const fused = (name: "madd" | "nmadd", product: NodeId, addend: NodeId): Pack | undefined => {
      const factors = this.factorsOf(product);
      return factors && this.scope.apply(name, [...factors, this.value(addend)], f32x4[name]);
    };
    return operator === "add"
      ? (fused("madd", right, left) ?? fused("madd", left, right))
      : fused("nmadd", right, left);
  }

  /** Works out this gather and others over the same relation in one pass over its entries. */
  private gather(wanted: NodeId, relation: number): Pack {
    const { kernel, nodes } = this;
    const { body, frame } = kernel;
    const isAlike = (id: NodeId, node = nodes[id]): boolean =>
      node.kind === "gather" && node.relation === relation && this.wide.has(id) === this.wide.has(wanted);
    const others = this.used.filter((id) => id !== wanted && isAlike(id) && !this.values.has(id));
    const gathers = [wanted, ...others].slice(0, GATHERS_PER_PASS).map((id) => {
      const sums = eachWay(() => body.let(f32x4.const(0)));
      this.values.set(id, this.scope.adopt(sums));
      return { ...(nodes[id] as Gather), sums };
    });
    for (let first = 0; first < WAYS; first += frame.span) {
      const row = body.let(i32.add(kernel.pointer("starts", relation), i32.mul(this.elementOf(first), 4)));
      body.for(i32.mul(i32.load(row), 4), i32.mul(i32.load(row, 4), 4), 4, (entry) => {
        const source = body.let(i32.load(i32.add(kernel.pointer("sources", relation), entry)));
        const loaded = new Map<number, V128>();
        const weightOf = (table: number): V128 =>
          memo(loaded, table, () => body.let(v128.load32Splat(i32.add(kernel.pointer("table", table), entry))));
        for (const { place, weights, sums } of gathers) {
          const { base, offset } = addressOf(kernel.startOf(place.buffer), this.placed(place), this.unit);
          const from = i32.add(base, positionOf(source, frame.span, kernel.tileBytes(place.buffer)));
          sums.slice(first, first + frame.span).forEach((sum, k) => {
            const term = v128.load(from, offset + k * VECTOR_BYTES);
            body.set(sum, weights === null ? f32x4.add(sum, term) : f32x4.madd(weightOf(weights), term, sum));
          });
        }
      });
    }
    return this.value(wanted);
  }
}
