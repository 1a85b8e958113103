/** Writes out sums over sites, with numbers for the parameters and the time. */

import { abs, add, type Complex, complex, ZERO } from "../core/complex.ts";
import { enumerate } from "../core/enumerate.ts";
import type { Environment } from "../core/environment.ts";
import { LindcError } from "../core/errors.ts";
import { compileScalar, compileSite, type Row } from "../core/evaluate.ts";
import type { Factor, Polynomial } from "../core/polynomial.ts";
import type { Scope } from "../core/scalar.ts";
import { compareKeys } from "./algebra/coefficient.ts";
import { addPowers } from "./algebra/terms.ts";

export interface NumericFactor {
  readonly mode: string;
  readonly site: number | null;
  readonly creation: number;
  readonly annihilation: number;
  readonly at: number | null;
}

/** No two factors fall on the same mode, site and time. */
export interface NumericTerm {
  readonly coefficient: Complex;
  readonly factors: readonly NumericFactor[];
}

const MAX_EXPANDED = 2_000_000;
/** A sum this much smaller than its terms is rounding error. */
const CANCELLED = 1e-13;

export const indexNamesOf = ({ indices }: Scope): string[] => indices.map(({ name }) => name);

export function rowsOf(scope: Scope, environment: Environment): Row[] {
  const rows = enumerate(scope, environment);
  if (rows.count > MAX_EXPANDED) {
    throw new LindcError(
      `writing out the sums over sites takes more than ${MAX_EXPANDED} terms; set a smaller lattice`,
    );
  }
  return Array.from({ length: rows.count }, (_, n) => rows.row(n));
}

const placeKey = ({ mode, site, at }: NumericFactor): string => `${at} ${mode} ${site}`;

const mergeFactors = (factors: readonly NumericFactor[]): NumericFactor[] =>
  [...addPowers(factors, placeKey).values()].sort(
    (a, b) => compareKeys(a.mode, b.mode) || (a.site ?? 0) - (b.site ?? 0) || (a.at ?? -1) - (b.at ?? -1),
  );

/** Adds like terms, and leaves out what cancels. */
export function collectNumeric(terms: readonly NumericTerm[]): NumericTerm[] {
  const like = new Map<string, NumericTerm & { readonly bulk: number }>();
  for (const { coefficient, factors } of terms) {
    const key = factors.map((x) => `${placeKey(x)} ${x.creation} ${x.annihilation}`).join();
    const earlier = like.get(key) ?? { coefficient: ZERO, bulk: 0 };
    like.set(key, {
      factors,
      coefficient: add(earlier.coefficient, coefficient),
      bulk: earlier.bulk + abs(coefficient),
    });
  }
  return [...like.values()].flatMap(({ coefficient, factors, bulk }) => {
    const [re, im] = [coefficient.re, coefficient.im].map((part) => (Math.abs(part) < CANCELLED * bulk ? 0 : part));
    return re === 0 && im === 0 ? [] : { coefficient: complex(re, im), factors };
  });
}

/** The factors on a row, or null if one of them is off its lattice. */
export function compileFactors(
  factors: readonly Factor[],
  environment: Environment,
  names: readonly string[],
): (row: Row) => NumericFactor[] | null {
  const sites = factors.map(({ site }) => site && compileSite(site, environment, names));
  const times = factors.map(({ at }) => at && compileScalar(at, environment, names));
  return (row) => {
    const placed = factors.map((factor, k) => ({
      ...factor,
      site: sites[k]?.(row) ?? null,
      at: times[k]?.(row, 0).re ?? null,
    }));
    return placed.some(({ site }) => site === -1) ? null : mergeFactors(placed);
  };
}

/** The terms of the polynomial on any row of `free`. An operator beyond the end of a chain counts as zero. */
export function expand(
  polynomial: Polynomial,
  free: Scope,
  environment: Environment,
  time: number,
): (row: Row) => NumericTerm[] {
  const rowKey = (row: Row) => free.indices.map((_, k) => row[k]).join();
  const byRow = new Map<string, NumericTerm[]>();
  for (const { scope, coefficient, factors } of polynomial) {
    const whole = {
      indices: [...free.indices, ...scope.indices],
      conditions: [...free.conditions, ...scope.conditions],
    };
    const value = compileScalar(coefficient, environment, indexNamesOf(whole));
    const place = compileFactors(factors, environment, indexNamesOf(whole));
    for (const row of rowsOf(whole, environment)) {
      const placed = place(row);
      if (!placed) continue;
      const terms = byRow.get(rowKey(row)) ?? [];
      terms.push({ coefficient: value(row, time), factors: placed });
      byRow.set(rowKey(row), terms);
    }
  }
  return (row) => collectNumeric(byRow.get(rowKey(row)) ?? []);
}
