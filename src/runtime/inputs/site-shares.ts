/** What the rates of multiple sums need: in a comb, most terms join dark modes, and a collective term has many equal rows. */
import type { Environment } from "../../core/environment.ts";
import { latticeOf } from "../../core/evaluate.ts";
import type { Part, RateTerm } from "../../core/recipe.ts";
import { joinScopes, ONCE, type Scalar, type Scope } from "../../core/scalar.ts";
import { conditionOperands, freeIndices } from "../../core/traverse.ts";
import { largest, range, sum } from "../numerics/numbers.ts";
import type { CoefficientRows } from "./rows.ts";

/** For each mode, the occupation of each site over that of the brightest. */
export type Profile = readonly (readonly number[])[];

/** Up to this many rows are cheap to list. */
const FEW_ROWS = 2 ** 14;

/** A part whose largest sum over an element is the same, without the indices on which nothing depends. */
export function withoutIdleIndices(part: Part, environment: Environment): Part {
  const { free, scope, value } = part;
  const sizesOf = (indices: Scope["indices"]): number[] =>
    indices.map(({ lattice }) => latticeOf(environment, lattice).siteCount);
  const { indices, conditions } = joinScopes(free, scope);
  const isTied = conditions.some(({ kind }) => kind !== "compare" && kind !== "differentSites");
  if (indices.length < 2 || isTied || sizesOf(indices).reduce((rows, size) => rows * size) <= FEW_ROWS) return part;
  const used = new Set([value, ...scope.conditions.flatMap(conditionOperands)].flatMap((x) => [...freeIndices(x)]));
  const idle = scope.indices.filter(({ name }) => !used.has(name));
  const counts = sizesOf(idle).map((count): Scalar => ({ kind: "number", value: count }));
  return {
    free: free.indices.some(({ name }) => used.has(name)) ? free : ONCE,
    scope: { ...scope, indices: scope.indices.filter((index) => !idle.includes(index)) },
    value: { kind: "multiply", factors: [value, ...counts] },
  };
}

/**
 * The rate of a term over what it would be if all sites were as bright as the brightest. A row counts as the mean of its
 * derivatives by the factors of the variable's own mode, or if it has none as its value.
 */
export function shareOf({ mode, factors = [] }: RateTerm, rows: CoefficientRows, profile: Profile): number {
  const amplitudes = factors.map((factor) =>
    Float64Array.from(rows.sites(factor.site), (site) => Math.sqrt(profile[factor.mode][site] ?? 0)),
  );
  const own = range(factors.length).filter((k) => factors[k].mode === mode);
  const omitted = own.length > 0 ? own : [-1];
  const [full, actual] = [new Float64Array(rows.elementCount), new Float64Array(rows.elementCount)];
  for (let row = 0; row < rows.count; row++) {
    const { re, im } = rows.varies ? { re: 1, im: 0 } : rows.valueAt(row, 0);
    const without = (left: number): number =>
      amplitudes.reduce((all, each, k) => (k === left ? all : all * each[row]), 1);
    full[rows.elements[row]] += Math.hypot(re, im);
    actual[rows.elements[row]] += (Math.hypot(re, im) * sum(omitted.map(without))) / omitted.length;
  }
  return largest(actual) / largest(full) || 0;
}
