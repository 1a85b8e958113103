/** Derived polynomials on single sites, read as matrices or as functions on phase space. */
import { abs, add, type Complex, multiply, scale, ZERO } from "../../core/complex.ts";
import { compileScope } from "../../core/enumerate.ts";
import { compileScalar, type Row } from "../../core/evaluate.ts";
import type { Polynomial } from "../../core/polynomial.ts";
import type { Scope } from "../../core/scalar.ts";
import { namesOf, type System } from "../fock/system.ts";
import { product, sum, type Tree } from "../fock/tree.ts";

/** Variable 2m is the annihilator of mode m, or its α; 2m + 1 is its creator, or its β. */
export const variableOf = (mode: number, adjoint: boolean): number => 2 * mode + Number(adjoint);

export interface Monomial {
  readonly coefficient: Complex;
  /** With repeats for powers. */
  readonly variables: readonly number[];
}

export type Monomials = (row: Row, time: number) => Monomial[];

export function compilePolynomial(system: System, polynomial: Polynomial, free: Scope): Monomials {
  const terms = polynomial.map(({ scope, coefficient, factors }) => {
    const names = [...namesOf(free), ...namesOf(scope)];
    const modes = factors.map((factor) => system.compileMode(factor, names));
    const variablesOn = (row: Row): number[] =>
      factors.flatMap(({ creation, annihilation }, k) =>
        Array.from({ length: creation + annihilation }, (_, n) => variableOf(modes[k](row), n < creation)),
      );
    return {
      visit: compileScope(scope, system.environment, namesOf(free)),
      value: compileScalar(coefficient, system.environment, names),
      variablesOn,
    };
  });
  return (row, time) => {
    const monomials: Monomial[] = [];
    for (const { visit, value, variablesOn } of terms) {
      visit(row, (inner) => monomials.push({ coefficient: value(inner, time), variables: variablesOn(inner) }));
    }
    return monomials.filter(({ variables }) => variables.every((variable) => variable >= 0));
  };
}

export const normallyOrdered = (monomials: readonly Monomial[]): Tree =>
  sum(
    monomials.map(({ coefficient, variables }) => {
      const creatorsFirst = [...variables].sort((a, b) => (b % 2) - (a % 2));
      const ladders = creatorsFirst.map(
        (variable): Tree => ({ kind: "ladder", mode: variable >> 1, raises: variable % 2 === 1 }),
      );
      return product([{ kind: "number", value: coefficient }, ...ladders]);
    }),
  );

export const derivative = (monomials: readonly Monomial[], variable: number): Monomial[] =>
  monomials.flatMap(({ coefficient, variables }) =>
    variables.flatMap((each, k) =>
      each === variable ? { coefficient, variables: variables.filter((_, n) => n !== k) } : [],
    ),
  );

/** The value of each monomial at a point of phase space. */
export const valuesAt = (monomials: readonly Monomial[], point: readonly Complex[]): Complex[] =>
  monomials.map(({ coefficient, variables }) =>
    variables.map((variable) => point[variable]).reduce(multiply, coefficient),
  );

/** Sums that should all vanish, and how far they are from it. */
export class Balance<Key> {
  private readonly sums = new Map<Key, Complex>();
  private largestTerm = 0;

  add(key: Key, terms: readonly Complex[], weight = 1): void {
    for (const term of terms) {
      this.sums.set(key, add(this.sums.get(key) ?? ZERO, scale(term, weight)));
      this.largestTerm = Math.max(this.largestTerm, abs(term));
    }
  }

  /** The largest sum, relative to the largest term; NaN if a term is not finite. */
  deviation(): number {
    const largest = [...this.sums.values()].reduce((most, total) => Math.max(most, abs(total)), 0);
    // In the kernels, a root of zero has the square 1e-150.
    return largest < 1e-140 ? 0 : largest / this.largestTerm;
  }
}
