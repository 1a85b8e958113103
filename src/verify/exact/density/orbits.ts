import { range } from "../../../runtime/numerics/numbers.ts";
import { fockState } from "../../fock/ket.ts";
import type { Basis } from "../basis.ts";
import type { Group } from "../symmetry.ts";

/** How the symmetries move the states of a basis. Since ρ[g i, g j] = ρ[i, j], one column for each orbit says all. */
export class Orbits {
  /** For each element of the group, the image of each state. */
  readonly images: Int32Array[];
  /** The first state of each orbit. */
  readonly leaders: number[] = [];
  /** For each state, its orbit, and an element that takes it to the leader. */
  readonly orbitOf: Int32Array;
  readonly carrierOf: Int32Array;

  constructor({ states, numbers }: Basis, { generators, elements }: Group) {
    const moved = generators.map((modes) => {
      const sources = range(modes.length).sort((a, b) => modes[a] - modes[b]);
      return states.map((state) => numbers.get(fockState(sources.map((mode) => state.charCodeAt(mode)))) as number);
    });
    this.images = [Int32Array.from(states.keys())];
    for (const { earlier, generator } of elements.slice(1))
      this.images.push(this.images[earlier].map((state) => moved[generator][state]));
    this.orbitOf = new Int32Array(states.length);
    this.carrierOf = new Int32Array(states.length);
    for (let state = 0; state < states.length; state++) {
      let carrier = 0;
      for (let g = 1; g < elements.length; g++) if (this.images[g][state] < this.images[carrier][state]) carrier = g;
      this.carrierOf[state] = carrier;
      this.orbitOf[state] = carrier === 0 ? this.leaders.push(state) - 1 : this.orbitOf[this.images[carrier][state]];
    }
  }
}
