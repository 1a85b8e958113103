/** How large a model may be. Each is far above real use; past one, the model is refused before memory runs out. */
export const LIMITS = {
  characters: 1_000_000,
  /** Brackets, signs and powers inside one another, with each `let` written out. */
  nesting: 100,
  /** Names, numbers and operations in the whole model, with each `let` written out. */
  expandedSize: 300_000,
  declarations: 2000,
  /** Creation and annihilation operators in one product. */
  degree: 32,
  /** Of one operator, multiplied out. A sum over sites counts once. */
  terms: 10_000,
  /** The same, of those that hold a parity or a projector. */
  numberFunctionTerms: 256,
  /** The n of `projector(a, n)`. With a product's creation operators added, it stays below 1,024. */
  projectedQuanta: 900,
  /** Of all lattices together. */
  sites: 300_000,
  /** Values that the indices of nested `for` clauses take together. */
  rows: 200_000_000,
  /** The same, where a number or a site has to be worked out for each. */
  evaluatedRows: 5_000_000,
  /** Indices bound at one place. */
  indices: 8,
  /** Rows of all observables and of the averages in them. */
  series: 2_000_000,
  /** Monomials or entries of the rate matrix, where Hermiticity or positivity has to be checked site by site. */
  checkedEntries: 500_000,
  /** Errors reported in one run. */
  errors: 100,
} as const;

export const grouped = (count: number): string => String(count).replace(/\B(?=(\d{3})+$)/g, ",");
