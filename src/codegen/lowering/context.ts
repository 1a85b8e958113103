import type { Mode } from "../../core/description.ts";
import { type NodeId, SINGLE, type Store } from "../../core/kernel.ts";
import { type Factor, isResponse, plainTime, type Variable } from "../../core/polynomial.ts";
import type { Scalar, Scope, Site } from "../../core/scalar.ts";
import type { Model } from "../../model/model.ts";
import { Separation } from "../../symbolic/separation.ts";
import { Builder, identifier, isAllSites, keyOf, set } from "./builder.ts";
import { Coefficients } from "./coefficients.ts";
import { flatten, type Pair } from "./complex-graph.ts";

/** The modes of one lattice, or all the single modes. Slot 2m of a buffer is α of mode m, and slot 2m + 1 its β. */
export interface Group {
  readonly lattice: string | null;
  readonly domain: number;
  readonly modes: readonly Mode[];
}

/** A value of every variable: one buffer for each group. */
export interface Field {
  readonly buffers: ReadonlyMap<Group, number>;
  /** Reads (conj β, conj α) in place of (α, β). */
  readonly mirrored?: boolean;
}

export const slotsOf = (group: Group): number[] => Array.from({ length: 2 * group.modes.length }, (_, slot) => slot);

export const factorOf = ({ mode, site, adjoint }: Variable): Factor => ({
  mode,
  site,
  creation: adjoint ? 1 : 0,
  annihilation: adjoint ? 0 : 1,
  at: null,
});

export const degreeOf = (factors: readonly Factor[]): number =>
  factors.reduce((degree, { creation, annihilation }) => degree + creation + annihilation, 0);

/** Whether a site is the very element of a domain. */
export function isOwnSite(site: Site | null, free: Scope): boolean {
  if (site === null) return free.indices.length === 0 && free.conditions.length === 0;
  const { position, lattice } = site;
  const [index] = free.indices;
  return isAllSites(free) && lattice === index.lattice && position.kind === "index" && position.name === index.name;
}

/** α + ∂β and β + ∂α at an earlier time, for the modes that need them. */
export interface Response {
  readonly field: Field;
  readonly modes: Set<string>;
}

interface Saved {
  readonly time: Scalar;
  readonly field: Field;
  response?: Response;
}

/** A model's variables and the buffers that hold a trajectory. */
export class Context {
  readonly builder = new Builder();
  readonly graph = this.builder.graph;
  readonly complex = this.builder.complex;
  readonly coefficients: Coefficients;
  readonly separation: Separation;
  readonly groups: readonly Group[];
  readonly state: Field;
  readonly saved: Saved[] = [];
  /** Above zero once the trajectory has diverged. */
  readonly escaped = this.builder.buffer("escaped", SINGLE, 1, "state");
  readonly logShare = this.builder.buffer("logShare", SINGLE, 1, "state");
  readonly importance = this.builder.buffer("importance", SINGLE, 1, "output");
  /** ln Ω, if there is a gauge. */
  readonly logWeight: number | null;
  /** The logarithm of the weight that the start gave, once `weighStart` has been called. */
  logStartWeight: number | null = null;

  constructor(
    readonly model: Model,
    gauged: boolean,
    /** Whether β is the conjugate of α, as in the Wigner function. Buffers then hold α alone. */
    readonly hermitian = false,
  ) {
    this.coefficients = new Coefficients(this.builder, model.parameters);
    this.separation = new Separation(model);
    this.groups = [...new Set(model.modes.map(({ lattice }) => lattice))].map((lattice) => ({
      lattice,
      domain: this.builder.sites(lattice),
      modes: model.modes.filter((mode) => mode.lattice === lattice),
    }));
    this.state = this.field("field", "state");
    this.logWeight = gauged ? this.builder.buffer("logWeight", SINGLE, 2, "state") : null;
  }

  weighStart(): void {
    this.logStartWeight = this.builder.buffer("logStartWeight", SINGLE, 2, "state");
  }

  field(name: string, role: "state" | "scratch"): Field {
    const make = ({ domain, modes }: Group): number =>
      this.builder.buffer(name, domain, (this.hermitian ? 2 : 4) * modes.length, role);
    return { buffers: new Map(this.groups.map((group) => [group, make(group)])) };
  }

  /** The copy of the state that is taken at a time, or the response of a mode there. */
  savedAt(at: Scalar, mode: string): Field {
    const time = plainTime(at);
    const known = this.saved.find((copy) => keyOf(copy.time) === keyOf(time));
    const saved: Saved = known ?? { time, field: this.field("saved", "state") };
    if (!known) this.saved.push(saved);
    if (!isResponse(at)) return saved.field;
    saved.response ??= { field: this.field("response", "state"), modes: new Set() };
    saved.response.modes.add(mode);
    return saved.response.field;
  }

  groupOf(mode: string): Group {
    return this.groups.find(({ modes }) => modes.some(({ name }) => name === mode)) as Group;
  }

  slotOf(mode: string, adjoint: boolean): number {
    return 2 * this.groupOf(mode).modes.findIndex(({ name }) => name === mode) + (adjoint ? 1 : 0);
  }

  modeNumber(mode: string): number {
    return this.model.modes.findIndex(({ name }) => name === mode);
  }

  /** What generated code calls a variable. */
  nameOf(group: Group, slot: number): string {
    const { name } = group.modes[slot >> 1];
    const plain = identifier(name) === name ? name : `${identifier(name)}_${this.modeNumber(name)}`;
    return `${slot % 2 === 0 ? "alpha" : "beta"}_${plain}_`;
  }

  bufferOf(field: Field, group: Group): number {
    return field.buffers.get(group) as number;
  }

  values(field: Field, group: Group): Pair[] {
    return slotsOf(group).map((slot) =>
      this.readSlot(slot, (place) => this.builder.loadPair(this.bufferOf(field, group), place)),
    );
  }

  /** The value of a slot, if `fetch` gets the complex number at a place of a buffer. */
  readSlot(slot: number, fetch: (place: number) => Pair): Pair {
    if (!this.hermitian) return fetch(slot);
    return slot % 2 === 0 ? fetch(slot >> 1) : this.complex.conjugate(fetch(slot >> 1));
  }

  /** The stores that give a field these values, one for each slot. */
  stores(field: Field, group: Group, values: readonly Pair[]): Store[] {
    return set(this.bufferOf(field, group), flatten(values.filter((_, slot) => !this.hermitian || slot % 2 === 0)));
  }

  /** Where β is the conjugate of α, its value is taken from α's and not worked out. */
  paired(values: readonly Pair[]): Pair[] {
    return values.map((_, slot) => this.readSlot(slot, (place) => values[this.hermitian ? 2 * place : place]));
  }

  perOccupation(mode: string): NodeId {
    return this.graph.unary("reciprocal", this.builder.modeConstant("occupation", this.modeNumber(mode)));
  }

  /** (|α|² + |β|²) / occupation, for each mode of a group. */
  radii(group: Group, values: readonly Pair[]): NodeId[] {
    return group.modes.map(({ name }, number) => {
      const sizes = [values[2 * number], values[2 * number + 1]].map((value) => this.complex.squaredSize(value));
      return this.graph.multiply(this.graph.sum(sizes), this.perOccupation(name));
    });
  }

  /** 1 over the number of the domain's elements. */
  perElement(domain: number): NodeId {
    if (domain === SINGLE) return this.graph.literal(1);
    const count = { free: this.builder.scopeOf(SINGLE), scope: this.builder.scopeOf(domain) };
    const { re } = this.coefficients.sum([{ ...count, value: { kind: "number", value: 1 } }], SINGLE, "number");
    return this.graph.unary("reciprocal", this.graph.max(re, this.graph.literal(1)));
  }
}
