/** Reads the drift vector and the diffusion matrix off the differential operator. */

import type { Mode } from "../core/description.ts";
import { groupBy } from "../core/group.ts";
import type { Variable } from "../core/polynomial.ts";
import { type Condition, ONCE, type Scope } from "../core/scalar.ts";
import { compareKeys } from "./algebra/coefficient.ts";
import { conditionIndices, keyOf, siteIndices } from "./algebra/conditions.ts";
import * as Q from "./algebra/exact.ts";
import { indexNames, mergeBonds } from "./algebra/export.ts";
import { type Algebra, scaled } from "./algebra/operators.ts";
import { index, siteAt, withBindings } from "./algebra/scalars.ts";
import { leastBy, lettersKey, likeKey, permutations, type Sum, type Summand, scopeKey } from "./algebra/terms.ts";
import type { Diffusion } from "./equations.ts";
import { derivativesOf } from "./generator.ts";

/** For each row of `free`, `value` is added to D[row][column]. */
export type Entry = Omit<Diffusion, "value"> & { readonly value: Sum };

/** The variables that the term differentiates by, with repeats. */
export const variablesOf = (term: Summand): Variable[] =>
  derivativesOf(term).flatMap(({ mode, site, creation, annihilation }) => [
    ...new Array<Variable>(annihilation).fill({ mode, site, adjoint: false }),
    ...new Array<Variable>(creation).fill({ mode, site, adjoint: true }),
  ]);

const sameKind = (x: Variable, y: Variable): boolean => x.mode === y.mode && x.adjoint === y.adjoint;
const withoutDerivatives = (term: Summand): Summand => ({
  ...term,
  letters: term.letters.filter((x) => !x.derivative),
});
const withCondition = (term: Summand, condition: Condition): Summand => ({
  ...term,
  conditions: [...term.conditions, condition],
});

function isDiagonal(term: Summand): boolean {
  const [x, y] = variablesOf(term);
  return sameKind(x, y) && keyOf(x.site) === keyOf(y.site);
}

export class Entries {
  /** `reserved` has the names that indices must not get. */
  constructor(
    private readonly algebra: Algebra,
    private readonly reserved: readonly string[],
  ) {}

  /** α or β of a mode on a general site. */
  variable({ name, lattice }: Mode, adjoint: boolean): { free: Scope; variable: Variable } {
    if (lattice === null) return { free: ONCE, variable: { mode: name, site: null, adjoint } };
    const [own] = indexNames(1, this.reserved);
    const free = { indices: [{ name: own, lattice }], conditions: [] };
    return { free, variable: { mode: name, site: siteAt(own, lattice), adjoint } };
  }

  /** What multiplies the derivatives by `variable`, in terms that each differentiate by one variable only. */
  coefficientOf(variable: Variable, terms: Sum): Sum {
    const chosen = terms.flatMap((term) => {
      const [own] = variablesOf(term);
      if (!sameKind(own, variable)) return [];
      const rest = withoutDerivatives(term);
      return own.site && variable.site
        ? withCondition(rest, { kind: "sameSite", left: variable.site, right: own.site })
        : rest;
    });
    return this.algebra.collect(chosen);
  }

  /** Splits the terms of second order, so that the two variables of each are either always or never the same. */
  separate(terms: Sum): { diagonal: Sum; offDiagonal: Sum } {
    const split = this.algebra.collect(terms.flatMap(splitCoinciding));
    return {
      // ½ D ∂², so the entry is twice the term.
      diagonal: scaled(split.filter(isDiagonal), Q.exact(2n)),
      offDiagonal: split.filter((term) => !isDiagonal(term)),
    };
  }

  /** Gathers terms whose two variables never coincide. A term and its mirror image land in one entry. */
  gather(terms: Sum): Entry[] {
    const isSymmetric = (term: Summand) => sameKind(...(variablesOf(term) as [Variable, Variable]));
    const asymmetric = terms.filter((term) => !isSymmetric(term));
    const opened = [...terms.filter(isSymmetric), ...mergeBonds(this.algebra, asymmetric)].flatMap((term) =>
      this.open(term),
    );
    const groups = groupBy(opened, entryKey).sort(([a], [b]) => compareKeys(entryKey(a), entryKey(b)));
    return groups.flatMap((group) => {
      const [row, column] = variablesOf(group[0].term);
      const value = this.algebra.collect(group.map(({ term }) => withoutDerivatives(term)));
      return value.length === 0 ? [] : { free: group[0].free, row, column, value };
    });
  }

  /** Frees the indices that pick the term's variables. */
  private open(term: Summand): Opened[] {
    const picking = rowIndices(term);
    const outer = term.indices.filter(({ name }) => picking.has(name));
    const names = indexNames(outer.length, this.reserved);
    const candidates = permutations(outer).flatMap((order) => {
      const indices = order.map(({ lattice }, k) => ({ name: names[k], lattice }));
      const inner = term.indices.filter(({ name }) => !picking.has(name));
      const renaming = withBindings(order.map(({ name }, k) => [name, index(names[k])]));
      const renamed = this.algebra.tidy({ ...this.algebra.reread(term, renaming), indices: [...indices, ...inner] });
      if (!renamed) return [];
      const isOuter = (condition: Condition) => conditionIndices(condition).every((name) => names.includes(name));
      const conditions = renamed.conditions.filter((condition) => !isOuter(condition));
      return {
        free: { indices, conditions: renamed.conditions.filter(isOuter) },
        term: { ...renamed, indices: inner, conditions },
      };
    });
    return candidates.length === 0 ? [] : [leastBy(candidates, (opened) => entryKey(opened) + likeKey(opened.term))];
  }
}

interface Opened {
  readonly free: Scope;
  readonly term: Summand;
}

const entryKey = ({ free, term }: Opened): string => lettersKey(derivativesOf(term)) + scopeKey(free);

/** The indices of the variables' sites. If there are several, also those that tie them together, or rows would be dense. */
function rowIndices(term: Summand): Set<string> {
  const picking = new Set(variablesOf(term).flatMap(({ site }) => siteIndices(site)));
  const links = term.conditions.map(conditionIndices);
  if (picking.size < 2) return picking;
  for (const name of picking) {
    for (const link of links) if (link.includes(name)) for (const other of link) picking.add(other);
  }
  return picking;
}

/** ∂_i ∂_j is δ_ij ∂_i² and a rest. For two bare indices the rest is split into i < j and its mirror image. */
function splitCoinciding(term: Summand): Summand[] {
  const [x, y] = variablesOf(term);
  if (!sameKind(x, y) || !x.site || !y.site || isDiagonal(term)) return [term];
  const [left, right] = [x.site, y.site];
  const together = term.letters.map((letter) => (letter.derivative ? { ...letter, site: left } : letter));
  const same = withCondition({ ...term, letters: together }, { kind: "sameSite", left, right });
  const apart = withCondition(term, { kind: "differentSites", left, right });
  const [i, j] = [left.position, right.position];
  const isUntied = term.conditions.every(({ kind }) => kind === "differentSites");
  if (i.kind !== "index" || j.kind !== "index" || !isUntied) return [same, apart];
  const ordered = (low: typeof i, high: typeof i) =>
    withCondition(apart, { kind: "compare", comparison: "<", left: low, right: high });
  return [same, ordered(i, j), ordered(j, i)];
}
