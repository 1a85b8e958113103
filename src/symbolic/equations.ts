import type { Complex } from "../core/complex.ts";
import type { Factor, Polynomial, Variable } from "../core/polynomial.ts";
import type { Scope } from "../core/scalar.ts";

/** d⟨operator⟩/dt = ⟨rhs⟩, for each row of `free`. */
export interface MomentEquation {
  readonly free: Scope;
  readonly operator: Polynomial;
  readonly rhs: Polynomial;
}

/** The Itô drift. `free` is empty for a single mode, else one index without conditions: the variable's site. */
export interface Drift {
  readonly free: Scope;
  readonly variable: Variable;
  readonly rhs: Polynomial;
}

/** Each row of `free` adds `value` to D[row][column] and, where the two differ, to D[column][row]. */
export interface Diffusion {
  readonly free: Scope;
  readonly row: Variable;
  readonly column: Variable;
  readonly value: Polynomial;
}

/** d variable += Π factors × √radicand × (mix[0] dW₁ + mix[1] dW₂). Equal radicands in a pair take the same root. */
export interface Kick {
  readonly variable: Variable;
  readonly factors: readonly Factor[];
  readonly radicand: Polynomial;
  readonly mix: readonly [Complex, Complex];
}

/** Two real noises for each row of `free`. In no row do two kicks fall on the same variable. */
export interface NoisePair {
  readonly free: Scope;
  readonly kicks: readonly Kick[];
}

/** The positive-P equations dx = A dt + B dW, with BBᵀ = D. */
export interface PhaseSpace {
  /** α then β of each mode, in the order of the modes. */
  readonly drift: readonly Drift[];
  readonly diffusion: readonly Diffusion[];
  readonly noise: readonly NoisePair[];
}
