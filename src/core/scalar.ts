/** Numbers that are not known until parameters, sites and time are. Plain data, shared by compiler and runtime. */
import type { Points } from "./interpolation.ts";

/** These take the real part of their argument. */
export const REAL_FUNCTIONS = ["floor", "erf", "asin", "acos", "atan"] as const;
/** Likewise, of two arguments. */
export const BINARY_FUNCTIONS = ["min", "max", "mod", "atan2"] as const;
export type BinaryName = (typeof BINARY_FUNCTIONS)[number];

export type FunctionName =
  | (typeof REAL_FUNCTIONS)[number]
  | "conj"
  | "real"
  | "imag"
  | "abs"
  | "sqrt"
  | "exp"
  | "log"
  | "sin"
  | "cos"
  | "tanh"
  | "step";

export type Scalar =
  /** Stands for the exact value of its shortest decimal form: 0.1 is 1/10. */
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "imaginaryUnit" }
  | { readonly kind: "pi" }
  | { readonly kind: "time" }
  /** In a matrix, `site` is the row. */
  | { readonly kind: "parameter"; readonly name: string; readonly site: Site | null; readonly column?: Site }
  | { readonly kind: "index"; readonly name: string }
  | { readonly kind: "coordinate"; readonly site: Site; readonly axis: "x" | "y" | "z" }
  | { readonly kind: "siteCount"; readonly lattice: string }
  | { readonly kind: "add"; readonly terms: readonly Scalar[] }
  | { readonly kind: "multiply"; readonly factors: readonly Scalar[] }
  | { readonly kind: "divide"; readonly numerator: Scalar; readonly denominator: Scalar }
  | { readonly kind: "power"; readonly base: Scalar; readonly exponent: Scalar }
  | { readonly kind: "call"; readonly name: FunctionName; readonly argument: Scalar }
  | { readonly kind: "binary"; readonly name: BinaryName; readonly left: Scalar; readonly right: Scalar }
  /** Of the real part of its argument. `file` only names it in print. */
  | { readonly kind: "interpolation"; readonly file: string; readonly points: Points; readonly argument: Scalar }
  | { readonly kind: "sum"; readonly scope: Scope; readonly body: Scalar }
  /** Only in observables: expectation number `id` of the model, at these values of its free indices. */
  | { readonly kind: "expectation"; readonly id: number; readonly indices: readonly Scalar[] };

/** `position` is a whole number. It wraps on a periodic chain. */
export interface Site {
  readonly lattice: string;
  readonly position: Scalar;
}

export type Comparison = "==" | "!=" | "<" | "<=" | ">" | ">=";

/** A condition on a site that is off its lattice is false. */
export type Condition =
  | { readonly kind: "compare"; readonly comparison: Comparison; readonly left: Scalar; readonly right: Scalar }
  | { readonly kind: "sameSite" | "differentSites"; readonly left: Site; readonly right: Site }
  /** (left, right) is in bonds(lattice), in that order. */
  | { readonly kind: "bond"; readonly left: Site; readonly right: Site }
  /** The sites share a bond, in either order. */
  | { readonly kind: "neighbours"; readonly left: Site; readonly right: Site };

/** All values of the indices that meet the conditions. With no index: one row if they hold, else none. */
export interface Scope {
  readonly indices: readonly { readonly name: string; readonly lattice: string }[];
  readonly conditions: readonly Condition[];
}

export const ONCE: Scope = { indices: [], conditions: [] };

export const joinScopes = (outer: Scope, inner: Scope): Scope => ({
  indices: [...outer.indices, ...inner.indices],
  conditions: [...outer.conditions, ...inner.conditions],
});

export interface Parameter {
  readonly name: string;
  readonly complex: boolean;
  /** With a lattice, `values` has one entry a site, or one entry that may use `index`. Without, it has one entry. */
  readonly lattice: string | null;
  readonly index: string | null;
  readonly values: readonly Scalar[];
  /** Only a matrix has it: the same for its second index. `values` then goes row by row. */
  readonly columns?: { readonly lattice: string; readonly index: string | null };
}

export type LatticeShape = "chain" | "square" | "cubic" | "triangular" | "honeycomb" | "kagome" | "lieb" | "graph";

export interface LatticeDefinition {
  readonly name: string;
  readonly shape: LatticeShape;
  readonly sizes: readonly Scalar[];
  readonly periodic: boolean;
  /** Only a range has it: what the model calls site 0. Positions and indices still count from 0. */
  readonly first?: Scalar;
  /** Only a graph has these. */
  readonly edges: readonly (readonly [Scalar, Scalar])[];
}

/** The numbers and lattices of a model, with any overrides already in place. */
export interface Definitions {
  readonly parameters: readonly Parameter[];
  readonly lattices: readonly LatticeDefinition[];
}

/** Whether its lattices can be made smaller one by one. A range would lose its centre, or no longer match the others. */
export const canShrink = ({ lattices }: Definitions): boolean => lattices.every(({ first }) => first === undefined);
