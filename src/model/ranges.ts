/** A range is an open chain whose sites the model numbers from `first`. Past this stage, sites count from 0. */
import { rangeLattice } from "../core/lattice.ts";
import type { Scalar } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import type { Span } from "../diagnostics/span.ts";
import type { Expression } from "../parser/syntax.ts";
import { AS_IS, Scalars } from "../symbolic/algebra/scalars.ts";
import { argumentsOf } from "./calls.ts";
import { type Context, freshName } from "./context.ts";
import { toConstant } from "./expression.ts";
import { checkTotalSites } from "./lattices.ts";
import { formatNumber, type Numbers } from "./numbers.ts";
import { literal, negated } from "./values.ts";

export interface Range {
  readonly first: Scalar;
  readonly size: Scalar;
  /** The value of `size`. An empty range has 0 or less. */
  readonly count: number;
  readonly span: Span;
}

/** In normal form, so that m − K + K is the bare index m. */
const total = (numbers: Numbers, ...terms: Scalar[]): Scalar =>
  new Scalars(numbers).argument({ kind: "add", terms }, AS_IS);

const isZero = (x: Scalar): boolean => x.kind === "number" && x.value === 0;

function firstOf(lattice: string, { lattices }: Numbers): Scalar | null {
  const first = lattices.find(({ name }) => name === lattice)?.first;
  return first && !isZero(first) ? first : null;
}

export function labelOf(position: Scalar, lattice: string, numbers: Numbers): Scalar {
  const first = firstOf(lattice, numbers);
  return first ? { kind: "add", terms: [position, first] } : position;
}

export function positionOf(label: Scalar, lattice: string, numbers: Numbers): Scalar {
  const first = firstOf(lattice, numbers);
  return first ? total(numbers, label, negated(first)) : label;
}

function toEnd(expression: Expression, context: Context): Scalar {
  const scalar = toConstant(expression, context, "the end of a range");
  const value = context.names.numbers.constant(scalar, expression.span);
  if (value.im === 0 && Number.isSafeInteger(value.re)) return scalar;
  throw new Refusal(expression.span, `the end of a range must be a whole number, not ${formatNumber(value)}`);
}

/** `A..B` includes both ends. `range(N)` and `range(A, N)` stop before N. Anything else gives null. */
export function toRange(expression: Expression, context: Context): Range | null {
  const { numbers } = context.names;
  const { span } = expression;
  const between = (first: Scalar, ...past: Scalar[]): Range => {
    const size = total(numbers, ...past, negated(first));
    return { first: total(numbers, first), size, count: Math.round(numbers.constant(size, span).re), span };
  };
  if (expression.kind === "range")
    return between(toEnd(expression.first, context), toEnd(expression.last, context), literal(1));
  if (expression.kind !== "call" || expression.callee.name !== "range") return null;
  const ends = argumentsOf(expression, [1, 2], "range(N)", context).map((end) => toEnd(end, context));
  return ends.length === 1 ? between(literal(0), ends[0]) : between(ends[0], ends[1]);
}

export function declareRange(name: string, { first, size, count, span }: Range, numbers: Numbers): void {
  if (count < 1) throw new Refusal(span, "this range is empty", "write its lower end first");
  checkTotalSites(count, span, numbers);
  numbers.addLattice(
    { name, shape: "chain", sizes: [size], periodic: false, edges: [], first },
    rangeLattice(Math.round(numbers.constant(first, span).re), count),
  );
}

/** The first open chain with the same sites for all values of the parameters, or else a new one. */
export function latticeOfRange(range: Range, { names: { numbers, anywhere } }: Context): string {
  const key = (first: Scalar, size: Scalar): string => JSON.stringify([total(numbers, first), total(numbers, size)]);
  const wanted = key(range.first, range.size);
  const known = numbers.lattices.find(
    ({ shape, periodic, first = literal(0), sizes }) =>
      shape === "chain" && !periodic && key(first, sizes[0]) === wanted,
  );
  if (known) return known.name;
  const name = freshName("range", (taken) => anywhere.has(taken) || numbers.environment.lattices.has(taken));
  declareRange(name, range, numbers);
  return name;
}
