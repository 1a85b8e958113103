/** The truncated Wigner equations. Here β is the conjugate of α, and a product of them stands for symmetric order. */
import type { Polynomial, Variable } from "../../core/polynomial.ts";
import type { Scalar, Scope, Site } from "../../core/scalar.ts";
import type { PhaseSpace } from "../equations.ts";

/** Σ over `scope` of value × the derivative by each of the variables. */
export interface Derivative {
  readonly scope: Scope;
  readonly variables: readonly Variable[];
  readonly value: Polynomial;
}

/** For each row of `scope`, the variable gains (direct dZ + conjugate conj(dZ)) / √2. */
export interface JumpKick {
  readonly scope: Scope;
  /** Always an α. */
  readonly variable: Variable;
  readonly direct: Polynomial;
  readonly conjugate: Polynomial;
}

/** A jump operator, with one complex noise dZ for each row of `free`. */
export interface Jump {
  readonly free: Scope;
  /** ⟨|dZ|²⟩ = rate dt. Null if the noise is one of those that `correlations` describes. */
  readonly rate: Scalar | null;
  readonly kicks: readonly JumpKick[];
}

/** Each row of `scope` adds value dt to ⟨dZ[row] conj(dZ[column])⟩. */
export interface Correlation {
  readonly scope: Scope;
  readonly row: { readonly jump: number; readonly site: Site | null };
  readonly column: { readonly jump: number; readonly site: Site | null };
  readonly value: Scalar;
}

export interface WignerEquations extends Pick<PhaseSpace, "drift" | "diffusion"> {
  /** Those whose noises are correlated come first. */
  readonly jumps: readonly Jump[];
  readonly correlations: readonly Correlation[];
  /** What the generator has beyond drift and jumps: higher derivatives, and the part of the diffusion that no noise gives. */
  readonly dropped: readonly Derivative[];
}
