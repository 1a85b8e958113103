import { type MapStatement, type NodeId, type Place, type Program, SINGLE, type Store } from "../../core/kernel.ts";
import { fill, indent } from "../../core/lines.ts";
import { operandsOf } from "../../core/nodes.ts";
import { Block, type Nodes } from "./block.ts";
import { type Outline, type Outlines, outlineFormulas, printOutline } from "./formulas.ts";
import type { Library, PrintedFunction } from "./library.ts";
import { member, nameFromTitle } from "./names.ts";

const LINE_WIDTH = 112;

/** Prints a map as a function of the frame: it reads what it needs, computes, and stores last of all. */
export class MapPrinter {
  private readonly formulas: Outlines;
  private readonly owners = new Map<NodeId, Outline>();
  private readonly callees = new Map<Outline, string>();
  private readonly draws = new Map<string, string>();
  private readonly fields = new Set<string>();
  private readonly order = new Set<NodeId>();
  private readonly block: Block;

  constructor(
    private readonly program: Program,
    private readonly graph: Nodes,
    private readonly map: MapStatement,
    library: Library,
  ) {
    this.formulas = outlineFormulas(graph, map);
    for (const outline of this.formulas.outlines) {
      for (const { node } of outline.outputs) this.owners.set(node, outline);
      this.callees.set(outline, library.add(printOutline(graph, outline, (id) => this.nameOf(id))));
    }
    const uses = map.stores.map(({ value }) => value);
    const seen = new Set<NodeId | Outline>();
    for (const id of uses) {
      const source = this.owners.get(id) ?? id;
      if (seen.has(source)) continue;
      seen.add(source);
      uses.push(...this.needs(id));
    }
    this.block = new Block(graph, uses, [...this.callees.values()]);
    this.schedule(uses);
  }

  print(): PrintedFunction {
    for (const id of this.order) this.printNode(id);
    const stores = this.map.stores.map((store) => this.printStore(store));
    return {
      name: nameFromTitle(this.map.title),
      description: [this.map.title, ...this.formulas.remarks].join("\n\n"),
      parameters: [{ name: `{ ${[...this.fields].sort().join(", ")} }`, type: "Frame" }],
      returnType: "void",
      body: [...this.block.lines, ...stores],
    };
  }

  private needs(id: NodeId): readonly NodeId[] {
    return this.owners.get(id)?.inputs ?? operandsOf(this.graph.nodes[id]);
  }

  /** Node order, except that a call's arguments come before its first result. */
  private schedule(used: readonly NodeId[]): void {
    const visit = (id: NodeId): void => {
      if (this.order.has(id)) return;
      for (const needed of this.needs(id)) visit(needed);
      this.order.add(id);
    };
    for (const id of [...used].sort((a, b) => a - b)) visit(id);
  }

  private field(name: string): string {
    this.fields.add(name);
    return name;
  }

  private nameOf(id: NodeId): string {
    const node = this.graph.nodes[id];
    const label = this.formulas.labels.get(id);
    if (label !== undefined) return label;
    switch (node.kind) {
      case "table":
        return this.program.tables[node.table].name.replace(/_\d+$/, "");
      case "load":
        return this.channelName(node.place);
      case "gather":
        return `linked_${this.channelName(node.place)}`;
      case "time":
        return "t";
      default:
        return "x";
    }
  }

  private channelName({ buffer, channel }: Place): string {
    const { name, channels } = this.program.buffers[buffer];
    return this.graph.channelNames.get(`${buffer} ${channel}`) ?? (channels === 1 ? name : `${name}${channel}`);
  }

  private isWide(place: Place): boolean {
    return place.wide && this.map.width > 1;
  }

  private buffer({ buffer }: Place): string {
    return member(this.field("buffers"), this.program.buffers[buffer].name);
  }

  private domain(): string {
    return member(this.field("domains"), this.program.domains[this.map.domain]);
  }

  private load(place: Place): string {
    return `${this.buffer(place)}.load(${place.channel}${this.isWide(place) ? `, ${this.map.width}` : ""})`;
  }

  private printNode(id: NodeId): void {
    const outline = this.owners.get(id);
    if (outline) this.printCall(outline);
    else if (this.graph.nodes[id].kind === "literal" || this.needs(id).length > 0) {
      this.block.compute(id, this.formulas.labels.get(id));
    } else this.block.alias(id, this.read(id));
  }

  private printCall(outline: Outline): void {
    const { block } = this;
    const callee = this.callees.get(outline);
    if (!this.callees.delete(outline)) return;
    const names = outline.outputs.map(({ node }) => block.names.claim(this.nameOf(node)));
    const call = `const [${names.join(", ")}] = ${callee}(`;
    const given = outline.inputs.map((id) => block.text(id));
    const line = `${call}${given.join(", ")});`;
    const words = given.map((text) => `${text},`);
    block.lines.push(...(line.length <= LINE_WIDTH ? [line] : [call, ...indent(fill(words, LINE_WIDTH + 1)), ");"]));
    for (const [k, { node }] of outline.outputs.entries()) block.alias(node, names[k]);
  }

  /** The text that stands for a node with no operands. */
  private read(id: NodeId): string {
    const { program, block } = this;
    const node = this.graph.nodes[id];
    switch (node.kind) {
      case "argument":
        return `${this.field("args")}[${node.index}]`;
      case "table":
        return member(this.field(this.graph.isNumber[id] ? "numbers" : "tables"), program.tables[node.table].name);
      case "load":
        return block.declare(this.nameOf(id), this.load(node.place));
      case "gather": {
        const links = member(this.field("links"), program.relations[node.relation].name);
        const weights =
          node.weights === null ? "" : `, ${member(this.field("tables"), program.tables[node.weights].name)}`;
        return block.declare(this.nameOf(id), `${links}.gather(${this.load(node.place)}${weights})`);
      }
      case "normal":
      case "uniform": {
        const draw = `${this.domain()}.${node.kind}(${node.stream})`;
        if (!this.draws.has(draw)) this.draws.set(draw, block.declare(node.kind, draw));
        return `${this.draws.get(draw)}[${node.half}]`;
      }
      default:
        return this.field(node.kind);
    }
  }

  private printStore({ place, value, add }: Store): string {
    const { domain, width } = this.map;
    let text = this.block.text(value);
    if (width > 1 && !place.wide) text = `${this.domain()}.sumUnits(${text}, ${width})`;
    if (domain !== SINGLE && this.program.buffers[place.buffer].domain === SINGLE)
      text = `${this.domain()}.sum(${text})`;
    const units = this.isWide(place) ? `, ${width}` : "";
    return `${this.buffer(place)}.${add ? "add" : "store"}(${place.channel}, ${text}${units});`;
  }
}
