import type { Mode } from "../core/description.ts";
import type { Definitions, Scalar, Scope, Site } from "../core/scalar.ts";
import type { Span } from "../diagnostics/span.ts";

export interface ModeOperator {
  readonly kind: "mode";
  readonly mode: string;
  readonly site: Site | null;
}

/** An operator as it was written: no product is reordered or multiplied out. */
export type Operator =
  | { readonly kind: "scalar"; readonly value: Scalar }
  | ModeOperator
  /** Only in observables: the projector on this many quanta, or with null the parity. */
  | { readonly kind: "numberFunction"; readonly operand: ModeOperator; readonly quanta: Scalar | null }
  | { readonly kind: "adjoint"; readonly operand: Operator }
  | { readonly kind: "add"; readonly terms: readonly Operator[] }
  | { readonly kind: "product"; readonly factors: readonly Operator[] }
  | { readonly kind: "power"; readonly base: Operator; readonly exponent: number }
  | { readonly kind: "sum"; readonly scope: Scope; readonly body: Operator }
  | { readonly kind: "at"; readonly time: Scalar; readonly operand: Operator };

/** The most parities and projectors that any term of an operator multiplies. */
export function numberFunctionDegree(operator: Operator): number {
  switch (operator.kind) {
    case "scalar":
    case "mode":
      return 0;
    case "numberFunction":
      return 1;
    case "adjoint":
    case "at":
      return numberFunctionDegree(operator.operand);
    case "sum":
      return numberFunctionDegree(operator.body);
    case "power":
      return operator.exponent * numberFunctionDegree(operator.base);
    case "add":
      return operator.terms.reduce((most, term) => Math.max(most, numberFunctionDegree(term)), 0);
    case "product":
      return operator.factors.reduce((total, factor) => total + numberFunctionDegree(factor), 0);
  }
}

export const hasNumberFunction = (operator: Operator): boolean => numberFunctionDegree(operator) > 0;

/** One operator for each row of `free`. */
export interface OperatorFamily {
  readonly free: Scope;
  readonly operator: Operator;
}

/** Σ over `scope` of rate × (L ρ M† − ½{M† L, ρ}), with L = `left` and M = `right`. */
export interface Dissipator {
  readonly scope: Scope;
  readonly rate: Scalar;
  readonly left: Operator;
  readonly right: Operator;
  readonly span: Span;
}

export interface Liouvillian extends Definitions {
  readonly modes: readonly Mode[];
  /** The terms add up to H. */
  readonly hamiltonian: readonly { readonly operator: Operator; readonly span: Span }[];
  readonly dissipators: readonly Dissipator[];
}
