import type { DataFile, Mode, Realisation } from "../core/description.ts";
import { ONCE, type Parameter, type Scalar, type Scope } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import type { Span } from "../diagnostics/span.ts";
import type { Expression, Name } from "../parser/syntax.ts";
import type { Draws } from "./disorder.ts";
import type { Expectation } from "./model.ts";
import { Numbers } from "./numbers.ts";
import { Refusals } from "./reporter.ts";

/** A `let` or an observable: its text is read anew wherever it is used, with its indices put in. */
export interface Macro {
  readonly kind: "let" | "observable";
  readonly indices: readonly string[];
  readonly body: Expression;
  /** The observables that its body can see. */
  readonly observables: number;
}

export type Declaration =
  | Macro
  | { readonly kind: "parameter"; readonly parameter: Parameter }
  | { readonly kind: "lattice" }
  | { readonly kind: "mode"; readonly mode: Mode }
  /** Its statement has an error, which has been reported. */
  | { readonly kind: "broken" };

/** What the statements of a model have declared so far. */
export class Names {
  readonly declared = new Map<string, Declaration>();
  /** Observables have names of their own. */
  readonly observables = new Map<string, { readonly order: number; readonly declaration: Declaration }>();
  /** Every name that the file declares, read or not. */
  readonly anywhere = new Set<string>();
  readonly modes: Mode[] = [];
  readonly numbers = new Numbers();
  /** Every `<…>` met so far; only those that an observable needs reach the model. */
  readonly averages: Expectation[] = [];
  hasDisorder = false;
  private size = 0;

  constructor(
    readonly realisation: Realisation,
    readonly data: readonly DataFile[] = [],
  ) {}

  /** Counts the size of the model as it is written out, which a few lines of `let` can make astronomical. */
  grow(nodes: number, span: Span): void {
    if (this.size > LIMITS.expandedSize) throw new Refusals();
    this.size += nodes;
    if (this.size <= LIMITS.expandedSize) return;
    const message = `written out, the model is past the limit of ${grouped(LIMITS.expandedSize)} operations`;
    throw new Refusal(span, message, "a `let` is copied wherever it is used; name a number with `param` instead");
  }
}

/** Where an expression stands. */
export interface Context {
  readonly names: Names;
  /** The text that spans refer to. */
  readonly text: string;
  /** In a `definition`, the body of a `let` is only tried out: its indices have no values yet. */
  readonly place: "statement" | "observable" | "average" | "definition";
  /** What each index that the text can name stands for. */
  readonly bindings: ReadonlyMap<string, Scalar>;
  /** All `for` and `if` clauses around the expression, those outside a `let` included. */
  readonly scope: Scope;
  /** How many observables can be seen. */
  readonly observables: number;
  readonly depth: number;
  /** Only the value of a parameter has them. */
  readonly draws?: Draws;
}

export const topLevel = (names: Names, text: string, place: Context["place"] = "statement"): Context => ({
  names,
  text,
  place,
  bindings: new Map(),
  scope: ONCE,
  observables: place === "observable" ? names.observables.size : 0,
  depth: 0,
});

/** A piece of the source, on one line and short enough for a message. */
export function quote(text: string, { start, end }: Span): string {
  const piece = text
    .slice(start, end)
    .replace(/#[^\r\n]*/g, "")
    .replace(/\s+/g, " ");
  return `\`${piece.length > 60 ? `${piece.slice(0, 59)}…` : piece}\``;
}

export const CONSTANTS: ReadonlyMap<string, { readonly scalar: Scalar; readonly meaning: string }> = new Map([
  ["t", { scalar: { kind: "time" }, meaning: "time" }],
  ["pi", { scalar: { kind: "pi" }, meaning: "π" }],
  ["im", { scalar: { kind: "imaginaryUnit" }, meaning: "the imaginary unit" }],
] as const);

export function refuseReserved({ name, span }: Name): void {
  const constant = CONSTANTS.get(name);
  if (constant) throw new Refusal(span, `\`${name}\` always stands for ${constant.meaning}`, "choose another name");
}

/** `wanted`, or `wanted2`, `wanted3`, … if it is taken. */
export function freshName(wanted: string, taken: (name: string) => boolean): string {
  let name = wanted;
  for (let n = 2; taken(name); n++) name = `${wanted}${n}`;
  return name;
}
