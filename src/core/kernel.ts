/**
 * The kernel IR: float32 programs for one trajectory, which a back end runs for many at once.
 *
 * A buffer holds `channels` reals for each element of a domain (the sites of a lattice, the bonds with a noise, …).
 * Sizes of domains, neighbour lists and coefficients are inputs, so a program does not depend on them.
 */

/** An index into `Program.nodes`. Arguments come before the nodes that use them. */
export type NodeId = number;

/** Domain 0 has one element: the trajectory as a whole, and the modes that are on no lattice. */
export const SINGLE = 0;

export type UnaryOperator =
  "negate" | "exp" | "log" | "sin" | "cos" | "sqrt" | "reciprocal" | "roughRsqrt" | "constant";
export type BinaryOperator = "add" | "subtract" | "multiply" | "min" | "max";

/** In a map with a width, a `wide` place is channel + unit. */
export interface Place {
  readonly buffer: number;
  readonly channel: number;
  readonly wide: boolean;
}

export type Node =
  | { readonly kind: "literal"; readonly value: number }
  /** Of the running instruction: the time at the start of this repeat, the step, and its `arguments`. */
  | { readonly kind: "time" | "dt" }
  | { readonly kind: "argument"; readonly index: number }
  /** 1 if this slot of the island holds a trajectory, else 0. */
  | { readonly kind: "filled" }
  | { readonly kind: "table"; readonly table: number }
  /** The buffer is on the map's domain, or on SINGLE and then the same for every element. */
  | { readonly kind: "load"; readonly place: Place }
  /** Σ over the element's entries in the relation of weight[entry] × buffer[source[entry]]; weight 1 if null. */
  | { readonly kind: "gather"; readonly relation: number; readonly weights: number | null; readonly place: Place }
  /** One of two independent draws from a stream: standard normal, or uniform in (0, 1]. See runtime/numerics/random.ts. */
  | { readonly kind: "normal" | "uniform"; readonly stream: number; readonly half: 0 | 1 }
  /** `roughRsqrt` is 1/√x to 1e-4, for gauges only. `constant` is x with no gradient. `exp` sees |x| ≤ 80 or garbage. */
  | { readonly kind: "unary"; readonly operator: UnaryOperator; readonly operand: NodeId }
  | { readonly kind: "binary"; readonly operator: BinaryOperator; readonly left: NodeId; readonly right: NodeId }
  /** left < right ? whenLess : otherwise. A NaN is not less, and the value not chosen may be a NaN. */
  | {
      readonly kind: "select";
      readonly left: NodeId;
      readonly right: NodeId;
      readonly whenLess: NodeId;
      readonly otherwise: NodeId;
    };

/**
 * The value is summed over whatever the place lacks: over elements if the buffer is on SINGLE and the map is not, over
 * units if the map has a width and the place is not wide. It then replaces the place's value, or is added to it.
 */
export interface Store {
  readonly place: Place;
  readonly value: NodeId;
  readonly add: boolean;
}

/** Names a part of a map for the reader of generated code. It changes no value. */
export interface Formula {
  /** An identifier, unique in the map. */
  readonly name: string;
  /** The physics in one or more lines of text. It may hold the user's names. */
  readonly comment: string;
  readonly inputs: readonly { readonly name: string; readonly node: NodeId }[];
  readonly outputs: readonly { readonly name: string; readonly node: NodeId }[];
}

/**
 * Evaluates all stored values for each element (and each unit below `width`, if that is above 1), then stores them.
 * A map may load a place that it stores, but never gathers from one, nor loads one that it sums into.
 */
export interface MapStatement {
  readonly kind: "map";
  readonly title: string;
  readonly domain: number;
  readonly width: number;
  readonly stores: readonly Store[];
  readonly formulas: readonly Formula[];
}

/**
 * output[j] = bias[j] + Σ input[i] W[i][j] for each element, over all channels of two buffers on one domain. The
 * weights hold W row by row from `offset`, then the bias. Its adjoint is `denseAdjoint`.
 */
export interface DenseStatement {
  readonly kind: "dense";
  readonly input: number;
  readonly output: number;
  readonly offset: number;
}

/**
 * inputAdjoint[i] (+)= Σ W[i][j] outputAdjoint[j]; the gradient of W[i][j] gains input[i] outputAdjoint[j], and that of
 * bias[j] gains outputAdjoint[j].
 */
export interface DenseAdjointStatement {
  readonly kind: "denseAdjoint";
  readonly input: number;
  readonly inputAdjoint: number;
  readonly add: boolean;
  readonly outputAdjoint: number;
  readonly offset: number;
}

export type Statement = MapStatement | DenseStatement | DenseAdjointStatement;

export interface Buffer {
  /** An identifier, unique in the program. */
  readonly name: string;
  readonly domain: number;
  readonly channels: number;
  /**
   * state: zero at first; lasts from kernel to kernel and follows a trajectory through resampling.
   * output: written whole by one kernel for the instructions that directly follow it.
   * scratch: written before it is read, within one kernel.
   * adjoint: the adjoint of a state or output buffer; zero at the start of the backward pass, and lasts through it.
   */
  readonly role: "state" | "output" | "scratch" | "adjoint";
  /** The buffer that holds this one's adjoint, in a program that has adjoint kernels. */
  readonly adjoint: number | null;
}

/** A sparse matrix: each element of `target` has a list of entries, each naming an element of `source`. */
export interface Relation {
  readonly name: string;
  readonly target: number;
  readonly source: number;
  /** Derived from that relation by `completeBinding`. Derived relations come after all others. */
  readonly transposeOf?: number;
}

/** Real coefficients from the host: one value in all, one for each element of a domain, or one for each entry. */
export interface Table {
  readonly name: string;
  readonly over: { readonly domain: number } | { readonly relation: number } | null;
  /** That table's values, in the order of the transposed relation's entries. Derived tables come after all others. */
  readonly transposeOf?: number;
}

/** A kernel stores a channel of a state buffer at most once, and reads it in no later statement. */
export interface Kernel {
  /** An identifier, unique in the program. */
  readonly name: string;
  readonly statements: readonly Statement[];
  /**
   * Given the state as it was before this kernel, turns the adjoints of the state after it and of its outputs into the
   * adjoint of the state before it, and adds to the weights' gradient. It changes no state and zeroes the outputs' adjoints.
   */
  readonly adjoint: readonly Statement[] | null;
}

export interface Program {
  /** Identifiers. */
  readonly domains: readonly string[];
  readonly relations: readonly Relation[];
  readonly tables: readonly Table[];
  readonly buffers: readonly Buffer[];
  readonly nodes: readonly Node[];
  readonly kernels: readonly Kernel[];
  readonly weightCount: number;
  /** Random streams are numbered from 0 up to this. */
  readonly streamCount: number;
  /** An island's slots are a multiple of this: 64 for a model without lattices, else 16. */
  readonly blockSize: number;
}
