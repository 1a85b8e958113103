/**
 * How Hermitian matrices are stored. A packed matrix holds each independent entry once, so it cannot lose its
 * symmetries by rounding. To be multiplied it is unpacked into the columns of the orbits' leaders, in panels.
 */
import { type Complex, complex } from "../../../core/complex.ts";
import { roundUp } from "../../../runtime/numerics/numbers.ts";
import type { Basis, Matrix } from "../basis.ts";
import { COMPLEX_BYTES, PANEL } from "./kernels.ts";
import type { Machine } from "./machine.ts";
import type { Orbits } from "./orbits.ts";

/** e^(−iθ) for each state. With it, a stored entry stands for ρ[i, j] e^(i (θᵢ − θⱼ)). */
export type Phases = Float64Array | null;

/** For an unpacked size of `entries`, with `vectors` packed matrices. */
export const layoutBytes = (entries: number, vectors: number): number =>
  entries * (2 * COMPLEX_BYTES + 4) + (entries / 2) * (12 + COMPLEX_BYTES * vectors);

export class Layout {
  readonly size: number;
  readonly panels: number;
  /** The entries of a packed matrix. */
  readonly count: number;
  /** For each of them, its row, and its column in the upper 16 bits. */
  readonly states: Int32Array;
  readonly images: readonly Int32Array[];
  /** An unpacked matrix, and room for half of its derivative. */
  readonly full: Float64Array;
  readonly half: Float64Array;
  /** For each unpacked entry, twice its packed number, plus 1 if it is the conjugate of that. */
  private readonly sources: Int32Array;
  /** For each packed entry, where it and its mirror image are when unpacked. */
  private readonly places: Int32Array;
  /** Where the populations are in a packed array. */
  private readonly diagonal: Int32Array;

  constructor(
    readonly machine: Machine,
    readonly basis: Basis,
    readonly orbits: Orbits,
  ) {
    const size = basis.states.length;
    const entries = size * roundUp(orbits.leaders.length, PANEL);
    this.size = size;
    this.panels = entries / size / PANEL;
    this.images = orbits.images.map((images) => machine.store(images));
    this.full = machine.doubles(2 * entries);
    this.half = machine.doubles(2 * entries);
    this.sources = machine.integers(entries);
    // The two matrices are not in use yet, and lend their room.
    const [first, found] = [this.full, this.half].map(
      ({ buffer, byteOffset }) => new Int32Array(buffer, byteOffset, 4 * entries),
    );
    this.findFirsts(first);
    this.count = this.number(first, found);
    this.places = machine.store(found.subarray(0, 2 * this.count));
    this.states = machine.store(found.subarray(2 * entries, 2 * entries + this.count));
    this.diagonal = Int32Array.from(basis.states.keys(), (state) => this.locate(state, state) & ~1);
    machine.work += 20 * entries;
  }

  vector(): Float64Array {
    return this.machine.doubles(2 * this.count);
  }

  /** Where a row of an orbit's column is, in an unpacked matrix. */
  place(row: number, orbit: number): number {
    const lane = orbit % PANEL;
    return (orbit - lane) * this.size + row * PANEL + lane;
  }

  /** Twice the packed number of an entry, plus 1 if the entry is the conjugate of what is stored. */
  locate(row: number, column: number): number {
    return this.sources[this.placeOf(row, column)];
  }

  population(packed: Float64Array, state: number): number {
    return packed[this.diagonal[state]];
  }

  entry(packed: Float64Array, row: number, column: number): Complex {
    const source = this.locate(row, column);
    return complex(packed[source & ~1], source & 1 ? -packed[source] : packed[source + 1]);
  }

  fill(packed: Float64Array, entry: (row: number, column: number) => Complex): void {
    for (let u = 0; u < this.count; u++) {
      const { re, im } = entry(this.states[u] & 0xffff, this.states[u] >>> 16);
      packed[2 * u] = re;
      packed[2 * u + 1] = this.isReal(u) ? 0 : im;
    }
  }

  /** Whether a packed entry is its own mirror image. */
  isReal(u: number): boolean {
    return this.places[2 * u] === this.places[2 * u + 1];
  }

  /** Takes the phases out of a matrix. */
  rotate(packed: Float64Array, phases: Float64Array): void {
    for (let u = 0; u < this.count; u++) {
      const i = 2 * (this.states[u] & 0xffff);
      const j = 2 * (this.states[u] >>> 16);
      const x = phases[i] * phases[j] + phases[i + 1] * phases[j + 1];
      const y = phases[i + 1] * phases[j] - phases[i] * phases[j + 1];
      const re = packed[2 * u];
      packed[2 * u] = re * x - packed[2 * u + 1] * y;
      packed[2 * u + 1] = re * y + packed[2 * u + 1] * x;
    }
  }

  /** Tr(A ρ) */
  trace({ rows, columns, values }: Matrix, packed: Float64Array, phases: Phases): Complex {
    let re = 0;
    let im = 0;
    for (let k = 0; k < values.length; k++) {
      const source = this.locate(columns[k], rows[k]);
      const a = values[k] * packed[source & ~1];
      const b = values[k] * (source & 1 ? -packed[source] : packed[source + 1]);
      const i = 2 * columns[k];
      const j = 2 * rows[k];
      const x = phases ? phases[i] * phases[j] + phases[i + 1] * phases[j + 1] : 1;
      const y = phases ? phases[i + 1] * phases[j] - phases[i] * phases[j + 1] : 0;
      re += a * x - b * y;
      im += a * y + b * x;
    }
    this.machine.work += 30 + 4 * values.length;
    return complex(re, im);
  }

  unpack(packed: Float64Array): void {
    const { length, byteOffset } = this.sources;
    this.machine.run("unpack", length, 0.7 * length, byteOffset, packed.byteOffset, this.full.byteOffset);
  }

  /** packed = half + half† */
  pack(packed: Float64Array): void {
    this.machine.run("pack", this.count, this.count, this.places.byteOffset, this.half.byteOffset, packed.byteOffset);
  }

  /** The largest real or imaginary part of packed[i, j] × weights[i] × weights[j]. */
  largest(packed: Float64Array, weights: Float64Array): number {
    const { count, states } = this;
    return this.machine.reduce("largest", count, count, states.byteOffset, weights.byteOffset, packed.byteOffset);
  }

  private placeOf(row: number, column: number): number {
    return this.place(this.images[this.orbits.carrierOf[column]][row], this.orbits.orbitOf[column]);
  }

  /** For each unpacked entry, the first of its column that a symmetry takes it to. */
  private findFirsts(first: Int32Array): void {
    for (const [orbit, leader] of this.orbits.leaders.entries()) {
      const keeping = this.images.filter((images) => images[leader] === leader);
      for (let row = 0; row < this.size; row++) {
        let lowest = row;
        for (let g = 1; g < keeping.length; g++) lowest = Math.min(lowest, keeping[g][row]);
        first[this.place(row, orbit)] = this.place(lowest, orbit);
      }
    }
  }

  /** Fills `sources`, and puts the places and then the states in `found`. Gives their count. */
  private number(first: Int32Array, found: Int32Array): number {
    const { sources } = this;
    const { leaders } = this.orbits;
    let count = 0;
    for (let start = 0; start < leaders.length; start += PANEL) {
      for (let row = 0; row < this.size; row++) {
        for (let orbit = start; orbit < Math.min(start + PANEL, leaders.length); orbit++) {
          const place = this.place(row, orbit);
          const mirror = first[this.placeOf(leaders[orbit], row)];
          if (mirror < first[place]) sources[place] = sources[mirror] ^ 1;
          else if (first[place] < place) sources[place] = sources[first[place]];
          else {
            found[2 * count] = place;
            found[2 * count + 1] = mirror;
            found[2 * sources.length + count] = row | (leaders[orbit] << 16);
            sources[place] = 2 * count++;
          }
        }
      }
    }
    return count;
  }
}
