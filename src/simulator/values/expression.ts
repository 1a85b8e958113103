/** What a `Complex` is made of. On tensors it is worked out at once; on variables it is read back as a polynomial. */
import type { Tensor } from "@tensorflow/tfjs-core";
import type { Environment } from "../../core/environment.ts";
import { LindcError } from "../../core/errors.ts";
import type { Variable } from "../../core/polynomial.ts";
import type { Scalar, Scope, Site } from "../../core/scalar.ts";

export interface Tensors {
  readonly re: Tensor;
  readonly im: Tensor;
}

export type Expression =
  | { readonly kind: "scalar"; readonly value: Scalar }
  | ({ readonly kind: "tensors" } & Tensors)
  | { readonly kind: "variable"; readonly variable: Variable }
  | { readonly kind: "add" | "multiply"; readonly operands: readonly Expression[] }
  | { readonly kind: "root"; readonly operand: Expression }
  /** With no indices, the operand where the conditions hold and 0 elsewhere. */
  | { readonly kind: "sum"; readonly scope: Scope; readonly operand: Expression }
  /** The operand on another site than its own, or 0 off the lattice. */
  | { readonly kind: "at"; readonly site: Site; readonly operand: Expression }
  /** Each row's value, added to the site that the row names; with no site, to a single mode. */
  | { readonly kind: "scatter"; readonly rows: Scope; readonly site: Site | null; readonly operand: Expression };

/** What is needed beside an expression to work it out. */
export interface Dependencies {
  /** Its lattices, and its parameters that have a value a site. */
  readonly environment: Environment;
  /** It has one value for each of these; null if it names no site. */
  readonly rows: Scope | null;
  /** The indices of sums that are still open. */
  readonly indices: readonly string[];
  readonly hasTensors: boolean;
}

export const INDEPENDENT: Dependencies = {
  environment: { lattices: new Map(), parameters: new Map() },
  rows: null,
  indices: [],
  hasTensors: false,
};

/** The index that a value on a lattice has for its own site. A model's names hold no spaces, so none is like it. */
export const ownIndex = (lattice: string): string => `own ${lattice}`;

export const allSites = (lattice: string): Scope => ({
  indices: [{ name: ownIndex(lattice), lattice }],
  conditions: [],
});

export const areSameRows = (a: Scope, b: Scope): boolean => JSON.stringify(a) === JSON.stringify(b);

export function commonRows(a: Scope | null, b: Scope | null): Scope | null {
  if (a === null || b === null || areSameRows(a, b)) return a ?? b;
  throw new LindcError("values on different sites are combined; say which site is meant, as in sites.at(alpha, i)");
}

function commonEnvironment(a: Environment, b: Environment): Environment {
  if (a === b || b === INDEPENDENT.environment) return a;
  if (a === INDEPENDENT.environment) return b;
  return {
    lattices: new Map([...a.lattices, ...b.lattices]),
    parameters: new Map([...a.parameters, ...b.parameters]),
  };
}

export const together = (parts: readonly { readonly dependencies: Dependencies }[]): Dependencies =>
  parts.reduce<Dependencies>(
    (all, { dependencies: one }) => ({
      environment: commonEnvironment(all.environment, one.environment),
      rows: commonRows(all.rows, one.rows),
      indices: [...new Set([...all.indices, ...one.indices])],
      hasTensors: all.hasTensors || one.hasTensors,
    }),
    INDEPENDENT,
  );

/** The expression as a coefficient, or null if it depends on the state. */
export function scalarOf(expression: Expression): Scalar | null {
  switch (expression.kind) {
    case "scalar":
      return expression.value;
    case "add":
    case "multiply": {
      const parts = expression.operands.flatMap((operand) => scalarOf(operand) ?? []);
      if (parts.length < expression.operands.length) return null;
      return expression.kind === "add" ? { kind: "add", terms: parts } : { kind: "multiply", factors: parts };
    }
    case "sum": {
      const body = scalarOf(expression.operand);
      return body && { kind: "sum", scope: expression.scope, body };
    }
    case "tensors":
    case "variable":
    case "root":
    case "at":
    case "scatter":
      return null;
  }
}
