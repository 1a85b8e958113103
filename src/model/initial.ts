import type { Complex } from "../core/complex.ts";
import type { InitialState, Mode } from "../core/description.ts";
import { compileSite, siteLabel } from "../core/evaluate.ts";
import type { Site } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import type { Span } from "../diagnostics/span.ts";
import { oneOf } from "../diagnostics/suggest.ts";
import { decimalComma } from "../parser/explain.ts";
import type { Assignment, Expression, ExpressionOf, Name } from "../parser/syntax.ts";
import { argumentsOf } from "./calls.ts";
import { type Bound, bindClauses, bindIndex } from "./clauses.ts";
import type { Context } from "./context.ts";
import { refuseParts } from "./declarations.ts";
import { toStatic } from "./expression.ts";
import { formatNumber } from "./numbers.ts";
import { toSite, unknownName } from "./references.ts";
import { Refusals } from "./reporter.ts";
import { indexNames } from "./trees.ts";
import { indexScalar, literal } from "./values.ts";

type State = InitialState["state"];

const STATES: Record<State, { readonly needs: string; readonly accepts: (value: Complex) => boolean }> = {
  coherent: { needs: "a number", accepts: () => true },
  fock: { needs: "a whole number from 0 up", accepts: ({ re, im }) => im === 0 && re >= 0 && Number.isInteger(re) },
  thermal: { needs: "a real number from 0 up", accepts: ({ re, im }) => im === 0 && re >= 0 },
  squeezed: { needs: "a real number", accepts: ({ im }) => im === 0 },
  cat: { needs: "a number", accepts: () => true },
  oddCat: { needs: "other than 0", accepts: ({ re, im }) => re !== 0 || im !== 0 },
};

const WORDS = ["coherent", "fock", "thermal", "squeezed", "cat"] as const;

/** `even` and `odd` are words here, whatever else the model calls by those names. */
function catOf({ items: [, word], span }: ExpressionOf<"call">, { text }: Context): State {
  const name = word?.kind === "name" ? word.name.toLowerCase() : "";
  if (word === undefined || name === "even") return "cat";
  if (name === "odd") return "oddCat";
  const hint = "write `cat(2)`, `cat(2, even)` or `cat(2, odd)`";
  throw decimalComma(text, span) ?? new Refusal(word.span, "a cat is `even` or `odd`", hint);
}

function toState(expression: Expression, context: Context): Pick<InitialState, "state" | "value"> {
  const call = expression.kind === "call" ? expression : null;
  const word = call?.callee ?? expression;
  const name = word.kind === "name" ? word.name.toLowerCase() : "";
  const known = WORDS.find((each) => each === name);
  if (name === "vacuum" && !call?.items.length) return { state: "coherent", value: literal(0) };
  if (call === null || !known) {
    const forms = "write `vacuum`, `coherent(1)`, `fock(1)`, `thermal(0.5)`, `squeezed(0.5)` or `cat(2)`";
    const hint = call && name !== "vacuum" ? oneOf(name, ["vacuum", ...WORDS]) : forms;
    throw new Refusal(word.span, "expected an initial state", hint);
  }
  const [argument] = argumentsOf(call, known === "cat" ? [1, 2] : [1], `${name}(1)`, context);
  const state = known === "cat" ? catOf(call, context) : known;
  const role = `the argument of \`${name}\``;
  const value = toStatic(argument, context, role);
  for (const number of context.names.numbers.values(value, context.scope, argument.span)) {
    if (STATES[state].accepts(number)) continue;
    if (state === "oddCat")
      throw new Refusal(argument.span, "there is no odd cat of size 0", "a small odd cat tends to `fock(1)`");
    throw new Refusal(argument.span, `${role} must be ${STATES[state].needs}, not ${formatNumber(number)}`);
  }
  return { state, value };
}

function modeNamed(name: Name, context: Context): Mode {
  const declaration = context.names.declared.get(name.name);
  if (declaration === undefined) throw unknownName(name, context);
  if (declaration.kind === "broken") throw new Refusals();
  if (declaration.kind !== "mode")
    throw new Refusal(name.span, `\`${name.name}\` is not a mode`, "only a mode has a state");
  return declaration.mode;
}

/** A lattice mode with no index stands for all its sites. */
function sitesOf(assignment: Assignment, { lattice }: Mode, outer: Context): Bound & { readonly site: Site | null } {
  const { name, subscripts, clauses } = assignment;
  const bound = bindClauses(clauses, outer);
  if (lattice === null) {
    refuseParts(assignment, "subscripts");
    return { ...bound, site: null };
  }
  if (subscripts.length > 1)
    throw new Refusal(subscripts[1].span, "a site is one number, on any lattice", "write `a[i]`");
  if (subscripts.length === 1) return { ...bound, site: toSite(subscripts[0], lattice, bound.context) };
  if (clauses.length > 0) throw new Refusal(name.span, `\`${name.name}\` needs one index`, `write \`${name.name}[i]\``);
  const { scope } = bindIndex({ ...name, name: "i" }, lattice, bound);
  return { scope, context: outer, site: { lattice, position: indexScalar(scope.indices[0].name) } };
}

/** The initial states of a model, of which no two may be for the same mode and site. */
export class InitialStates {
  readonly list: InitialState[] = [];
  private readonly taken = new Map<string, Set<number>>();

  add(assignment: Assignment, outer: Context): void {
    refuseParts(assignment, "type");
    const mode = modeNamed(assignment.name, outer);
    const { scope, context, site } = sitesOf(assignment, mode, outer);
    const state = { scope, mode: mode.name, site, ...toState(assignment.value, context) };
    this.claim(state, assignment.name.span, outer);
    this.list.push(state);
  }

  private claim({ scope, mode, site }: InitialState, span: Span, { names: { numbers } }: Context): void {
    const taken = this.taken.get(mode) ?? new Set();
    this.taken.set(mode, taken);
    const rows = numbers.rows(scope, span);
    const siteAt = site ? compileSite(site, numbers.environment, indexNames(scope)) : () => 0;
    for (let n = 0; n < rows.count; n++) {
      const at = siteAt(rows.row(n));
      if (taken.has(at)) {
        const label = site && siteLabel(numbers.environment, site.lattice, at);
        const hint = site ? `leave the site out of the wider statement, as with \`if i != ${label}\`` : "remove one";
        throw new Refusal(span, `\`${site ? `${mode}[${label}]` : mode}\` is given two initial states`, hint);
      }
      taken.add(at);
    }
  }
}
