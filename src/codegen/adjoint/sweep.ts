import type { DenseStatement, MapStatement, NodeId, Place, Statement, Store } from "../../core/kernel.ts";
import { allCells, type Cell, cell, cellsOf, channelsOf } from "../cells.ts";
import { place } from "../graph.ts";
import { activeNodes } from "./activity.ts";
import { pullBackNode } from "./derivatives.ts";
import { type Draft, mapOf } from "./draft.ts";
import type { Forward } from "./replay.ts";

/** What the adjoint of a load or gather is to gain. */
interface Gain {
  readonly target: Place;
  readonly value: NodeId;
  /** The transposed relation and weights that carry the value to the target, for a gather. */
  readonly through: { readonly relation: number; readonly weights: number | null } | null;
}

/** Reverses the statements of one kernel. Zeros are written lazily, so the first gain of a cell is a plain store. */
class Sweep {
  readonly statements: Statement[] = [];
  private readonly draft: Draft;
  private readonly active: ReadonlySet<Cell>;
  /** The adjoint cells whose memory holds their value. All others are zero, whatever their memory holds. */
  private readonly holding: Set<Cell>;

  constructor(draft: Draft, active: ReadonlySet<Cell>) {
    this.draft = draft;
    this.active = active;
    this.holding = new Set(this.lastingAdjoints().flatMap((buffer) => allCells(draft.buffers, buffer)));
  }

  reverseDense({ input, output, offset }: DenseStatement): void {
    const outputAdjoint = this.draft.adjointOf(output);
    if (!this.materialiseBuffer(outputAdjoint)) return;
    const inputAdjoint = this.draft.adjointOf(input);
    const add = this.materialiseBuffer(inputAdjoint);
    this.statements.push({ kind: "denseAdjoint", input, inputAdjoint, add, outputAdjoint, offset });
    for (const one of allCells(this.draft.buffers, outputAdjoint)) this.holding.delete(one);
    for (const one of allCells(this.draft.buffers, inputAdjoint)) this.holding.add(one);
  }

  reverseMap(map: MapStatement): void {
    const stores: Store[] = [];
    const later: Gain[] = [];
    for (const gain of this.gainsOf(map)) {
      if (gain.through === null && this.fits(gain.target, map.width, stores))
        stores.push(this.storeOf(gain, map.width));
      else later.push(gain);
    }
    const sent = this.stage(map, later, stores);
    this.statements.push(mapOf(`adjoint of ${map.title}`, map.domain, map.width, stores));
    this.deliver(map, sent);
  }

  /** Writes the zeros that the lasting adjoints are still owed. */
  finish(): void {
    for (const buffer of this.lastingAdjoints())
      this.writeZeros(buffer, [...Array(this.draft.buffers[buffer].channels).keys()]);
  }

  private lastingAdjoints(): number[] {
    return this.draft.buffers.flatMap(({ adjoint }) => adjoint ?? []);
  }

  private adjointPlace(primal: Place): Place {
    return { ...primal, buffer: this.draft.adjointOf(primal.buffer) };
  }

  /** The adjoint of each stored value. The adjoint of what a store replaces becomes zero. */
  private seedsOf({ stores, width }: MapStatement): [value: NodeId, bar: NodeId][] {
    return stores.toReversed().flatMap((store): [NodeId, NodeId][] => {
      const { role, adjoint } = this.draft.buffers[store.place.buffer];
      const isActive = cellsOf(store.place, width).some((one) => this.active.has(one));
      if (!isActive && (role !== "output" || adjoint === null)) return [];
      const bar = this.adjointPlace(store.place);
      if (!this.materialise(bar, width)) return [];
      if (!store.add) for (const one of cellsOf(bar, width)) this.holding.delete(one);
      return [[store.value, this.draft.graph.load(bar)]];
    });
  }

  private gainsOf(map: MapStatement): Gain[] {
    const { draft } = this;
    const { graph } = draft;
    const active = activeNodes(draft.nodes, map, this.active);
    const bars = new Map<NodeId, NodeId>();
    const credit = ([id, gain]: [NodeId, NodeId]) => bars.set(id, graph.add(bars.get(id) ?? graph.literal(0), gain));
    this.seedsOf(map).forEach(credit);
    const gains: Gain[] = [];
    for (const id of [...active].reverse()) {
      const [node, value] = [draft.nodes[id], bars.get(id)];
      if (value === undefined || graph.valueOf(value) === 0) continue;
      pullBackNode(graph, id, value).forEach(credit);
      if (node.kind === "load") gains.push({ target: this.adjointPlace(node.place), value, through: null });
      if (node.kind === "gather") {
        const relation = draft.transposedRelation(node.relation);
        const weights = node.weights === null ? null : draft.transposedTable(node.weights);
        gains.push({ target: this.adjointPlace(node.place), value, through: { relation, weights } });
      }
    }
    return gains.reverse();
  }

  /** Whether one more store of a map can give a place its gain. */
  private fits(target: Place, width: number, stores: readonly Store[]): boolean {
    const cells = cellsOf(target, width);
    const taken = new Set(stores.flatMap((store) => cellsOf(store.place, width)));
    return cells.every((one) => !taken.has(one) && this.holding.has(one) === this.holding.has(cells[0]));
  }

  private storeOf({ target, value }: Gain, width: number): Store {
    const cells = cellsOf(target, width);
    const add = this.holding.has(cells[0]);
    for (const one of cells) this.holding.add(one);
    return { place: target, value, add };
  }

  /** The place that already holds a gain's value for the maps after this one, if there is one. */
  private homeOf(map: MapStatement, value: NodeId, wide: boolean, changed: readonly Place[]): Place | null {
    const node = this.draft.nodes[value];
    if (node.kind !== "load" || this.draft.buffers[node.place.buffer].domain !== map.domain) return null;
    if (map.width > 1 && !(wide && node.place.wide)) return null;
    return changed.some(({ buffer }) => buffer === node.place.buffer) ? null : node.place;
  }

  /** Adds the stores that keep the values of gains for later maps, and gives the gains as those maps read them. */
  private stage(map: MapStatement, gains: readonly Gain[], stores: Store[]): Gain[] {
    const { graph, nodes } = this.draft;
    const changed = [...stores.map((store) => store.place), ...gains.map(({ target }) => target)];
    const staged: { value: NodeId; wide: boolean; channel: number }[] = [];
    let channels = 0;
    const sources = gains.map(({ target: { wide }, value: signed }) => {
      const node = nodes[signed];
      const value = node.kind === "unary" && node.operator === "negate" ? node.operand : signed;
      const home = this.homeOf(map, value, wide, changed);
      let entry = staged.find((other) => other.value === value && other.wide === wide);
      if (home === null && entry === undefined) {
        entry = { value, wide, channel: channels };
        staged.push(entry);
        channels += wide ? map.width : 1;
      }
      return { home, channel: entry?.channel ?? 0, sign: value === signed ? 1 : -1 };
    });
    // Each map has its own outbox, so that it can be fused with the map that empties the one before.
    const outbox = () => this.draft.scratch(`outbox${this.statements.length}`, map.domain, channels);
    for (const { value, wide, channel } of staged)
      stores.push({ place: place(outbox(), channel, wide), value, add: false });
    return gains.map((gain, n) => {
      const { home, channel, sign } = sources[n];
      const from = home ?? place(outbox(), channel, gain.target.wide);
      const value =
        gain.through === null ? graph.load(from) : graph.node({ kind: "gather", ...gain.through, place: from });
      return { ...gain, value: graph.scale(value, sign) };
    });
  }

  /** Stores staged gains, in as few maps as their domains, widths and overlaps allow. */
  private deliver(map: MapStatement, gains: readonly Gain[]): void {
    const domainOf = ({ through }: Gain) =>
      through === null ? map.domain : this.draft.relations[through.relation].target;
    let waiting = gains;
    while (waiting.length > 0) {
      const [domain, { wide }] = [domainOf(waiting[0]), waiting[0].target];
      const width = wide ? map.width : 1;
      const stores: Store[] = [];
      waiting = waiting.filter((gain) => {
        const { buffer, channel } = gain.target;
        if (domainOf(gain) !== domain || gain.target.wide !== wide) return true;
        const same = stores.findIndex((store) => store.place.buffer === buffer && store.place.channel === channel);
        if (same >= 0) {
          stores[same] = { ...stores[same], value: this.draft.graph.add(stores[same].value, gain.value) };
          return false;
        }
        if (stores.length === 0) this.materialise(gain.target, width);
        if (!this.fits(gain.target, width, stores)) return true;
        stores.push(this.storeOf(gain, width));
        return false;
      });
      this.statements.push(mapOf(`adjoint of ${map.title}, sent back`, domain, width, stores));
    }
  }

  /** Makes all of a place hold its value, unless all of it is zero. Says whether it does. */
  private materialise(bar: Place, width: number): boolean {
    if (!cellsOf(bar, width).some((one) => this.holding.has(one))) return false;
    this.writeZeros(bar.buffer, channelsOf(bar, width));
    return true;
  }

  private materialiseBuffer(buffer: number): boolean {
    return this.materialise(place(buffer, 0, true), this.draft.buffers[buffer].channels);
  }

  private writeZeros(buffer: number, channels: readonly number[]): void {
    const { name, domain } = this.draft.buffers[buffer];
    const stores = channels
      .filter((channel) => !this.holding.has(cell(buffer, channel)))
      .map((channel) => ({ place: place(buffer, channel), value: this.draft.graph.literal(0), add: false }));
    for (const channel of channels) this.holding.add(cell(buffer, channel));
    this.statements.push(mapOf(`zeros of ${name}`, domain, 1, stores));
  }
}

/** The statements that carry adjoints from the end of a kernel to its start. Some may be empty. */
export function reversed(draft: Draft, statements: readonly Forward[], active: ReadonlySet<Cell>): Statement[] {
  const sweep = new Sweep(draft, active);
  for (const statement of statements.toReversed()) {
    if (statement.kind === "map") sweep.reverseMap(statement);
    else sweep.reverseDense(statement);
  }
  sweep.finish();
  return sweep.statements;
}
