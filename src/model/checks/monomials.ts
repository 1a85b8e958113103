import type { Complex } from "../../core/complex.ts";
import { compileScalar, compileSite } from "../../core/evaluate.ts";
import type { Polynomial } from "../../core/polynomial.ts";
import { joinScopes, type Scope } from "../../core/scalar.ts";
import { Refusal } from "../../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../../diagnostics/limits.ts";
import type { Span } from "../../diagnostics/span.ts";
import { normalOrder } from "../../symbolic/derive.ts";
import type { Operator } from "../../symbolic/operator.ts";
import { located, type Numbers } from "../numbers.ts";
import { indexNames } from "../trees.ts";
import { adjointOf, literal, operatorSum, scaled } from "../values.ts";

export const ordered = (operator: Operator, free: Scope, span: Span, numbers: Numbers): Polynomial =>
  located(span, () => normalOrder(numbers, { free, operator }));

/** X − X†, which has no term if X is Hermitian whatever the values of the parameters. */
export const antiHermitianPart = (operator: Operator): Operator =>
  operatorSum([operator, scaled(literal(-1), adjointOf(operator))]);

/** A normally ordered product on definite sites, with its coefficient. */
export interface Monomial {
  /** As a user would write it, such as `a[0]' * a[1]`. Equal products have equal names. */
  readonly name: string;
  /** The values of the free indices. */
  readonly row: string;
  readonly coefficient: (time: number) => Complex;
}

function nameOf(powers: ReadonlyMap<string, readonly [number, number]>): string {
  const sorted = [...powers].sort(([a], [b]) => (a < b ? -1 : 1));
  const raise = (base: string, n: number) => (n === 0 ? [] : [n === 1 ? base : `${base}^${n}`]);
  const creation = sorted.flatMap(([mode, [m]]) => raise(`${mode}'`, m));
  return [...creation, ...sorted.flatMap(([mode, [, n]]) => raise(mode, n))].join(" * ") || "1";
}

export function tooManyToCheck(span: Span, what: string): Refusal {
  const message = `checking ${what} site by site takes more than the limit of ${grouped(LIMITS.checkedEntries)} entries`;
  return new Refusal(
    span,
    message,
    "write the Hamiltonian with `+ h.c.`, and dissipators as `rate * D(L)` with no cross terms",
  );
}

/** Writes the sums of a polynomial out site by site. */
export function monomialsOf(polynomial: Polynomial, free: Scope, span: Span, numbers: Numbers): Monomial[] {
  const { environment } = numbers;
  const monomials: Monomial[] = [];
  for (const term of polynomial) {
    const scope = joinScopes(free, term.scope);
    const names = indexNames(scope);
    const rows = numbers.rows(scope, span);
    if (monomials.length + rows.count > LIMITS.checkedEntries) throw tooManyToCheck(span, "this term");
    const coefficient = compileScalar(term.coefficient, environment, names);
    const sites = term.factors.map(({ site }) => site && compileSite(site, environment, names));
    for (let n = 0; n < rows.count; n++) {
      const row = Array.from(rows.row(n));
      const powers = new Map<string, readonly [number, number]>();
      for (const [k, { mode, creation, annihilation }] of term.factors.entries()) {
        const name = sites[k] ? `${mode}[${sites[k](row)}]` : mode;
        const [m, n] = powers.get(name) ?? [0, 0];
        powers.set(name, [m + creation, n + annihilation]);
      }
      const outer = row.slice(0, free.indices.length).join();
      monomials.push({ name: nameOf(powers), row: outer, coefficient: (time) => coefficient(row, time) });
    }
  }
  return monomials;
}
