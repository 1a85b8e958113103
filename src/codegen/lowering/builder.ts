import type { Factorisation } from "../../core/factorisation.ts";
import {
  type Buffer,
  type Formula,
  type Kernel,
  type NodeId,
  type Program,
  type Relation,
  SINGLE,
  type Statement,
  type Store,
  type Table,
} from "../../core/kernel.ts";
import { memo } from "../../core/memo.ts";
import type { Factor } from "../../core/polynomial.ts";
import type {
  DomainRecipe,
  Layer,
  LinearBlock,
  ModeConstant,
  RelationRecipe,
  SharedConstant,
  TableRecipe,
} from "../../core/recipe.ts";
import { ONCE, type Scope } from "../../core/scalar.ts";
import { Graph, place } from "../graph.ts";
import { ComplexGraph, type Pair } from "./complex-graph.ts";

/** Equal for two things that differ only in what these scopes call their indices. */
export function keyOf(thing: unknown, ...scopes: readonly Scope[]): string {
  const names = scopes.flatMap(({ indices }) => indices.map(({ name }) => name));
  return JSON.stringify(thing, (_, value: unknown) => {
    if (typeof value !== "object" || value === null || Array.isArray(value)) return value;
    const fields: Record<string, unknown> = { ...value };
    if (fields.kind === "index" || !("kind" in fields)) {
      const position = names.indexOf(fields.name as string);
      if (position >= 0) fields.name = position;
    }
    return Object.fromEntries(Object.entries(fields).sort(([a], [b]) => (a < b ? -1 : 1)));
  });
}

/** Equal for equal products, in whatever order their factors stand. */
export const productKey = (factors: readonly Factor[], ...scopes: readonly Scope[]): string =>
  factors
    .map((factor) => keyOf(factor, ...scopes))
    .sort()
    .join();

/** An identifier in every target language, made from a user's name. */
export const identifier = (name: string): string => name.normalize("NFKD").replace(/[^A-Za-z0-9]/g, "") || "x";

/** A list in which equal keys share one entry. */
class Registry<Entry> {
  readonly entries: Entry[] = [];
  private readonly numbers = new Map<string, number>();

  intern(key: string, make: (number: number) => Entry): number {
    if (!this.numbers.has(key)) this.numbers.set(key, this.entries.push(make(this.entries.length)) - 1);
    return this.numbers.get(key) as number;
  }
}

/** Collects a program, and beside it the recipes for its inputs. */
export class Builder {
  readonly graph = new Graph();
  readonly complex = new ComplexGraph(this.graph);
  readonly dt = this.graph.node({ kind: "dt" });
  readonly domains = new Registry<DomainRecipe>();
  readonly factorisations = new Registry<Factorisation>();
  readonly relations = new Registry<{ declared: Relation; recipe: RelationRecipe }>();
  readonly tables = new Registry<{ declared: Table; recipe: TableRecipe }>();
  readonly buffers: Buffer[] = [];
  readonly blocks: LinearBlock[] = [];
  readonly layers: Layer[] = [];
  private readonly kernels: Kernel[] = [];
  private statements: Statement[] = [];
  private readonly kept = new Map<string, number>();
  private weightCount = 0;
  private streamCount = 0;

  constructor() {
    this.domain(ONCE);
  }

  domain(recipe: DomainRecipe): number {
    return this.domains.intern("indices" in recipe ? keyOf(recipe, recipe) : keyOf(recipe), () => recipe);
  }

  /** Of a domain that was made from a scope. */
  scopeOf(domain: number): Scope {
    return this.domains.entries[domain] as Scope;
  }

  factorisation(recipe: Factorisation): number {
    const key = `${recipe.kind} ${recipe.terms.map((term) => keyOf(term, term.free, term.scope)).sort()}`;
    return this.factorisations.intern(key, () => recipe);
  }

  sites(lattice: string | null): number {
    return lattice === null ? SINGLE : this.domain({ indices: [{ name: "i", lattice }], conditions: [] });
  }

  relation(target: number, source: number, recipe: RelationRecipe): number {
    const links = "links" in recipe ? recipe.links.map((link) => keyOf(link, link.free, link.scope)) : keyOf(recipe);
    const key = `${target} ${source} ${links}`;
    return this.relations.intern(key, (number) => ({ declared: { name: `links${number}`, target, source }, recipe }));
  }

  table(name: string, over: Table["over"], recipe: TableRecipe): number {
    return this.tables.intern(JSON.stringify([over, recipe]), (number) => ({
      declared: { name: `${name}_${number}`, over },
      recipe,
    }));
  }

  tableNode(name: string, over: Table["over"], recipe: TableRecipe): NodeId {
    return this.graph.node({ kind: "table", table: this.table(name, over, recipe) });
  }

  constant(name: SharedConstant): NodeId {
    return this.tableNode(name, null, { kind: "constant", name });
  }

  modeConstant(name: ModeConstant, mode: number): NodeId {
    return this.tableNode(name, null, { kind: "modeConstant", name, mode });
  }

  buffer(name: string, domain: number, channels: number, role: Buffer["role"]): number {
    const isTaken = this.buffers.some((buffer) => buffer.name === name);
    const unique = isTaken ? `${name}_${this.buffers.length}` : name;
    return this.buffers.push({ name: unique, domain, channels, role, adjoint: null }) - 1;
  }

  load(buffer: number, channel = 0): NodeId {
    return this.graph.load(place(buffer, channel));
  }

  /** Complex number `slot` of a buffer. */
  loadPair(buffer: number, slot: number): Pair {
    return { re: this.load(buffer, 2 * slot), im: this.load(buffer, 2 * slot + 1) };
  }

  /** Two independent draws from a new stream. */
  draw(kind: "normal" | "uniform"): [NodeId, NodeId] {
    const stream = this.streamCount++;
    return [this.graph.node({ kind, stream, half: 0 }), this.graph.node({ kind, stream, half: 1 })];
  }

  map(title: string, domain: number, stores: readonly Store[], formulas: readonly Formula[] = [], width = 1): void {
    if (stores.length > 0) this.statements.push({ kind: "map", title, domain, width, stores, formulas });
  }

  /** Works out the values on a domain and keeps them in a new scratch buffer. */
  keep(name: string, title: string, domain: number, values: readonly NodeId[], formulas?: readonly Formula[]): number {
    const buffer = this.buffer(name, domain, values.length, "scratch");
    this.map(title, domain, set(buffer, values), formulas);
    return buffer;
  }

  /** As `keep`, but a kernel works equal values out only once. What they load must not change within it. */
  keepOnce(name: string, title: string, domain: number, values: readonly NodeId[]): number {
    return memo(this.kept, `${domain} ${values}`, () => this.keep(name, title, domain, values));
  }

  /** A layer with weights of its own. Returns its output buffer. */
  dense(name: string, input: number, outputs: number, head = false): number {
    const { domain, channels: inputs } = this.buffers[input];
    const output = this.buffer(name, domain, outputs, "scratch");
    const offset = this.weightCount;
    this.layers.push({ inputs, outputs, offset, head });
    this.weightCount += (inputs + 1) * outputs;
    this.statements.push({ kind: "dense", input, output, offset });
    return output;
  }

  /** The statements made while `build` runs become a kernel. */
  kernel<Built>(name: string, build: () => Built): Built {
    this.statements = [];
    this.kept.clear();
    const built = build();
    this.kernels.push({ name, statements: this.statements, adjoint: null });
    return built;
  }

  program(blockSize: number): Program {
    return {
      domains: this.domains.entries.map(domainName),
      relations: this.relations.entries.map(({ declared }) => declared),
      tables: this.tables.entries.map(({ declared }) => declared),
      buffers: this.buffers,
      nodes: this.graph.nodes,
      kernels: this.kernels,
      weightCount: this.weightCount,
      streamCount: this.streamCount,
      blockSize,
    };
  }
}

export const isAllSites = (scope: Scope): boolean => scope.indices.length === 1 && scope.conditions.length === 0;

function domainName(recipe: DomainRecipe, number: number): string {
  if (number === SINGLE) return "single";
  if ("family" in recipe) return `${recipe.family === null ? "rank" : "tuples"}${number}`;
  return `${isAllSites(recipe) ? "sites" : "rows"}${number}`;
}

/** Stores that fill a buffer's channels from `first` on. */
export const set = (buffer: number, values: readonly NodeId[], first = 0, add = false): Store[] =>
  values.map((value, channel) => ({ place: place(buffer, first + channel), value, add }));

/** Names the real and imaginary parts of values, for a formula. */
export const named = (entries: readonly (readonly [string, Pair])[]): Formula["inputs"] =>
  entries.flatMap(([name, { re, im }]) => [
    { name: `${name}Re`, node: re },
    { name: `${name}Im`, node: im },
  ]);
