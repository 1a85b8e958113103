/**
 * The coefficients of a multiple sum, read as a matrix whose rows and columns are tuples of sites. The host factorises
 * it, so its rank is an input of the kernels, like the size of a lattice.
 */
import type { Scalar, Scope, Site } from "./scalar.ts";

/** Tuples of one family have the same meaning in each place, and are the elements of one domain. */
export interface Tuple {
  readonly family: number;
  /** "element" is the row of the term's `free`; null is the one site of a single mode. */
  readonly places: readonly (Site | null | "element")[];
}

/** A vector over tuples. */
export interface Side {
  readonly scope: Scope;
  readonly value: Scalar;
}

/** Each row of `free` and `scope` adds `value`, which is constant in time, to one entry of the matrix. */
export interface MatrixTerm {
  readonly free: Scope;
  readonly scope: Scope;
  readonly value: Scalar;
  /** Ways to deal the term's sites out to row and column. They mean the same, and the host takes the cheapest. */
  readonly pairings: readonly (readonly [row: Tuple, column: Tuple])[];
  /** The same term as Σ u vᵀ, if it is one under its only pairing. Its entries are then never listed. */
  readonly products?: readonly (readonly [row: Side, column: Side])[];
}

/**
 * With A the matrix over its scale, the factor F has a row for each tuple.
 * symmetric: F Fᵀ = A + Aᵀ.
 * dense: rows and columns are of different families, and A[r][c] = Σ F[r][k] F[c][k].
 * transform: the same, for one term whose rows are those of `free` and whose columns are those of `scope`.
 */
export interface Factorisation {
  readonly kind: "symmetric" | "dense" | "transform";
  readonly terms: readonly MatrixTerm[];
}

/** The tuples of a family, or with `family` null the columns of the factor. */
export interface FactorDomain {
  readonly factorisation: number;
  readonly family: number | null;
}

/** Links each tuple of a family to the site in one of its places, or with `place` null to its entries in the factor. */
export interface FactorRelation {
  readonly kind: "factor";
  readonly factorisation: number;
  readonly family: number;
  readonly place: number | null;
  /** Whether the tuples are the target or the source. */
  readonly toTuples: boolean;
}
