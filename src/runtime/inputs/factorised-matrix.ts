/** Fills the domains, relations and tables of a factorisation. */
import { abs, type Complex, ZERO } from "../../core/complex.ts";
import { enumerate } from "../../core/enumerate.ts";
import { compileScalar } from "../../core/evaluate.ts";
import type { Factorisation, FactorRelation, MatrixTerm, Side, Tuple } from "../../core/factorisation.ts";
import { memo } from "../../core/memo.ts";
import type { Component, Part } from "../../core/recipe.ts";
import { joinScopes, ONCE } from "../../core/scalar.ts";
import {
  costOf,
  type Entry,
  type Factor,
  productFactor,
  symmetricFactor,
  symmetricFactorOfProducts,
} from "../numerics/low-rank.ts";
import { largest, range } from "../numerics/numbers.ts";
import { twoStageFactor } from "../numerics/two-stage.ts";
import { type CoefficientRows, largestValue } from "./rows.ts";

interface Node {
  readonly family: number;
  readonly sites: readonly number[];
}

interface Scaled {
  readonly factor: Factor;
  readonly scale: number;
}

const UNITY = { kind: "number", value: 1 } as const;

/** The entries of a relation, in no set order. */
export interface Links {
  readonly targets: Int32Array;
  readonly sources: Int32Array;
}

export class FactorisedMatrix {
  /** What the matrix was divided by. */
  readonly scale: number;
  private readonly entries = new Map<number, (Complex & { element: number; column: number })[]>();
  private readonly nodes: Node[] = [];
  private readonly numbers = new Map<string, number>();
  private readonly factor: Factor;
  /** For each family, the element of each node that the factor uses. */
  private readonly elements = new Map<number, Map<number, number>>();

  constructor(
    { kind, terms }: Factorisation,
    private readonly rowsOf: (part: Part) => CoefficientRows,
  ) {
    ({ factor: this.factor, scale: this.scale } =
      kind === "transform"
        ? this.transform(terms[0])
        : this.lowRank(terms, kind === "symmetric" ? symmetricFactor : productFactor));
    for (const node of [...new Set(this.factor.flat().map(({ row }) => row))].sort((a, b) => a - b)) {
      const members = this.membersOf(this.nodes[node].family);
      members.set(node, members.size);
    }
  }

  size(family: number | null): number {
    return family === null ? this.factor.length : this.membersOf(family).size;
  }

  links({ family, place, toTuples }: FactorRelation): Links {
    const pairs =
      place === null
        ? this.entriesIn(family).map(({ element, column }) => [element, column])
        : [...this.membersOf(family)].map(([node, element]) => [element, this.nodes[node].sites[place]]);
    const [tuples, others] = [0, 1].map((side) => Int32Array.from(pairs, (pair) => pair[side]));
    return toTuples ? { targets: tuples, sources: others } : { targets: others, sources: tuples };
  }

  /** The factor's values, in the order of the family's links to it. */
  weights(family: number, component: Component): number[] {
    return this.entriesIn(family).map((entry) => entry[component]);
  }

  /** The diagonal of F Fᵀ. */
  diagonal(family: number, component: Component): Float64Array {
    const totals = new Float64Array(this.size(family));
    for (const { element, re, im } of this.entriesIn(family))
      totals[element] += component === "re" ? re * re - im * im : 2 * re * im;
    return totals;
  }

  private membersOf(family: number): Map<number, number> {
    return memo(this.elements, family, () => new Map());
  }

  private entriesIn(family: number) {
    const members = this.membersOf(family);
    return memo(this.entries, family, () =>
      this.factor.flatMap((entries, column) =>
        entries
          .filter(({ row }) => members.has(row))
          .map(({ row, re, im }) => ({ element: members.get(row) as number, column, re, im })),
      ),
    );
  }

  /** The node of each row; −1 if one of its sites is off its lattice, which makes a term zero. */
  private nodesOf(rows: CoefficientRows, { family, places }: Tuple): Int32Array {
    const lists = places.map((place) => (place === "element" ? rows.elements : rows.sites(place)));
    return rows.elements.map((_, row) => {
      const sites = lists.map((list) => list[row]);
      if (sites.includes(-1)) return -1;
      return memo(this.numbers, `${family} ${sites}`, () => this.nodes.push({ family, sites }) - 1);
    });
  }

  /** Its entries are relative to its size. */
  private vectorOf(side: Side, tuple: Tuple): { size: number; entries: Factor[number] } {
    const rows = this.rowsOf({ free: ONCE, ...side });
    const [size, values] = [largestValue([rows], 0), rows.values(0)];
    const entries = Array.from(this.nodesOf(rows, tuple), (row, k) => ({
      row,
      re: values[2 * k] / size,
      im: values[2 * k + 1] / size,
    }));
    return { size, entries: size === 0 ? [] : entries.filter(({ row }) => row >= 0) };
  }

  private lowRank(terms: readonly MatrixTerm[], factorise: (entries: readonly Entry[]) => Factor): Scaled {
    const listed = terms.filter(({ products }) => !products);
    const products = terms.flatMap(({ products = [], pairings: [pairing] }) =>
      products.map((sides) => sides.map((side, k) => this.vectorOf(side, pairing[k]))),
    );
    const sizes = products.map(([u, v]) => u.size * v.size);
    const scale = largest(sizes, largestValue(listed.map(this.rowsOf), 0)) || 1;
    const chosen = listed.map((term) => {
      const rows = this.rowsOf(term);
      const values = rows.values(0);
      const readings = term.pairings.map((pairing) => {
        const [down, across] = pairing.map((tuple) => this.nodesOf(rows, tuple));
        return range(rows.count)
          .filter((k) => down[k] >= 0 && across[k] >= 0)
          .map((k) => ({ row: down[k], column: across[k], re: values[2 * k] / scale, im: values[2 * k + 1] / scale }));
      });
      if (readings.length === 1) return { entries: readings[0], factor: null };
      return readings
        .map((entries) => ({ entries, factor: factorise(entries) }))
        .reduce((best, next) => (costOf(next.factor) < costOf(best.factor) ? next : best));
    });
    const factor = (chosen.length === 1 && chosen[0].factor) || factorise(chosen.flatMap(({ entries }) => entries));
    const weighted = products.map(([u, v], k) => [
      u.entries.map(({ row, re, im }) => ({ row, re: (re * sizes[k]) / scale, im: (im * sizes[k]) / scale })),
      v.entries,
    ]);
    return { factor: [...factor, ...symmetricFactorOfProducts(weighted)], scale };
  }

  /** Its entries are read as they are needed, since a large lattice has too many to list. */
  private transform({ free, scope, value, pairings: [[row, column]] }: MatrixTerm): Scaled {
    const [down, across] = [free, scope].map((each) => this.rowsOf({ free: each, scope: ONCE, value: UNITY }));
    const nodes = [...this.nodesOf(down, row), ...this.nodesOf(across, column)];
    const { environment } = down;
    const names = joinScopes(free, scope).indices.map(({ name }) => name);
    const at = compileScalar(value, environment, names);
    const [outer, inner] = [free, scope].map((each) => enumerate(each, environment));
    const columns = range(inner.count).map((k) => [...inner.row(k)]);
    const factor = twoStageFactor({
      height: outer.count,
      width: inner.count,
      read(number, first, stride, into) {
        const sites = [...outer.row(number)];
        for (let k = first, place = 0; k < columns.length; k += stride, place += 2) {
          for (let n = 0; n < columns[k].length; n++) sites[free.indices.length + n] = columns[k][n];
          ({ re: into[place], im: into[place + 1] } = nodes[outer.count + k] < 0 ? ZERO : at(sites, 0));
        }
      },
    });
    const isRow = (entry: { row: number }): boolean => entry.row < outer.count;
    const scale = largest(factor.flat().filter(isRow).map(abs)) || 1;
    const placed = (entry: Factor[number][number]) => {
      const divisor = isRow(entry) ? scale : 1;
      return { row: nodes[entry.row], re: entry.re / divisor, im: entry.im / divisor };
    };
    return { factor: factor.map((entries) => entries.map(placed).filter((entry) => entry.row >= 0)), scale };
  }
}
