import { LindcError } from "./errors.ts";
import type { LatticeShape } from "./scalar.ts";

export type Bond = readonly [number, number];

export interface Lattice {
  readonly siteCount: number;
  /** Of a range: what the model calls site 0. */
  readonly first?: number;
  /** Whether an index past the end wraps: only on a periodic chain. */
  readonly wraps: boolean;
  /** Each pair of distinct neighbours once. */
  readonly bonds: readonly Bond[];
  /** For each site, the second sites of its bonds. */
  readonly followers: readonly (readonly number[])[];
  readonly neighbours: readonly (readonly number[])[];
  coordinates(site: number): readonly [number, number, number];
}

export const MOST_SITES = 2 ** 20;

/** Sites of the cell at `basis`; a bond [from, to, dx, dy, dz] leads to a site of the cell at that offset. */
interface UnitCell {
  readonly slanted: boolean;
  readonly basis: readonly (readonly [number, number])[];
  readonly bonds: readonly (readonly number[])[];
}

const HEIGHT = Math.sqrt(3) / 2;
const simple = (slanted: boolean, ...offsets: number[][]): UnitCell => ({
  slanted,
  basis: [[0, 0]],
  bonds: offsets.map((offset) => [0, 0, ...offset]),
});

// biome-ignore format: one lattice a line
const CELLS: Readonly<Record<Exclude<LatticeShape, "graph">, UnitCell>> = {
  chain: simple(false, [1]),
  square: simple(false, [1], [0, 1]),
  cubic: simple(false, [1], [0, 1], [0, 0, 1]),
  triangular: simple(true, [1], [0, 1], [-1, 1]),
  honeycomb: { slanted: true, basis: [[0, 0], [0.5, HEIGHT / 3]], bonds: [[0, 1], [1, 0, 1], [1, 0, 0, 1]] },
  kagome: { slanted: true, basis: [[0, 0], [0.5, 0], [0.25, HEIGHT / 2]], bonds: [[0, 1], [0, 2], [1, 2], [1, 0, 1], [2, 0, 0, 1], [1, 2, 1, -1]] },
  lieb: { slanted: false, basis: [[0, 0], [0.5, 0], [0, 0.5]], bonds: [[0, 1], [0, 2], [1, 0, 1], [2, 0, 0, 1]] },
};

function connect(
  siteCount: number,
  candidates: Iterable<Bond>,
): Pick<Lattice, "siteCount" | "bonds" | "followers" | "neighbours"> {
  if (siteCount > MOST_SITES)
    throw new LindcError(`a lattice of ${siteCount} sites is past the limit of ${MOST_SITES}`);
  const [followers, neighbours] = [0, 1].map(() => Array.from({ length: siteCount }, (): number[] => []));
  const bonds: Bond[] = [];
  for (const [from, to] of candidates) {
    if (from === to || neighbours[from].includes(to)) continue;
    bonds.push([from, to]);
    followers[from].push(to);
    neighbours[from].push(to);
    neighbours[to].push(from);
  }
  return { siteCount, bonds, followers, neighbours };
}

export function graphLattice(siteCount: number, edges: readonly Bond[]): Lattice {
  const stray = edges.flat().find((site) => !Number.isInteger(site) || site < 0 || site >= siteCount);
  if (stray !== undefined) throw new LindcError(`site ${stray} is not on this graph of ${siteCount} sites`);
  return { ...connect(siteCount, edges), wraps: false, coordinates: (site) => [site, 0, 0] };
}

export const rangeLattice = (first: number, siteCount: number): Lattice => ({
  ...regularLattice("chain", [siteCount], false),
  first,
  coordinates: (site) => [first + site, 0, 0],
});

/** Site b of cell (x, y, z) has the number b + B (x + W (y + H z)), with B sites a cell. */
export function regularLattice(shape: keyof typeof CELLS, sizes: readonly number[], periodic: boolean): Lattice {
  const { slanted, basis, bonds } = CELLS[shape];
  const [width, height = 1, depth = 1] = sizes;
  const cellOf = (cell: number): number[] => [
    cell % width,
    Math.floor(cell / width) % height,
    Math.floor(cell / (width * height)),
  ];
  function* candidates(): Generator<Bond> {
    for (let cell = 0; cell < width * height * depth; cell++) {
      const [x, y, z] = cellOf(cell);
      for (const [from, to, dx = 0, dy = 0, dz = 0] of bonds) {
        const [u, v, w] = [(x + dx + width) % width, (y + dy + height) % height, (z + dz + depth) % depth];
        const isInside = u === x + dx && v === y + dy && w === z + dz;
        if (periodic || isInside)
          yield [from + basis.length * cell, to + basis.length * (u + width * (v + height * w))];
      }
    }
  }
  return {
    ...connect(basis.length * width * height * depth, candidates()),
    wraps: periodic && shape === "chain",
    coordinates(site) {
      const [x, y, z] = cellOf(Math.floor(site / basis.length));
      const [dx, dy] = basis[site % basis.length];
      return slanted ? [x + y / 2 + dx, y * HEIGHT + dy, z] : [x + dx, y + dy, z];
    },
  };
}
