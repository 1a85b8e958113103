/** A run's comparison with the exact solution, which it makes by itself where that is cheap. */
import type { Result } from "./result.ts";

export interface ExactCheck {
  /** If the model was too large: the number of modes of the patch on which its gauge was tried. */
  readonly patch?: number;
  /** The last time at which both could be believed, and so were compared. */
  readonly until: number;
  /** The largest deviation until then, in standard errors. */
  readonly deviation: number;
  /** Where the two part, if they do: the first time that is not to be believed, and the value that shows it. */
  readonly disagreement?: {
    readonly from: number;
    readonly time: number;
    readonly name: string;
    readonly deviation: number;
  };
}

/** What a run's values are held against. The first shard carries it to the merge. */
export type Witness =
  | { readonly kind: "solution"; readonly exact: Pick<Result, "time" | "observables" | "trust"> }
  | { readonly kind: "patch"; readonly check: ExactCheck };
