/** Bases that fit in memory, and how to get from one to the next. */
import { LindcError } from "../../core/errors.ts";
import { brief, roundUp, sum } from "../../runtime/numerics/numbers.ts";
import { Basis, type Cutoffs, logStateCount, MOST_STATES } from "./basis.ts";
import { PANEL } from "./density/kernels.ts";
import { layoutBytes } from "./density/layout.ts";
import { memoryLimit } from "./density/machine.ts";
import { Orbits } from "./density/orbits.ts";
import type { Frame } from "./frame.ts";
import type { Group } from "./symmetry.ts";

/** The model needs more memory than there is, or more work than was allowed. */
export class OutOfReach extends LindcError {}

/** The operators' tables take about this much for each state. */
const OPERATOR_BYTES = 4000;

export interface Space {
  readonly basis: Basis;
  readonly orbits: Orbits;
}

/** The room for one problem: its number of symmetries, and how many packed matrices are kept at once. */
export class Room {
  constructor(
    private readonly symmetries: number,
    private readonly vectors: number,
  ) {}

  get mostStates(): number {
    return Math.min(
      MOST_STATES,
      Math.floor(Math.sqrt((memoryLimit() * this.symmetries) / layoutBytes(1, this.vectors))),
    );
  }

  bytes(states: number, orbits = states / this.symmetries): number {
    return layoutBytes(states * roundUp(orbits, PANEL), this.vectors) + states * (OPERATOR_BYTES + 4 * this.symmetries);
  }

  /** Such as "about 9000 states (8.6 GB), and the limit is 6300 (4.2 GB)". */
  describeNeed(logStates: number): string {
    const logarithm = Math.max(logStates, Math.log10(this.mostStates + 1));
    const logBytes = 2 * logarithm + Math.log10(layoutBytes(1, this.vectors) / this.symmetries);
    const power = (exponent: number, digits: number): string =>
      exponent < 9 ? brief(10 ** exponent, digits) : `1e${Math.floor(exponent)}`;
    const limit = `${this.mostStates} states and ${brief(memoryLimit() / 1e9)} GB`;
    return `${power(logarithm, 9 * Number(logarithm < 6) || 2)} states or more (${power(logBytes - 9, 2)} GB), and the limit is ${limit}`;
  }

  tooLarge(cutoffs: Cutoffs, when = ""): OutOfReach {
    return new OutOfReach(
      `The Fock space is too large: ${when}this model would need ${this.describeNeed(logStateCount(cutoffs))}. ` +
        "Use fewer sites, fewer quanta or a shorter time, or simulate it with `lindc run`.",
    );
  }
}

/** Raises the chosen cutoffs, where the dynamics runs into them, past every move that they cut off. */
export const raised = ({ cutoffs, edges }: Basis, isChosen: (k: number) => boolean): Cutoffs =>
  cutoffs.map((cutoff, k) =>
    isChosen(k) && edges[k].states.size > 0 ? Math.max(edges[k].reach, Math.floor(1.1 * cutoff)) : cutoff,
  );

export class Spaces {
  readonly room: Room;

  constructor(
    readonly group: Group,
    vectors: number,
  ) {
    this.room = new Room(group.elements.length, vectors);
  }

  /** Null if it does not fit. */
  at(frame: Frame, cutoffs: Cutoffs): Space | null {
    const basis = this.basisAt(frame, cutoffs);
    return basis && this.fitted(basis);
  }

  /** With `growth` times the states, or as near to that as fits. Null if not even one round of raising does. */
  grow(frame: Frame, start: Space, isChosen: (k: number) => boolean, growth: number): Space | null {
    const rounds = [start.basis];
    for (let basis = start.basis; basis.states.length < growth * start.basis.states.length + 2; ) {
      const cutoffs = raised(basis, isChosen);
      if (cutoffs.every((cutoff, k) => cutoff === basis.cutoffs[k])) {
        if (basis === start.basis) return start;
        break;
      }
      const larger = this.basisAt(frame, cutoffs);
      if (!larger) break;
      rounds.push(larger);
      basis = larger;
    }
    for (const basis of rounds.slice(1).reverse()) {
      const space = this.fitted(basis);
      if (space) return space;
    }
    return null;
  }

  /** With each cutoff that the dynamics runs into lowered by the length of its moves; null if none is left then. */
  below(frame: Frame, { cutoffs, edges }: Basis): Space | null {
    const lowered = cutoffs.map((cutoff, k) => 2 * cutoff - edges[k].reach);
    const start = frame.initial.map(({ lowest }) => lowest);
    return [...start, sum(start)].every((n, k) => n <= lowered[k]) ? this.at(frame, lowered) : null;
  }

  /** Modes that a symmetry exchanges get the same cutoff. */
  private basisAt(frame: Frame, cutoffs: Cutoffs): Basis | null {
    const { leaders } = this.group;
    const highest = [...cutoffs];
    for (const [mode, leader] of leaders.entries()) highest[leader] = Math.max(highest[leader], cutoffs[mode]);
    return Basis.of(
      frame,
      cutoffs.map((_, k) => highest[leaders[k] ?? k]),
      this.room.mostStates,
    );
  }

  private fitted(basis: Basis): Space | null {
    const orbits = new Orbits(basis, this.group);
    return this.room.bytes(basis.states.length, orbits.leaders.length) <= memoryLimit() ? { basis, orbits } : null;
  }
}
