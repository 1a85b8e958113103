/** What the host must know to feed a program and to read its outputs. Plain data, free of the lattice's size. */
import type { FlatConstants } from "./constants.ts";
import type { FactorDomain, Factorisation, FactorRelation } from "./factorisation.ts";
import type { Program } from "./kernel.ts";
import type { Scalar, Scope, Site } from "./scalar.ts";
import type { Dimension } from "./units.ts";

/** For each row of `free`, the sum of `value` over `scope`. The rows of `free` are the elements of a domain. */
export interface Part {
  readonly free: Scope;
  readonly scope: Scope;
  readonly value: Scalar;
}

export type Component = "re" | "im";

export type DomainRecipe = Scope | FactorDomain;

/** An element has one entry for each row of each link's scope. */
export type RelationRecipe =
  | { readonly kind: "sites"; readonly links: readonly (Part & { readonly site: Site })[] }
  /** The other way round: each site has an entry for each row of `free` that names it. */
  | { readonly kind: "ends"; readonly links: readonly [Part & { readonly site: Site | null }] }
  /** Entries name the rows of the joint scope, which are the elements of the source domain. */
  | { readonly kind: "rows"; readonly links: readonly [Part] }
  /** The other way round: each row of the joint scope has one entry, which names its row of `free`. */
  | { readonly kind: "owners"; readonly links: readonly [Part] }
  | FactorRelation;

/** The largest value of a relation's links or of a factorisation's terms, by which their tables were divided. */
export type Scale = { readonly relation: number } | { readonly factorisation: number };

/** dx = (M x + c) dt on one site. Column `size` holds c. */
export interface LinearBlock {
  readonly domain: number;
  readonly size: number;
  readonly entries: readonly { readonly row: number; readonly column: number; readonly parts: readonly Part[] }[];
}

export type ModeConstant = "occupation" | "push";
export type SharedConstant = Exclude<keyof FlatConstants, ModeConstant>;

/**
 * α = centre + alpha1 z₁ + alpha2 z₂ and β = conj(centre) + beta1 z₁ + beta2 z₂; `quanta` is n of a Fock state. In the
 * Wigner function, α = centre + wigner1 z₁ + wigner2 z₂.
 */
export type InitialQuantity =
  | ("centre" | "alpha1" | "alpha2" | "beta1" | "beta2" | "quanta" | "wigner1" | "wigner2")
  /** 1 on the sites that start so, else 0. */
  | ("isSqueezed" | "isCat" | "isSmallOddCat")
  /** A cat's α, the logarithms of the weights of its diagonal and its cross terms, and the latter's share. */
  | ("cat" | "logDiagonal" | "logCross" | "crossShare");

/** Below this |α|², an odd cat is drawn as a Fock state with further weights. */
export const SMALL_ODD_CAT = 0.4;
/** The estimator of a parity or a projector is at most 1 where β = α*. Up to this, its size counts as ordinary. */
export const CLASSICAL_PEAK = 3;

/** A positive matrix in blocks, each with a row for every element of its domain. An entry's part has no free index. */
export interface RateMatrix {
  readonly domains: readonly number[];
  readonly entries: readonly {
    readonly part: Part;
    readonly row: { readonly block: number; readonly site: Site | null };
    readonly column: { readonly block: number; readonly site: Site | null };
  }[];
}

export type TableRecipe =
  | {
      readonly kind: "sum" | "root";
      readonly parts: readonly Part[];
      readonly component: Component;
      readonly dimension: Dimension;
      /** They multiply the sum. */
      readonly scales?: readonly Scale[];
    }
  /** The root of a rate, which must not be negative. */
  | { readonly kind: "rateRoot"; readonly parts: readonly Part[] }
  /** One block, row by row, of the lower triangular L with L L† = matrix. */
  | {
      readonly kind: "rateFactor";
      readonly matrix: RateMatrix;
      readonly row: number;
      readonly column: number;
      readonly component: Component;
    }
  /** The value of each entry's link. */
  | {
      readonly kind: "entries";
      readonly relation: number;
      readonly component: Component;
      readonly dimension: Dimension;
    }
  /** The same over the relation's scale; or the entries of a factor. */
  | { readonly kind: "relativeEntries"; readonly relation: number; readonly component: Component }
  /** Of F Fᵀ, for each tuple of a family. */
  | {
      readonly kind: "diagonal";
      readonly factorisation: number;
      readonly family: number;
      readonly component: Component;
    }
  /** Σ|value| of each element, over the largest such sum or 1. */
  | { readonly kind: "degree"; readonly parts: readonly Part[] }
  /** An entry of exp([M c] dt/2) − 1. A drive that depends on time has one more column, for the second half step. */
  | {
      readonly kind: "propagator";
      readonly block: number;
      readonly row: number;
      readonly column: number;
      readonly component: Component;
    }
  | {
      readonly kind: "initial";
      readonly mode: string;
      readonly quantity: InitialQuantity;
      readonly component: Component;
    }
  /** The factor on one of two variables, named as in a `RateTerm`, that share a noise. Its partner has the inverse. */
  | { readonly kind: "balance"; readonly variable: string; readonly partner: string }
  /** The least probability of a cross term on a site, if observables multiply up to `together` parities and projectors. */
  | { readonly kind: "crossing"; readonly together: number }
  /** Zeros, for the caller to overwrite. */
  | { readonly kind: "given"; readonly domain: number; readonly number: number }
  | { readonly kind: "modeConstant"; readonly name: ModeConstant; readonly mode: number }
  | { readonly kind: "constant"; readonly name: SharedConstant };

/** A term of the equations that sets a time scale: |coefficient| × Π occupation^(power/2). */
export interface RateTerm {
  readonly kind: "detuning" | "coupling" | "interaction" | "noise" | "drive";
  /** Terms with one name act on one variable, and their rates add. */
  readonly variable: string;
  /** That variable's mode, and whether it is a factor of the term. */
  readonly mode: number;
  readonly isProportional: boolean;
  readonly part: Part;
  readonly powers: readonly number[];
  /** Only of a product over several summed sites, as in a comb: one entry for each power. */
  readonly factors?: readonly { readonly mode: number; readonly site: Site | null }[];
}

/** A moment whose exact equation is watched: its mean over a domain. Number 0 is the weight itself. */
export interface Tracked {
  readonly name: string;
  readonly domain: number;
  /** The terms of its equation that are constant multiples of tracked moments. The probe sums the other terms. */
  readonly closed: readonly { readonly moment: number; readonly coefficient: Scalar }[];
}

/** An expectation as Σ coefficient × (moment + conj(adjoint moment)) / 2. */
export type Expansion = readonly { readonly moment: number; readonly adjoint: number; readonly coefficient: Scalar }[];

export interface Layer {
  readonly inputs: number;
  readonly outputs: number;
  readonly offset: number;
  /** A head starts at zero, so that training starts from plain positive-P. */
  readonly head: boolean;
}

export interface NetworkShape {
  readonly kind: "compact" | "gnn";
  readonly hidden: number;
  readonly layers: number;
  readonly refresh: number;
}

export type GaugeShape = { readonly kind: "none" | "analytic" } | NetworkShape;

/** How far single trajectories take parities and projectors beyond their ordinary size. */
export interface Excursions {
  /** It has a channel for each of these expectations. */
  readonly buffer: number;
  readonly expectations: readonly number[];
  /** The most parities and projectors in one product. */
  readonly together: number;
}

/** What a program that simulates puts out. Plain numbers are buffers; kernels are found by name. */
export interface SimulationOutputs {
  /** Re w, |w|, |w|², then 1 and |w| if the trajectory has diverged; w is the trajectory's weight. */
  readonly weightSums: number;
  /** Re and Im of w × each tracked moment, then of w × the open part of each equation. */
  readonly probe: number;
  /** Re and Im of w × the operator. */
  readonly expectations: readonly number[];
  /** The power of each mode in each term of each operator. */
  readonly degrees: readonly (readonly (readonly number[])[])[];
  /** For each mode, α and β, then |αβ| and the push. */
  readonly variables: readonly number[];
  /** The part of |w| that could carry a revival, the part that has gone half as far, and whether it can bias yet. Only with a gauge. */
  readonly winding?: number;
  /** |w| × the mean of |αβ|². Only for nonlinear positive-P equations with no gauge. */
  readonly pairs?: number;
  /** Only if parities or projectors are observed. */
  readonly excursions?: Excursions;
  /** Set if trajectories start with unequal weights. */
  readonly weightedStart?: true;
  /** Re and Im of w. */
  readonly weight: number;
  /** Kernel `save0`, `save1`, … copies the state at each of these times. */
  readonly savedTimes: readonly Scalar[];
  /** Set if the averages come from symmetric order, where even the vacuum is noisy. */
  readonly symmetric?: true;
  readonly tracked: readonly Tracked[];
  /** Null for an expectation that is no sum of tracked moments. */
  readonly expansions: readonly (Expansion | null)[];
}

/** A coefficient times Π occupation^(power/2), which acts on the site that each row of its part names. */
export interface SiteRate {
  readonly part: Part;
  readonly powers: readonly number[];
  readonly mode: number;
  readonly site: Site | null;
}

/** Of the program that estimates the error of truncated Wigner. Its kernel `start` takes the skew and the strength. */
export interface SkewedOutputs extends SimulationOutputs {
  /** For each dropped term and each kick that it gives: ⟨|α|²⟩ grows by `heating` × strength × this rate. */
  readonly kicks: readonly (SiteRate & { readonly heating: number; readonly modes: readonly number[] })[];
  /** The terms of the diffusion that add to ⟨|α|²⟩. */
  readonly diffusion: readonly SiteRate[];
}

export interface TrainingOutputs {
  /** For each domain with channels: √share × (1, the window's residuals). */
  readonly residuals: readonly number[];
  /** For the same domains: Re and Im of w, of w × each channel, then of w × each right-hand side. */
  readonly moments: readonly number[];
  /** share × |Ω|², the same times the tail factor, and the same if the trajectory has diverged. */
  readonly spread: number;
}

export interface Recipe {
  readonly gauge: GaugeShape;
  /** A gauge fits every model with the same signature. */
  readonly signature: string;
  /** The weak order of the step. */
  readonly order: 1 | 2;
  /** Whether a noise factor is the root of something that depends on the variables. */
  readonly hasRoots: boolean;
  readonly domains: readonly DomainRecipe[];
  readonly factorisations: readonly Factorisation[];
  readonly relations: readonly RelationRecipe[];
  readonly tables: readonly TableRecipe[];
  readonly blocks: readonly LinearBlock[];
  readonly rates: readonly RateTerm[];
  readonly layers: readonly Layer[];
  /** The buffers that resampling reads and changes. */
  readonly importance: number;
  readonly logShare: number;
}

/** What a program puts out, by its purpose. */
export interface Outputs {
  readonly simulation: SimulationOutputs;
  readonly training: TrainingOutputs;
}

export interface Lowered<Output = unknown> {
  readonly program: Program;
  readonly recipe: Recipe;
  readonly outputs: Output;
}
