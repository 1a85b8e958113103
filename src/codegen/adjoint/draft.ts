import type { Buffer, MapStatement, Node, Program, Relation, Store, Table } from "../../core/kernel.ts";
import { freshName } from "../../model/context.ts";
import { Graph } from "../graph.ts";

export const mapOf = (title: string, domain: number, width: number, stores: readonly Store[]): MapStatement => ({
  kind: "map",
  title,
  domain,
  width,
  stores,
  formulas: [],
});

const unusedName = (wanted: string, taken: readonly { readonly name: string }[]): string =>
  freshName(wanted, (name) => taken.some((other) => other.name === name));

/** The declarations of a program while its adjoints are added. What exists keeps its number. */
export class Draft {
  readonly graph: Graph;
  readonly nodes: readonly Node[];
  readonly buffers: Buffer[];
  readonly relations: Relation[];
  readonly tables: Table[];
  private readonly scratches = new Map<string, number>();

  constructor(program: Program) {
    this.graph = new Graph(program.nodes);
    this.nodes = this.graph.nodes;
    this.buffers = [...program.buffers];
    this.relations = [...program.relations];
    this.tables = [...program.tables];
  }

  /** The same request gives the same buffer, so kernels share their scratch. */
  scratch(name: string, domain: number, channels: number): number {
    const key = `${name} ${domain} ${channels}`;
    const buffer = this.scratches.get(key) ?? this.declare({ name, domain, channels, role: "scratch", adjoint: null });
    this.scratches.set(key, buffer);
    return buffer;
  }

  scratchLike(buffer: number, suffix: string): number {
    const { name, domain, channels } = this.buffers[buffer];
    return this.scratch(name + suffix, domain, channels);
  }

  /** Gives a state or output buffer an adjoint that lasts through the backward pass. */
  addLastingAdjoint(buffer: number): void {
    const primal = this.buffers[buffer];
    const adjoint = primal.adjoint ?? this.declare({ ...primal, name: `${primal.name}Adjoint`, role: "adjoint" });
    this.buffers[buffer] = { ...primal, adjoint };
  }

  adjointOf(buffer: number): number {
    return this.buffers[buffer].adjoint ?? this.scratchLike(buffer, "Adjoint");
  }

  transposedRelation(relation: number): number {
    const known = this.relations.findIndex(({ transposeOf }) => transposeOf === relation);
    if (known >= 0) return known;
    const { name, target, source } = this.relations[relation];
    const flipped = { name: unusedName(`${name}Transposed`, this.relations), target: source, source: target };
    return this.relations.push({ ...flipped, transposeOf: relation }) - 1;
  }

  transposedTable(table: number): number {
    const { name, over } = this.tables[table];
    if (over === null || !("relation" in over)) return table;
    const known = this.tables.findIndex(({ transposeOf }) => transposeOf === table);
    if (known >= 0) return known;
    const relation = this.transposedRelation(over.relation);
    return (
      this.tables.push({ name: unusedName(`${name}Transposed`, this.tables), over: { relation }, transposeOf: table }) -
      1
    );
  }

  private declare(buffer: Buffer): number {
    return this.buffers.push({ ...buffer, name: unusedName(buffer.name, this.buffers) }) - 1;
  }
}
