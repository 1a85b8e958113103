import { LindcError } from "../../core/errors.ts";
import type { Factor } from "../../core/polynomial.ts";
import type { Condition, Scalar, Scope, Site } from "../../core/scalar.ts";
import { freeIndices } from "../../core/traverse.ts";
import type { Coefficient, Monomial } from "./coefficient.ts";
import * as C from "./coefficient.ts";
import { Conditions, conditionIndices, keyOf, reversed, siteIndices } from "./conditions.ts";
import * as Q from "./exact.ts";
import { index, type Reading, Scalars, type SizedDefinitions, withBindings } from "./scalars.ts";

/** With `derivative`, the factor is (∂/∂β)^creation (∂/∂α)^annihilation, and acts on nothing in its own term. */
export interface Letter extends Factor {
  readonly derivative: boolean;
}

export type Index = Scope["indices"][number];

/** Σ over the indices that meet the conditions of weight × the normally ordered letters. */
export interface Summand extends Scope {
  readonly weight: Monomial;
  readonly letters: readonly Letter[];
}

/** Like summands are collected, and none is zero. */
export type Sum = readonly Summand[];

export const MAX_TERMS = 200_000;
/** Indices renamed in nested sums, in one derivation. Products of many sums reach this long before MAX_TERMS. */
const MAX_RENAMED = 100_000;
/** Past these, like terms are found only if their indices come in the same order. */
const MAX_PERMUTED = 4;
const MAX_ORDERS = 48;

export const tooManyTerms = (): LindcError =>
  new LindcError(
    `multiplying out the operators takes more than ${MAX_TERMS} terms, or too many nested sums; lower the powers, or write repeated terms as a sum over sites`,
  );

export const placeKey = (letter: Letter): string =>
  `${Number(letter.derivative)}${keyOf(letter.at)}${JSON.stringify(letter.mode)}${keyOf(letter.site)}`;
export const lettersKey = (letters: readonly Letter[]): string =>
  letters.map((letter) => `${placeKey(letter)}${letter.creation},${letter.annihilation}`).join(";");
export const scopeKey = ({ indices, conditions }: Scope): string =>
  JSON.stringify([indices.map(({ name, lattice }) => [name, lattice]), conditions]);
/** All but the coefficient. */
export const shapeKey = (term: Summand): string => lettersKey(term.letters) + scopeKey(term);
export const likeKey = (term: Summand): string => shapeKey(term) + C.powersKey(term.weight.powers);

export const letterIndices = (term: Summand): string[] => term.letters.flatMap(({ site }) => siteIndices(site));

export function permutations<T>(items: readonly T[]): (readonly T[])[] {
  if (items.length < 2 || items.length > MAX_PERMUTED) return [items];
  return items.flatMap((item, k) => permutations(items.toSpliced(k, 1)).map((rest) => [item, ...rest]));
}

/** What an index does in a term, apart from its name. */
function roleOf({ name, lattice }: Index, { letters, conditions }: Summand): string {
  const carried = letters
    .filter(({ site }) => siteIndices(site).includes(name))
    .map((letter) => lettersKey([{ ...letter, site: null }]));
  const tied = conditions
    .filter((condition) => conditionIndices(condition).includes(name))
    .map((condition) =>
      condition.kind === "bond" ? `bond ${Number(siteIndices(condition.right).includes(name))}` : condition.kind,
    );
  return [lattice, ...carried.sort(), ...tied.sort()].join();
}

/** The bound indices sorted by role. Only those with the same role are permuted. */
function indexOrders(term: Summand): (readonly Index[])[] {
  if (term.indices.length < 2) return [term.indices];
  const roles = term.indices.map((entry) => roleOf(entry, term));
  let orders: (readonly Index[])[] = [[]];
  for (const role of new Set(roles.toSorted())) {
    const alike = permutations(term.indices.filter((_, k) => roles[k] === role));
    orders = orders.flatMap((start) => alike.map((rest) => [...start, ...rest])).slice(0, MAX_ORDERS);
  }
  return orders;
}

/** One factor for each key, with the powers added up. */
export function addPowers<T extends Pick<Factor, "creation" | "annihilation">>(
  all: readonly T[],
  key: (x: T) => string,
) {
  const places = new Map<string, T>();
  for (const x of all) {
    const place = key(x);
    const { creation = 0, annihilation = 0 } = places.get(place) ?? {};
    places.set(place, { ...x, creation: creation + x.creation, annihilation: annihilation + x.annihilation });
  }
  return places;
}

/** One letter for each place, in a fixed order. */
export function mergeLetters(letters: readonly Letter[]): Letter[] {
  return [...addPowers(letters, placeKey)]
    .sort(([a], [b]) => C.compareKeys(a, b))
    .map(([, letter]) => letter)
    .filter(({ creation, annihilation }) => creation !== 0 || annihilation !== 0);
}

/** Brings sums over sites to a normal form, in which bound indices are named #0, #1, … */
export class Terms {
  readonly scalars: Scalars;
  private readonly outer: Map<string, string>;
  private renamed = 0;
  private readonly assumed: readonly Condition[];

  /** All terms are understood to stand on a row of `free`. */
  constructor(definitions: SizedDefinitions, free: Scope) {
    this.scalars = new Scalars(definitions);
    this.outer = new Map(free.indices.map(({ name, lattice }) => [name, lattice]));
    const given = free.conditions.map((condition) => this.scalars.condition(condition, withBindings([])));
    this.assumed = this.conditionsOn([]).simplify(given, []) ?? [];
  }

  /** A free index whose name nothing else has. */
  freshIndex(lattice: string): Index {
    return this.declare({ name: `@${this.outer.size}`, lattice });
  }

  declare(free: Index): Index {
    this.outer.set(free.name, free.lattice);
    return free;
  }

  /** Puts in values for indices, bound or free. */
  reread(term: Summand, reading: Reading): Summand {
    const { scalars } = this;
    return {
      indices: term.indices,
      conditions: term.conditions.map((condition) => scalars.condition(condition, reading)),
      weight: scalars.reread(term.weight, reading),
      letters: term.letters.map((letter) => ({ ...letter, site: letter.site && scalars.site(letter.site, reading) })),
    };
  }

  /** Gives the bound indices these names, in order. */
  rename(term: Summand, names: readonly string[]): Summand {
    if (term.indices.every(({ name }, k) => name === names[k])) return term;
    const renamed = this.reread(term, withBindings(term.indices.map(({ name }, k) => [name, index(names[k])])));
    return { ...renamed, indices: term.indices.map(({ lattice }, k) => ({ name: names[k], lattice })) };
  }

  collect(terms: Iterable<Summand>): Sum {
    const like = new Map<string, Summand>();
    for (const raw of terms) {
      for (const term of this.normalForm(raw)) {
        const key = likeKey(term);
        const earlier = like.get(key)?.weight.value;
        like.set(
          key,
          earlier ? { ...term, weight: { ...term.weight, value: Q.add(earlier, term.weight.value) } } : term,
        );
      }
      if (like.size > MAX_TERMS) throw tooManyTerms();
    }
    return [...like.values()].filter(({ weight }) => !Q.isZero(weight.value));
  }

  /** The term with its letters and conditions in order, or null if its conditions cannot hold. */
  tidy(term: Summand): Summand | null {
    if (term.conditions.length === 0) return { ...term, letters: mergeLetters(term.letters) };
    const conditions = this.conditionsOn(term.indices).simplify(term.conditions, this.assumed);
    return conditions && { ...term, conditions, letters: mergeLetters(conditions.reduce(identify, term.letters)) };
  }

  /** Of all ways to name the bound indices, the one with the least key. */
  canonical(term: Summand): Summand | null {
    const names = term.indices.map((_, k) => `#${k}`);
    const orders = indexOrders(term);
    if (names.length > 2) this.renamed += orders.length * names.length;
    if (this.renamed > MAX_RENAMED) throw tooManyTerms();
    const candidates = orders.flatMap((indices) => this.tidy(this.rename({ ...term, indices }, names)) ?? []);
    return candidates.length > 1 ? leastBy(candidates, likeKey) : (candidates[0] ?? null);
  }

  private conditionsOn(bound: readonly Index[]): Conditions {
    const latticeOf = (name: string) => bound.find((entry) => entry.name === name)?.lattice ?? this.outer.get(name);
    return new Conditions(this.scalars, latticeOf);
  }

  private normalForm(raw: Summand): Summand[] {
    const term = this.tidy(raw);
    if (!term) return [];
    if (term.indices.length === 0 && term.conditions.length === 0) return [term];
    const simpler = splitNeighbours(term) ?? this.removeDelta(term) ?? this.removeIdleIndex(term);
    if (simpler) return simpler.flatMap((entry) => this.normalForm(entry));
    const canonical = this.canonical(term);
    return canonical ? [canonical] : [];
  }

  /** Σ_j δ(j + c, s) f(j) = f(s − c), if that is a site. */
  private removeDelta(term: Summand): Summand[] | undefined {
    const solutions = term.conditions.flatMap((delta) =>
      delta.kind === "sameSite"
        ? [delta, reversed(delta)].flatMap(({ left, right }) => {
            const solved = this.solve(left, right, term.indices);
            return solved ? [{ ...solved, delta, target: right }] : [];
          })
        : [],
    );
    const solution = solutions.find(({ shift }) => shift === 0n) ?? solutions[0];
    if (!solution) return undefined;
    const { name, shift, delta, target } = solution;
    const position = C.toScalar(C.subtract(this.scalars.read(target.position), C.whole(shift)));
    const { value, guards } = this.siteNumber({ lattice: target.lattice, position }, shift, term.indices);
    const rest = {
      ...term,
      indices: term.indices.filter((entry) => entry.name !== name),
      conditions: [...term.conditions.filter((condition) => condition !== delta), ...guards],
    };
    return [this.reread(rest, withBindings([[name, value]]))];
  }

  /** Reads `site` as a bound index plus a whole number, if `target` does not use that index. */
  private solve(site: Site, target: Site, bound: readonly Index[]): { name: string; shift: bigint } | undefined {
    for (const { name, lattice } of bound) {
      if (lattice !== site.lattice || freeIndices(target.position).has(name)) continue;
      const shift = C.valueIn(C.subtract(this.scalars.read(site.position), this.scalars.read(index(name))));
      if (shift && Q.isInteger(shift)) return { name, shift: shift.re };
    }
    return undefined;
  }

  /** The number of a site that lies `shift` before one on the lattice, and the conditions under which it exists. */
  private siteNumber(site: Site, shift: bigint, bound: readonly Index[]): { value: Scalar; guards: Condition[] } {
    const { lattice, position } = this.scalars.site(site);
    if (this.scalars.wraps(lattice)) {
      const isOwnIndex =
        position.kind === "index" &&
        (bound.find(({ name }) => name === position.name)?.lattice ?? this.outer.get(position.name)) === lattice;
      const isReduced = position.kind === "number" && (position.value === 0 || this.scalars.knownSiteCount(lattice));
      const wrapped: Scalar = { kind: "coordinate", site: { lattice, position }, axis: "x" };
      return { value: isOwnIndex || isReduced ? position : wrapped, guards: [] };
    }
    const guard: Condition =
      shift > 0n
        ? { kind: "compare", comparison: "<=", left: C.number(0), right: position }
        : { kind: "compare", comparison: "<", left: position, right: { kind: "siteCount", lattice } };
    return { value: position, guards: shift === 0n ? [] : [guard] };
  }

  /** Σ_j 1 is the number of sites. */
  private removeIdleIndex(term: Summand): Summand[] | undefined {
    const used = new Set([
      ...letterIndices(term),
      ...term.conditions.flatMap(conditionIndices),
      ...term.weight.powers.flatMap(([atom]) => [...atom.indices]),
    ]);
    const idle = term.indices.find(({ name }) => !used.has(name));
    if (!idle) return undefined;
    const rest = { ...term, indices: term.indices.filter((entry) => entry !== idle) };
    return weighted([rest], this.scalars.siteCount(idle.lattice));
  }
}

export const weighted = (terms: Sum, coefficient: Coefficient): Summand[] =>
  terms.flatMap((term) => C.multiply([term.weight], coefficient).map((weight) => ({ ...term, weight })));

export function leastBy<T>(items: readonly T[], key: (item: T) => string): T {
  const keys = items.map(key);
  return items[keys.indexOf(keys.toSorted(C.compareKeys)[0])];
}

/** Under δ(i, s), letters on s move to i. */
function identify(letters: readonly Letter[], condition: Condition): readonly Letter[] {
  if (condition.kind !== "sameSite") return letters;
  const replaced = keyOf(condition.right);
  return letters.map((letter) => (keyOf(letter.site) === replaced ? { ...letter, site: condition.left } : letter));
}

/** Inside the algebra a pair of neighbours is a bond one way or the other, so that there is one form to compare. */
function splitNeighbours(term: Summand): Summand[] | undefined {
  const k = term.conditions.findIndex(({ kind }) => kind === "neighbours");
  const pair = term.conditions[k];
  if (pair?.kind !== "neighbours") return undefined;
  const bond = { ...pair, kind: "bond" } as const;
  return [bond, reversed(bond)].map((condition) => ({ ...term, conditions: term.conditions.with(k, condition) }));
}
