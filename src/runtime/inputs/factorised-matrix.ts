/** Fills the domains, relations and tables of a factorisation. */
import type { Factorisation, FactorRelation, MatrixTerm } from "../../core/factorisation.ts";
import { memo } from "../../core/memo.ts";
import type { Component, Part } from "../../core/recipe.ts";
import { costOf, type Entry, type Factor, productFactor, symmetricFactor } from "../numerics/low-rank.ts";
import { range } from "../numerics/numbers.ts";
import { type CoefficientRows, largestValue } from "./rows.ts";

interface Node {
  readonly family: number;
  readonly sites: readonly number[];
}

/** The entries of a relation, in no set order. */
export interface Links {
  readonly targets: Int32Array;
  readonly sources: Int32Array;
}

export class FactorisedMatrix {
  /** What the matrix was divided by. */
  readonly scale: number;
  private readonly nodes: Node[] = [];
  private readonly numbers = new Map<string, number>();
  private readonly factor: Factor;
  /** For each family, the element of each node that the factor uses. */
  private readonly elements = new Map<number, Map<number, number>>();

  constructor({ symmetric, terms }: Factorisation, rowsOf: (part: Part) => CoefficientRows) {
    const factorise = symmetric ? symmetricFactor : productFactor;
    this.scale = largestValue(terms.map(rowsOf), 0) || 1;
    const chosen = terms.map((term) => {
      const readings = term.pairings.map((pairing) => this.entriesOf(rowsOf(term), pairing));
      if (readings.length === 1) return { entries: readings[0], factor: null };
      return readings
        .map((entries) => ({ entries, factor: factorise(entries) }))
        .reduce((best, next) => (costOf(next.factor) < costOf(best.factor) ? next : best));
    });
    this.factor = (chosen.length === 1 && chosen[0].factor) || factorise(chosen.flatMap(({ entries }) => entries));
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
    return this.factor.flatMap((entries, column) =>
      entries
        .filter(({ row }) => members.has(row))
        .map(({ row, re, im }) => ({ element: members.get(row) as number, column, re, im })),
    );
  }

  /** A term with a site off its lattice is zero. */
  private entriesOf(rows: CoefficientRows, pairing: MatrixTerm["pairings"][number]): Entry[] {
    const [down, across] = pairing.map(({ family, places }) => {
      const lists = places.map((place) => (place === "element" ? rows.elements : rows.sites(place)));
      return rows.elements.map((_, row) => {
        const sites = lists.map((list) => list[row]);
        if (sites.includes(-1)) return -1;
        return memo(this.numbers, `${family} ${sites}`, () => this.nodes.push({ family, sites }) - 1);
      });
    });
    const values = rows.values(0);
    return range(rows.count)
      .filter((k) => down[k] >= 0 && across[k] >= 0)
      .map((k) => ({
        row: down[k],
        column: across[k],
        re: values[2 * k] / this.scale,
        im: values[2 * k + 1] / this.scale,
      }));
  }
}
