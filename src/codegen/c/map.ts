import {
  type MapStatement,
  type Node,
  type NodeId,
  type Place,
  type Program,
  SINGLE,
  type Store,
} from "../../core/kernel.ts";
import { block } from "../../core/lines.ts";
import { nodesOf, operandsOf } from "../../core/nodes.ts";
import { type Memory, offsetOf, tilesOf } from "./memory.ts";
import { literal, named, pack, packOperation, Scope, term, uniformOperation, type Value, vector } from "./values.ts";

/** The loop that a map is printed into. */
export interface Surroundings {
  readonly program: Program;
  readonly memory: Memory;
  /** Before all loops, and inside the loop over tiles. */
  readonly top: Scope;
  readonly body: Scope;
  /** The address of the SPAN vectors in which the loop sums a place over elements. */
  totalOf(place: Place): string;
}

type Gather = Extract<Node, { kind: "gather" }>;

/** More gathers than this in one pass over a relation would not fit in the registers. */
const GATHERS_PER_PASS = 8;

const MOST_INLINE_OPERATIONS = 3;
const STORE = -1;

export class MapPrinter {
  private readonly users = new Map<NodeId, NodeId[]>();
  private readonly values = new Map<NodeId, Value>();
  private readonly used: NodeId[];
  /** The nodes that differ from unit to unit, and the loop over units that holds them. */
  private readonly wide = new Set<NodeId>();
  private readonly units: Scope;

  constructor(
    private readonly around: Surroundings,
    private readonly map: MapStatement,
  ) {
    const { nodes } = around.program;
    this.units = new Scope(around.body);
    this.used = nodesOf(nodes, map);
    for (const id of this.used) {
      const node = nodes[id];
      const isWide = "place" in node ? this.placed(node.place).wide : operandsOf(node).some((x) => this.wide.has(x));
      if (isWide) this.wide.add(id);
      for (const operand of operandsOf(node)) this.addUser(operand, id);
    }
    for (const { value } of map.stores) this.addUser(value, STORE);
  }

  /** A value is stored as soon as it is known, to free its registers, unless the map loads from that buffer. */
  print(): void {
    const { nodes } = this.around.program;
    const loaded = new Set(this.used.flatMap((id) => (nodes[id].kind === "load" ? [nodes[id].place.buffer] : [])));
    for (const id of this.used) if (nodes[id].kind === "normal" || nodes[id].kind === "uniform") this.value(id);
    const stores = this.map.stores.map((store) => ({ ...store, place: this.placed(store.place) }));
    const isOverUnits = ({ place }: Store): boolean => this.map.width > 1 && !place.wide;
    const late = stores.filter((store) => !isOverUnits(store) && loaded.has(store.place.buffer));
    const totals = stores.filter(isOverUnits).map((store) => ({ store, total: this.sumOverUnits(store.value) }));
    for (const store of stores) {
      if (isOverUnits(store)) continue;
      const value = this.value(store.value);
      if (!late.includes(store)) this.store(store, value);
    }
    for (const store of late) this.store(store, this.value(store.value));
    if (this.map.width > 1) {
      this.around.body.lines.push(...block(`for (int unit = 0; unit < ${this.map.width}; unit++)`, this.units.lines));
    }
    for (const { store, total } of totals) this.store(store, total);
  }

  private addUser(id: NodeId, user: NodeId): void {
    if (this.users.get(id)?.push(user) === undefined) this.users.set(id, [user]);
  }

  private placed(place: Place): Place {
    return { ...place, wide: place.wide && this.map.width > 1 };
  }

  private sumOverUnits(id: NodeId): Value {
    const { body } = this.around;
    const total = body.fresh("v");
    body.lines.push(`LET(${total}, splat(0))`);
    const value = this.value(id);
    this.units.lines.push(`EACH(${total}[k] += ${term(value)})`);
    return pack(total);
  }

  private store({ place, add }: Store, value: Value): void {
    const { memory, body } = this.around;
    const scope = place.wide ? this.units : body;
    if (memory.isOwn(place.buffer)) {
      memory.store(scope, place, add ? scope.pack(`${vector(memory.load(scope, place))} + ${term(value)}`) : value);
    } else {
      const { name } = value.isUniform ? scope.pack(vector(value)) : value;
      scope.lines.push(`add_elements(${this.around.totalOf(place)}, ${name}, ways);`);
    }
  }

  private value(id: NodeId): Value {
    let value = this.values.get(id);
    if (!value) {
      value = this.compute(id, this.wide.has(id) ? this.units : this.around.body);
      this.values.set(id, value);
    }
    return value;
  }

  /** Short expressions without names of their own halve the compiler's work. Long ones would not overlap their ways. */
  private mayStayInline(id: NodeId, { inlineOperations = 0 }: Value): boolean {
    const users = this.users.get(id) ?? [];
    const isForOneNode = users.length === 1 && users[0] !== STORE && this.wide.has(users[0]) === this.wide.has(id);
    return isForOneNode && inlineOperations <= MOST_INLINE_OPERATIONS;
  }

  private uniform(expression: string): Value {
    return { name: this.around.top.constant("float", expression), isUniform: true };
  }

  private table(table: number): string {
    return this.around.top.constant("const float *", `table_of(frame, ${table})`);
  }

  private compute(id: NodeId, scope: Scope): Value {
    const { program, memory } = this.around;
    const node = program.nodes[id];
    switch (node.kind) {
      case "literal":
        return literal(node.value);
      case "time":
      case "dt":
        return this.uniform(`frame->${node.kind}`);
      case "argument":
        return this.uniform(`frame->arguments[${node.index}]`);
      case "filled":
        return scope.pack("is_filled(frame, block, k)");
      case "table": {
        const { over } = program.tables[node.table];
        const isUniform = over === null || ("domain" in over && over.domain === SINGLE);
        const table = this.table(node.table);
        return isUniform ? this.uniform(`${table}[0]`) : scope.pack(`splat(${table}[tile * TILE + k / SPAN])`);
      }
      case "load":
        return memory.load(scope, this.placed(node.place));
      case "gather":
        return this.gather(id, node.relation, scope);
      case "normal":
      case "uniform": {
        const pair = scope.define(`${node.kind} ${node.stream}`, "z", (name) => {
          this.around.top.lines.push(`vec ${name}_pairs[MOST_DRAWS * 2 * WAYS];`);
          const tiles = this.around.top.constant("ptrdiff_t", tilesOf(this.map.domain));
          const where = `frame, block, ${tiles}, tile, ${node.stream}`;
          return [`const vec *const ${name} = draw(frame->routines.draw_${node.kind}, ${where}, ${name}_pairs);`];
        });
        return pack(`(${pair} + ${node.half} * WAYS)`);
      }
      default: {
        const operands = operandsOf(node).map((operand) => this.value(operand));
        const isUniform = operands.every((operand) => operand.isUniform);
        if (isUniform) return this.uniform(uniformOperation(node, operands));
        const value = packOperation(scope, node, operands);
        return this.mayStayInline(id, value) ? value : named(scope, value);
      }
    }
  }

  /** Works out this gather and others over the same relation in one pass over its entries. */
  private gather(wanted: NodeId, relation: number, scope: Scope): Value {
    const { program, top } = this.around;
    const isAlike = (id: NodeId, node = program.nodes[id]): boolean =>
      node.kind === "gather" && node.relation === relation && this.wide.has(id) === this.wide.has(wanted);
    const others = this.used.filter((id) => id !== wanted && isAlike(id) && !this.values.has(id));
    const additions = [wanted, ...others].slice(0, GATHERS_PER_PASS).map((id) => {
      const { place, weights } = program.nodes[id] as Gather;
      const name = scope.fresh("v");
      scope.lines.push(`LET(${name}, splat(0))`);
      this.values.set(id, pack(name));
      const position = `position_of(source, ${program.buffers[place.buffer].channels})`;
      const from = `(b${place.buffer} + ${position})[${offsetOf(this.placed(place))} + k % SPAN]`;
      return `OF_ELEMENT(${name}[k] += ${weights === null ? "" : `${this.table(weights)}[entry] * `}${from})`;
    });
    const [starts, sources] = ["starts", "sources"].map((part) =>
      top.constant("const int32_t *", `${part}_of(frame, ${relation})`),
    );
    const entries = `ptrdiff_t entry = ${starts}[tile * TILE + t]; entry < ${starts}[tile * TILE + t + 1]; entry++`;
    scope.lines.push(
      ...block(`EACH_ELEMENT(for (${entries})`, [`const uint32_t source = ${sources}[entry];`, ...additions]),
      ")",
    );
    return this.value(wanted);
  }
}
