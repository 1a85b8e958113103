import { compileBounds } from "./bounds.ts";
import { abs, type Complex } from "./complex.ts";
import type { Environment } from "./environment.ts";
import { compileScalar, type Row } from "./evaluate.ts";
import type { Bounds } from "./function-bounds.ts";
import type { Scalar } from "./scalar.ts";

export interface Stretch {
  readonly start: number;
  readonly end: number;
}

/** A scalar on one row of a scope, as a function of time. */
export interface Curve {
  at(time: number): Complex;
  over(start: number, end: number): Bounds;
  /** How far rounding may move the value, where terms cancel. */
  roundingAt(time: number): number;
}

const ROUNDING = 1e-13;

/** The scalar with the terms of its sums added by size. */
function uncancelled(scalar: Scalar): Scalar {
  const size = (term: Scalar): Scalar => ({ kind: "call", name: "abs", argument: uncancelled(term) });
  switch (scalar.kind) {
    case "add":
      return { ...scalar, terms: scalar.terms.map(size) };
    case "sum":
      return { ...scalar, body: size(scalar.body) };
    case "multiply":
      return { ...scalar, factors: scalar.factors.map(uncancelled) };
    case "divide":
      return { ...scalar, numerator: uncancelled(scalar.numerator) };
    default:
      return scalar;
  }
}

export function compileCurve(
  scalar: Scalar,
  environment: Environment,
  indexNames: readonly string[],
): (row: Row) => Curve {
  const [value, size] = [scalar, uncancelled(scalar)].map((each) => compileScalar(each, environment, indexNames));
  const bounds = compileBounds(scalar, environment, indexNames);
  return (row) => ({
    at: (time) => value(row, time),
    over: (start, end) => bounds(row, start, end),
    roundingAt: (time) => ROUNDING * abs(size(row, time)),
  });
}

export const ascending = (times: Iterable<number>): number[] => [...new Set(times)].sort((a, b) => a - b);

export const stretchesBetween = (edges: readonly number[]): Stretch[] =>
  edges.slice(1).map((end, k) => ({ start: edges[k], end }));

/** At most `most` of the items, evenly spread. */
export function evenSelection<Item>(items: readonly Item[], most: number): Item[] {
  const length = Math.min(items.length, most);
  return Array.from({ length }, (_, k) => items[Math.floor(((k + 0.5) * items.length) / length)]);
}
