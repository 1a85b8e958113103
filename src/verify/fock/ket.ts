/** Matrices applied to vectors in a Fock space without a cutoff, so that a a† is right on every state. */
import { add, type Complex, multiply, ONE, scale } from "../../core/complex.ts";
import type { Tree } from "./tree.ts";

/** One character a mode, whose code is its occupation: a compact key for a Map. */
export type FockState = string;
export type Ket = ReadonlyMap<FockState, Complex>;

export const fockState = (occupations: readonly number[]): FockState =>
  occupations.map((n) => String.fromCharCode(n)).join("");
export const occupationsOf = (state: FockState): number[] =>
  Array.from({ length: state.length }, (_, k) => state.charCodeAt(k));
export const withOccupation = (state: FockState, place: number, n: number): FockState =>
  state.slice(0, place) + String.fromCharCode(n) + state.slice(place + 1);

export interface Setting {
  readonly time: number;
  /** Where each mode stands in a state, if not at its own number. */
  readonly places?: ReadonlyMap<number, number>;
}

function apply(tree: Tree, ket: Ket, setting: Setting): Ket {
  if (ket.size === 0) return ket;
  const image = new Map<FockState, Complex>();
  switch (tree.kind) {
    case "number":
    case "varying": {
      const factor = tree.kind === "number" ? tree.value : tree.value(setting.time);
      for (const [state, amplitude] of ket) image.set(state, multiply(factor, amplitude));
      return image;
    }
    case "ladder": {
      const place = setting.places?.get(tree.mode) ?? tree.mode;
      for (const [state, amplitude] of ket) {
        const upper = state.charCodeAt(place) + Number(tree.raises);
        if (upper > 0)
          image.set(withOccupation(state, place, tree.raises ? upper : upper - 1), scale(amplitude, Math.sqrt(upper)));
      }
      return image;
    }
    case "numberFunction":
      for (const [state, amplitude] of ket) {
        const n = state.charCodeAt(setting.places?.get(tree.mode) ?? tree.mode);
        image.set(state, scale(amplitude, tree.quanta === null ? (-1) ** n : Number(n === tree.quanta)));
      }
      return image;
    case "sum":
      for (const term of tree.operands) {
        for (const [state, amplitude] of apply(term, ket, setting)) {
          const earlier = image.get(state);
          image.set(state, earlier ? add(earlier, amplitude) : amplitude);
        }
      }
      return image;
    default:
      return (tree.operands as readonly Tree[]).reduceRight((partial, factor) => apply(factor, partial, setting), ket);
  }
}

/** The column of the tree's matrix that belongs to a state, without its zeros. */
export function column(tree: Tree, state: FockState, setting: Setting = { time: 0 }): Ket {
  const image = apply(tree, new Map([[state, ONE]]), setting);
  return new Map([...image].filter(([, { re, im }]) => re !== 0 || im !== 0));
}
