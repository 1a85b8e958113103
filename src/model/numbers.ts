import { type Complex, isFiniteNumber } from "../core/complex.ts";
import { type Enumeration, enumerate } from "../core/enumerate.ts";
import { parameterValues } from "../core/environment.ts";
import { LindcError } from "../core/errors.ts";
import { compileScalar, siteLabel } from "../core/evaluate.ts";
import type { Lattice } from "../core/lattice.ts";
import { type LatticeDefinition, ONCE, type Parameter, type Scalar, type Scope } from "../core/scalar.ts";
import { DEFAULT_UNTIL } from "../core/times.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import type { Span } from "../diagnostics/span.ts";
import { indexNames, indicesIn, narrow } from "./trees.ts";

/** Gives a place in the text to an error from a stage that knows no places. */
export function located<Result>(span: Span, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw error instanceof LindcError ? new Refusal(span, error.message.replace(/\.$/, "")) : error;
  }
}

export function formatNumber({ re, im }: Complex): string {
  const short = (x: number) => String(Number(x.toPrecision(4)));
  if (im === 0) return short(re);
  return re === 0 ? `${short(im)}i` : `${short(re)} ${im < 0 ? "-" : "+"} ${short(Math.abs(im))}i`;
}

/** " at i = 2, t = 0.5", or nothing. */
export function describePoint({ environment }: Numbers, scope: Scope, row: ArrayLike<number>, time?: number): string {
  const parts = scope.indices.map(({ name, lattice }, n) => `${name} = ${siteLabel(environment, lattice, row[n])}`);
  if (time !== undefined) parts.push(`t = ${formatNumber({ re: time, im: 0 })}`);
  return parts.length > 0 ? ` at ${parts.join(", ")}` : "";
}

/** The parameters and lattices declared so far, and their values. */
export class Numbers {
  readonly parameters: Parameter[] = [];
  readonly lattices: LatticeDefinition[] = [];
  /** Grows with each declaration, so that nothing is worked out twice. */
  readonly environment = { parameters: new Map<string, readonly Complex[]>(), lattices: new Map<string, Lattice>() };
  /** Coefficients are checked from t = 0 up to here. */
  horizon = DEFAULT_UNTIL;

  addParameter(parameter: Parameter): void {
    this.environment.parameters.set(parameter.name, parameterValues(parameter, this.environment));
    this.parameters.push(parameter);
  }

  addLattice(definition: LatticeDefinition, lattice: Lattice): void {
    this.environment.lattices.set(definition.name, lattice);
    this.lattices.push(definition);
  }

  siteCount(lattice: string): number {
    return this.environment.lattices.get(lattice)?.siteCount ?? 0;
  }

  /** An upper bound on the rows of a scope, found without listing them. */
  private rowBound({ indices, conditions }: Scope): number {
    const bounds = indices.map(({ name, lattice }, n) => {
      const ties = conditions.filter(
        (tie) => indicesIn(tie).has(name) && !indices.slice(n + 1).some((later) => indicesIn(tie).has(later.name)),
      );
      if (ties.some(({ kind }) => kind === "sameSite")) return 1;
      const sites = this.siteCount(lattice);
      const bonds = this.environment.lattices.get(lattice)?.bonds.length ?? 0;
      if (ties.some(({ kind }) => kind === "bond")) return bonds / sites;
      return ties.some(({ kind }) => kind === "neighbours") ? (2 * bonds) / sites : sites;
    });
    return bounds.reduce((rows, bound) => rows * Math.max(1, bound), 1);
  }

  /** The rows of a scope that a check has to go through one by one. */
  rows(scope: Scope, span: Span): Enumeration {
    this.checkRows(scope, span);
    return located(span, () => enumerate(scope, this.environment));
  }

  checkRows(scope: Scope, span: Span, limit: number = LIMITS.evaluatedRows): void {
    if (this.rowBound(scope) <= limit) return;
    const message = `these indices take more values together than the limit of ${grouped(limit)}`;
    throw new Refusal(span, message, "use a smaller lattice, or sum over `bonds(sites)` instead of all pairs");
  }

  /** The values that a number takes, as the indices that matter to it run through `scope`. Each must be finite. */
  *values(scalar: Scalar, scope: Scope, span: Span): Generator<Complex> {
    const relevant = narrow(scope, scalar);
    const rows = this.rows(relevant, span);
    const at = located(span, () => compileScalar(scalar, this.environment, indexNames(relevant)));
    for (let n = 0; n < rows.count; n++) {
      const value = located(span, () => at(rows.row(n), 0));
      if (!isFiniteNumber(value)) throw notFinite(span, describePoint(this, relevant, rows.row(n)));
      yield value;
    }
  }

  some(scalar: Scalar, scope: Scope, span: Span, test: (value: Complex) => boolean): boolean {
    for (const value of this.values(scalar, scope, span)) if (test(value)) return true;
    return false;
  }

  constant(scalar: Scalar, span: Span): Complex {
    const [value] = this.values(scalar, ONCE, span);
    return value;
  }
}

export const notFinite = (span: Span, where: string): Refusal =>
  new Refusal(span, `this has no finite value${where}`, "look for a division by zero, `log(0)` or an overflow");
