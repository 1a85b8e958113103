/** The permutations of the modes that leave a problem as it is, such as a lattice's translations and reflections. */
import { abs, type Complex, ONE, subtract } from "../../core/complex.ts";
import { range } from "../../runtime/numerics/numbers.ts";
import { keyOf, type Monomial, type Pair } from "./polynomial.ts";
import type { Problem } from "./problem.ts";

/** The image of each number. */
export type Permutation = readonly number[];

export interface Group {
  readonly generators: readonly Permutation[];
  /** The identity comes first. Each other element is an earlier one, followed by a generator. */
  readonly elements: readonly { readonly modes: Permutation; readonly earlier: number; readonly generator: number }[];
  /** For each mode, the lowest one that it can be taken to. */
  readonly leaders: readonly number[];
}

/** Each element costs a table as long as the basis. Past these limits a subgroup serves, which is only slower. */
export const MOST_ELEMENTS = 512;
export const MOST_MODES = 256;
const MOST_CHECKS = 2e5;
const ROUNDING = 4 * Number.EPSILON;

/** A part of the problem, which a symmetry must take to one of the same kind and weight. */
interface Feature {
  readonly kind: string;
  readonly monomials: readonly Monomial[];
  readonly weight: Complex;
}

function featuresOf({ dynamics, histories }: Problem): Feature[] {
  const ofPairs = (kind: string, pairs: readonly Pair[]): Feature[] =>
    pairs.map(({ left, right, weight, variables }) => ({
      kind: `${kind} ${variables}`,
      monomials: [left, right],
      weight,
    }));
  return [
    ...dynamics.initial.map((state, mode) => ({
      kind: JSON.stringify([state, state.amplitude(state.lowest + state.stride)]),
      monomials: [[{ mode, up: 0, down: 0 }]],
      weight: ONE,
    })),
    ...dynamics.hamiltonian.map(({ monomial, weight, variables }) => ({
      kind: `H ${variables}`,
      monomials: [monomial],
      weight,
    })),
    ...ofPairs("jump", dynamics.jumps),
    ...histories.flatMap(({ number, pairs }) => ofPairs(`history ${number}`, pairs)),
  ];
}

const modesIn = ({ monomials }: Feature): number[] => monomials.flat().map(({ mode }) => mode);

function nameOf({ kind, monomials }: Feature, images: Permutation): string {
  const moved = monomials.map((monomial) =>
    monomial.map((power) => ({ ...power, mode: images[power.mode] })).sort((a, b) => a.mode - b.mode),
  );
  return `${kind};${moved.map(keyOf).join("|")}`;
}

/** Places the modes one by one, neighbours first, and checks each feature as soon as all its modes are placed. */
class Matcher {
  readonly order: number[];
  private readonly weights: Map<string, Complex>;
  private readonly completedAt: Feature[][];
  private checks = 0;

  constructor(features: readonly Feature[], count: number) {
    const identity = range(count);
    const neighbours = identity.map(() => new Set<number>());
    for (const modes of features.map(modesIn)) for (const a of modes) for (const b of modes) neighbours[a].add(b);
    const reached = new Set<number>();
    for (const start of identity) {
      if (reached.has(start)) continue;
      for (const mode of reached.add(start)) for (const next of neighbours[mode]) reached.add(next);
    }
    this.order = [...reached];
    this.weights = new Map(features.map((feature) => [nameOf(feature, identity), feature.weight]));
    this.completedAt = identity.map(() => []);
    for (const feature of features)
      this.completedAt[Math.max(0, ...modesIn(feature).map((mode) => this.order.indexOf(mode)))].push(feature);
  }

  /** A symmetry that keeps the first `depth` modes of the order in place, and takes the next one to `image`. */
  find(depth: number, image: number): Permutation | null {
    const images = range(this.order.length);
    return this.place(depth, image, images, new Set(this.order.slice(0, depth))) ? images : null;
  }

  private place(depth: number, image: number, images: number[], taken: Set<number>): boolean {
    if (taken.has(image) || this.checks > MOST_CHECKS) return false;
    images[this.order[depth]] = image;
    const fits = this.completedAt[depth].every((feature) => {
      this.checks++;
      const weight = this.weights.get(nameOf(feature, images));
      return weight !== undefined && abs(subtract(weight, feature.weight)) <= ROUNDING * abs(weight);
    });
    if (!fits || depth === this.order.length - 1) return fits;
    taken.add(image);
    if (this.order.some((next) => this.place(depth + 1, next, images, taken))) return true;
    taken.delete(image);
    return false;
  }
}

/** Null if it would have more than MOST_ELEMENTS. */
function generate(generators: readonly Permutation[], count: number): Group | null {
  const elements = [{ modes: range(count), earlier: -1, generator: -1 }];
  const known = new Set([elements[0].modes.join()]);
  for (const [earlier, element] of elements.entries()) {
    for (const [generator, images] of generators.entries()) {
      const modes = element.modes.map((mode) => images[mode]);
      if (known.size < known.add(modes.join()).size) elements.push({ modes, earlier, generator });
    }
    if (elements.length > MOST_ELEMENTS) return null;
  }
  return {
    generators,
    elements,
    leaders: range(count).map((mode) => Math.min(...elements.map(({ modes }) => modes[mode]))),
  };
}

export function symmetriesOf(problem: Problem): Group {
  const count = problem.dynamics.initial.length;
  let group = generate([], count) as Group;
  if (count < 2 || count > MOST_MODES) return group;
  const matcher = new Matcher(featuresOf(problem), count);
  for (const [depth, mode] of matcher.order.entries()) {
    const kept = matcher.order.slice(0, depth);
    for (const image of matcher.order.slice(depth + 1)) {
      if (2 * group.elements.length > MOST_ELEMENTS) return group;
      if (group.elements.some(({ modes }) => modes[mode] === image && kept.every((k) => modes[k] === k))) continue;
      const found = matcher.find(depth, image);
      const larger = found && generate([...group.generators, found], count);
      if (found && !larger) break;
      group = larger ?? group;
    }
  }
  return group;
}
