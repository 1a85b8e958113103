import type { Comparison } from "../core/scalar.ts";
import type { Span } from "../diagnostics/span.ts";

interface Located {
  readonly span: Span;
}

export interface Name extends Located {
  readonly kind: "name";
  readonly name: string;
}

/** An operand with the operator before it. The first of a sum has "+", the first of a product "*". */
export interface Operand<Sign> {
  readonly sign: Sign;
  readonly value: Expression;
}

/** Brackets leave no node, but `(a + b) + c` keeps its inner sum, which bounds the reach of an `h.c.`. */
export type Expression = Located &
  (
    | Name
    | { readonly kind: "number"; readonly value: number; readonly imaginary: boolean }
    | { readonly kind: "text"; readonly value: string }
    | { readonly kind: "hermitianConjugate" }
    | { readonly kind: "subscript"; readonly target: Name; readonly indices: readonly Expression[] }
    | { readonly kind: "coordinate"; readonly site: Expression; readonly axis: Name }
    | ({ readonly kind: "call"; readonly callee: Name } & Items)
    | ({ readonly kind: "list" } & Items)
    | { readonly kind: "range"; readonly first: Expression; readonly last: Expression }
    | { readonly kind: "tuple"; readonly items: readonly Expression[] }
    | { readonly kind: "add"; readonly terms: readonly Operand<"+" | "-">[] }
    | { readonly kind: "multiply"; readonly factors: readonly Operand<"*" | "/">[] }
    | { readonly kind: "negate" | "adjoint"; readonly operand: Expression }
    | { readonly kind: "average"; readonly operand: Expression }
    | { readonly kind: "power"; readonly base: Expression; readonly exponent: Expression }
  );

export type ExpressionOf<Kind extends Expression["kind"]> = Expression & { readonly kind: Kind };

/** What stands between a pair of brackets. */
export interface Items {
  readonly items: readonly Expression[];
  readonly clauses: readonly Clause[];
}

export type Clause = { readonly kind: "for"; readonly indices: readonly Name[]; readonly domain: Expression } | Test;

export type Test =
  | { readonly kind: "if"; readonly left: Expression; readonly comparison: Comparison; readonly right: Expression }
  | { readonly kind: "and" | "or"; readonly tests: readonly Test[] }
  | { readonly kind: "not"; readonly test: Test };

export interface Comprehension {
  readonly value: Expression;
  readonly clauses: readonly Clause[];
}

/** `name[subscripts]: type = value clauses`; each statement allows its own share of these parts. */
export interface Assignment extends Comprehension {
  readonly name: Name;
  readonly subscripts: readonly Expression[];
  readonly type: Name | null;
}

const ASSIGNING = ["param", "lattice", "let", "initial", "observe", "simulate", "train"] as const;
export const KEYWORDS = [...ASSIGNING, "mode", "hamiltonian", "dissipator", "channels"] as const;
export type Keyword = (typeof KEYWORDS)[number];

export type Statement = Located &
  (
    | { readonly kind: (typeof ASSIGNING)[number]; readonly assignments: readonly Assignment[] }
    | { readonly kind: "mode"; readonly modes: readonly Pick<Assignment, "name" | "subscripts">[] }
    | { readonly kind: "hamiltonian" | "dissipator"; readonly value: Expression }
    | { readonly kind: "channels"; readonly channels: readonly Comprehension[] }
    /** It has a syntax error. The names that it seems to declare are kept, so that their uses raise no more errors. */
    | { readonly kind: "unreadable"; readonly keyword: Keyword | null; readonly names: readonly string[] }
  );
