import type { Scalar, Scope, Site } from "./scalar.ts";

/** mode'^creation * mode^annihilation on one site; in phase space, β^creation α^annihilation. */
export interface Factor {
  readonly mode: string;
  readonly site: Site | null;
  readonly creation: number;
  readonly annihilation: number;
  /** The earlier time T of `at(T, …)`; null for the running time. */
  readonly at: Scalar | null;
}

/**
 * The time of a factor that is out of time-normal order, and stands for α + ∂β or β + ∂α. It is T as a sum of one term:
 * equal to T in value, but never taken for the same factor.
 */
export const withResponse = (time: Scalar): Scalar => ({ kind: "add", terms: [time] });
export const plainTime = (at: Scalar): Scalar => (at.kind === "add" && at.terms.length === 1 ? at.terms[0] : at);
export const isResponse = (at: Scalar): boolean => plainTime(at) !== at;

/** Σ over `scope` of coefficient × the normally ordered product of the factors. Two factors may fall on one site. */
export interface Term {
  readonly scope: Scope;
  readonly coefficient: Scalar;
  readonly factors: readonly Factor[];
}

export type Polynomial = readonly Term[];

/** A phase-space variable: α of a mode on a site, or β if `adjoint`. */
export interface Variable {
  readonly mode: string;
  readonly site: Site | null;
  readonly adjoint: boolean;
}
