import { groupBy } from "../../core/group.ts";
import type { Polynomial, Term } from "../../core/polynomial.ts";
import type { Scalar } from "../../core/scalar.ts";
import { number } from "../../symbolic/algebra/coefficient.ts";

/** Terms in the notation of `lindc derive`. */
export interface Differences {
  /** Derived, but not in the notes. */
  readonly missing: readonly string[];
  /** In the notes, but not derived. */
  readonly extra: readonly string[];
  /** In both, with these coefficients. */
  readonly differing: readonly { readonly term: string; readonly derived: string; readonly notes: string }[];
}

export interface Judge {
  agree(derived: Polynomial, notes: Polynomial): boolean;
  print(polynomial: Polynomial): string;
  printCoefficient(term: Term): string;
}

/** The powers of each mode. Terms that differ in these cannot cancel, however their sites fall. */
function grade({ factors }: Term): string {
  const powers = groupBy(factors, ({ mode }) => mode).map((same) => [
    same[0].mode,
    same.reduce((n, { creation }) => n + creation, 0),
    same.reduce((n, { annihilation }) => n + annihilation, 0),
  ]);
  return JSON.stringify(powers);
}

const shape = ({ scope, factors }: Term): string => JSON.stringify([scope, factors]);
const UNIT: Scalar = number(1);

export function findDifferences(derived: Polynomial, notes: Polynomial, judge: Judge): Differences {
  const sides = (terms: Polynomial) =>
    [terms.filter((t) => derived.includes(t)), terms.filter((t) => notes.includes(t))] as const;
  const disagree = (terms: Polynomial) => !judge.agree(...sides(terms));
  const pairs = groupBy([...derived, ...notes], grade)
    .filter(disagree)
    .flatMap((terms) => groupBy(terms, shape).filter(disagree))
    .map(sides);
  return {
    missing: pairs.filter(([, theirs]) => theirs.length === 0).map(([ours]) => judge.print(ours)),
    extra: pairs.filter(([ours]) => ours.length === 0).map(([, theirs]) => judge.print(theirs)),
    differing: pairs
      .filter(([ours, theirs]) => ours.length > 0 && theirs.length > 0)
      .map(([[ours], [theirs]]) => ({
        term: judge.print([{ ...ours, coefficient: UNIT }]),
        derived: judge.printCoefficient(ours),
        notes: judge.printCoefficient(theirs),
      })),
  };
}
