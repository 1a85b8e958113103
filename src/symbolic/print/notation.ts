import type { Factor, Variable } from "../../core/polynomial.ts";
import type { BinaryName, Condition, FunctionName } from "../../core/scalar.ts";

/** A condition with its two sides already printed. */
export interface Relation {
  readonly condition: Condition;
  readonly left: string;
  readonly right: string;
}

export interface Summation {
  readonly indices: readonly { readonly name: string; readonly lattice: string }[];
  readonly relations: readonly Relation[];
}

/** How the pieces of a formula are spelled. Where they go is up to the printer. */
export interface Notation {
  readonly imaginaryUnit: string;
  readonly pi: string;
  /** What stands between two factors. */
  readonly times: string;
  /** Whether a fraction or the body of a sum marks its own end. */
  readonly stacksFractions: boolean;
  number(value: number): string;
  symbol(name: string, site: string | null): string;
  coordinate(site: string, axis: string): string;
  siteCount(lattice: string): string;
  group(inner: string): string;
  fraction(above: string, below: string): string;
  power(base: string, exponent: string): string;
  call(name: FunctionName | BinaryName, argument: string): string;
  sum(summation: Summation, body: string): string;
  /** 1 where the relation holds, else 0. */
  indicator(relation: Relation): string;
  operator(mode: string, site: string | null, adjoint: boolean, exponent: number): string;
  at(time: string, operator: string): string;
  /** `mode` is null if the model has only one. */
  variable(adjoint: Variable["adjoint"], mode: Factor["mode"] | null, site: string | null): string;
  average(operator: string): string;
  rate(quantity: string): string;
  differential(quantity: string): string;
  wiener(number: number, row: readonly string[]): string;
  /** The rows that an equation stands for. */
  forEach(summation: Summation): string;
}
