import type { Description, ExpectationShape } from "../core/description.ts";
import type { Liouvillian, OperatorFamily } from "../symbolic/operator.ts";

export interface Expectation extends OperatorFamily, ExpectationShape {}

/** A checked model. Sums and parameters stay symbolic, and operator products stay as they were written. */
export interface Model extends Description, Liouvillian {
  /**
   * What the observables' `expectation` nodes refer to. A sum or mean that is linear in expectations is moved inside
   * the brackets, so `mean(<n[i]> for i in sites)` is one expectation with no free index.
   */
  readonly expectations: readonly Expectation[];
  /** A pair (m, n) gives one family a mode, with one free index if the mode is on a lattice. */
  readonly channels: readonly OperatorFamily[];
}
