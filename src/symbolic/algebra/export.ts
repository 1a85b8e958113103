/** From the algebra's own terms to the polynomials that the rest of the compiler reads. */
import { groupBy } from "../../core/group.ts";
import type { Factor, Polynomial } from "../../core/polynomial.ts";
import type { Scalar } from "../../core/scalar.ts";
import * as C from "./coefficient.ts";
import { conditionIndices, reversed } from "./conditions.ts";
import * as Q from "./exact.ts";
import { type Letter, letterIndices, likeKey, type Sum, type Summand, shapeKey, type Terms } from "./terms.ts";

const INDEX_LETTERS = ["i", "j", "k", "l", "m", "p", "q", "r", "s"];

/** The first `count` of i, j, k, … that are not taken. */
export function indexNames(count: number, taken: readonly string[]): string[] {
  const names: string[] = [];
  for (let k = 0; names.length < count; k++) {
    const name = INDEX_LETTERS[k] ?? `i${k}`;
    if (!taken.includes(name)) names.push(name);
  }
  return names;
}

export const toFactor = ({ mode, site, creation, annihilation, at }: Letter): Factor => ({
  mode,
  site,
  creation,
  annihilation,
  at,
});

export const degree = (factors: readonly Factor[]): number =>
  factors.reduce((total, { creation, annihilation }) => total + creation + annihilation, 0);

/** Where the two orientations of a bond have the same coefficient, they become one sum over neighbours. */
export function mergeBonds(terms: Terms, sum: Sum): Sum {
  const pending = new Map(sum.map((term) => [likeKey(term), term]));
  for (const [key, term] of pending) {
    for (const [k, bond] of term.conditions.entries()) {
      if (bond.kind !== "bond") continue;
      const mirror = terms.canonical({ ...term, conditions: term.conditions.with(k, reversed(bond)) });
      const other = mirror && pending.get(likeKey(mirror));
      if (!other || other === term || !Q.equals(other.weight.value, term.weight.value)) continue;
      const merged = terms.canonical({ ...term, conditions: term.conditions.with(k, { ...bond, kind: "neighbours" }) });
      if (!merged || pending.has(likeKey(merged))) continue;
      pending.delete(key);
      pending.delete(likeKey(other));
      pending.set(likeKey(merged), merged);
      break;
    }
  }
  return [...pending.values()];
}

/** A sum over indices that no operator carries moves into the coefficient, to be worked out once and not every step. */
function foldNumberSums(terms: Terms, term: Summand): Summand {
  const carried = letterIndices(term);
  const indices = term.indices.filter(({ name }) => !carried.includes(name));
  if (indices.length === 0) return term;
  const usesThem = (names: Iterable<string>) => [...names].some((name) => indices.some((entry) => entry.name === name));
  const conditions = term.conditions.filter((condition) => usesThem(conditionIndices(condition)));
  const inside = term.weight.powers.filter(([atom]) => usesThem(atom.indices));
  const total: Scalar = {
    kind: "sum",
    scope: { indices, conditions },
    body: C.toScalar([{ value: Q.ONE, powers: inside }]),
  };
  const outside = { ...term.weight, powers: term.weight.powers.filter((power) => !inside.includes(power)) };
  const folded = {
    indices: term.indices.filter((entry) => !indices.includes(entry)),
    conditions: term.conditions.filter((condition) => !conditions.includes(condition)),
    weight: C.multiplyMonomials(outside, C.asMonomial(terms.scalars.read(total))),
    letters: term.letters,
  };
  return terms.canonical(folded) ?? folded;
}

/** Local terms by rising degree, then sums, then the constant. */
function readingOrder(a: Summand, b: Summand): number {
  const place = (term: Summand) => (term.letters.length === 0 ? Number.MAX_SAFE_INTEGER : term.indices.length);
  return place(a) - place(b) || degree(a.letters) - degree(b.letters) || C.compareKeys(shapeKey(a), shapeKey(b));
}

/** `taken` has the names that bound indices must not get. */
export function toPolynomial(terms: Terms, sum: Sum, taken: readonly string[]): Polynomial {
  const named = mergeBonds(terms, sum)
    .map((term) => foldNumberSums(terms, term))
    .map((term) => terms.rename(term, indexNames(term.indices.length, taken)));
  return groupBy(named, shapeKey)
    .sort(([a], [b]) => readingOrder(a, b))
    .flatMap((like) => {
      const [{ indices, conditions, letters }] = like;
      const coefficient = C.sum(like.map(({ weight }) => weight));
      if (coefficient.length === 0) return [];
      return { scope: { indices, conditions }, coefficient: C.toScalar(coefficient), factors: letters.map(toFactor) };
    });
}
