import { axesOf } from "../core/environment.ts";
import type { Scalar, Site } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import type { Span } from "../diagnostics/span.ts";
import { noSpins, SPIN_WORDS } from "../diagnostics/spins.ts";
import { didYouMean } from "../diagnostics/suggest.ts";
import type { Expression, ExpressionOf, Name } from "../parser/syntax.ts";
import { relocate } from "./arithmetic.ts";
import { checkSite } from "./checks/sites.ts";
import { CONSTANTS, type Context, type Declaration, type Macro } from "./context.ts";
import { elaborate, toStatic } from "./expression.ts";
import { latticeOfRange, positionOf, toRange } from "./ranges.ts";
import { diagnosticsOf, mapAll, Refusals } from "./reporter.ts";
import { indicesIn, nodesOf } from "./trees.ts";
import { numberValue, operatorValue, type Value } from "./values.ts";

/** Outside `<…>` an earlier observable hides any other thing of its name; inside, it is not seen. */
export function lookUp(name: string, { names, observables }: Context): Declaration | undefined {
  const observable = names.observables.get(name);
  return observable && observable.order < observables ? observable.declaration : names.declared.get(name);
}

export function reference(target: Name, subscripts: readonly Expression[], span: Span, context: Context): Value {
  const { name } = target;
  const bound = context.bindings.get(name) ?? CONSTANTS.get(name)?.scalar;
  if (bound) {
    expectSubscripts(0, name, subscripts, span);
    context.names.grow(nodesOf(bound).length - 1, span);
    return numberValue(bound);
  }
  const declaration = lookUp(name, context);
  const siteOn = (lattice: string | null): Site | null => {
    expectSubscripts(lattice === null ? 0 : 1, name, subscripts, span);
    return lattice === null ? null : toSite(subscripts[0], lattice, context);
  };
  switch (declaration?.kind) {
    case undefined:
      throw unknownName(target, context);
    case "broken":
      throw new Refusals();
    case "lattice":
      throw new Refusal(span, `\`${name}\` is a lattice, not a value`, `sum over it: \`sum(… for i in ${name})\``);
    case "parameter": {
      const axes = axesOf(declaration.parameter);
      expectSubscripts(axes.length, name, subscripts, span);
      const [site = null, column] = mapAll(axes, (lattice, k) => toSite(subscripts[k], lattice, context));
      return numberValue({ kind: "parameter", name, site, ...(column && { column }) });
    }
    case "mode":
      return operatorValue({ kind: "mode", mode: name, site: siteOn(declaration.mode.lattice) }, span);
    case "let":
    case "observable":
      expectSubscripts(declaration.indices.length, name, subscripts, span);
      return expand(declaration, subscripts, span, context);
  }
}

function expectSubscripts(count: number, name: string, subscripts: readonly Expression[], span: Span): void {
  if (subscripts.length === count) return;
  if (count === 0) throw new Refusal(span, `\`${name}\` takes no index`, `write \`${name}\` alone`);
  const example = `write \`${name}[${Array.from({ length: count }, (_, n) => "ijklmnpq"[n]).join(", ")}]\``;
  const hint = subscripts.length > count ? `${example}; a site is one number, on any lattice` : example;
  throw new Refusal(span, `\`${name}\` needs ${count === 1 ? "one index" : `${count} indices`}`, hint);
}

/** The body was tried where it was defined, so whatever goes wrong now is due to this use, and is reported here. */
function expand(macro: Macro, subscripts: readonly Expression[], span: Span, context: Context): Value {
  const bindings = new Map(mapAll(subscripts, (index, n) => [macro.indices[n], toStatic(index, context, "an index")]));
  try {
    return relocate(elaborate(macro.body, { ...context, bindings, observables: macro.observables }), span);
  } catch (error) {
    const [first] = diagnosticsOf(error);
    throw new Refusals(first ? [{ ...first, span }] : []);
  }
}

export function toSite(expression: Expression, lattice: string, context: Context): Site {
  const site = {
    lattice,
    position: positionOf(toStatic(expression, context, "a site"), lattice, context.names.numbers),
  };
  if (context.place !== "definition") checkSite(site, expression.span, context);
  return site;
}

/** The site that an expression names, on the lattice of its indices, or else on the model's only lattice. */
export function inferSite(expression: Expression, context: Context): Site {
  const used = indicesIn(toStatic(expression, context, "a site"));
  const own = new Set(context.scope.indices.filter(({ name }) => used.has(name)).map(({ lattice }) => lattice));
  const candidates = own.size > 0 ? [...own] : context.names.numbers.lattices.map(({ name }) => name);
  if (candidates.length === 1 || (candidates.length > 1 && context.place === "definition")) {
    return toSite(expression, candidates[0], context);
  }
  throw new Refusal(expression.span, "nothing tells which lattice this site is on", "use the index of a `for` clause");
}

export function coordinate({ site, axis }: ExpressionOf<"coordinate">, context: Context): Scalar {
  const { name } = axis;
  if (name !== "x" && name !== "y" && name !== "z") {
    const hint = name.startsWith("dag") ? "the adjoint is `a'` or `dag(a)`" : "a site has `.x`, `.y` and `.z`";
    throw new Refusal(axis.span, `\`${name}\` is not a coordinate`, hint);
  }
  return { kind: "coordinate", site: inferSite(site, context), axis: name };
}

export function latticeNamed(expression: Expression, context: Context): string {
  const range = toRange(expression, context);
  if (range) return latticeOfRange(range, context);
  const lattices = context.names.numbers.lattices.map(({ name }) => name);
  const hint = lattices.length > 0 ? `use \`${lattices[0]}\`` : "declare one first: `lattice sites = chain(8)`";
  if (expression.kind !== "name")
    throw new Refusal(expression.span, "expected the name of a lattice, or a range", hint);
  const { name, span } = expression;
  const kind = context.names.declared.get(name)?.kind;
  if (lattices.includes(name)) return name;
  if (kind === "broken") throw new Refusals();
  if (kind === undefined && context.names.anywhere.has(name)) throw unknownName(expression, context);
  throw new Refusal(span, `\`${name}\` is not a lattice`, didYouMean(name, lattices) ?? hint);
}

export function unknownName({ name, span }: Name, context: Context): Refusal {
  const { names, bindings, place } = context;
  if (names.anywhere.has(name)) {
    return new Refusal(span, `\`${name}\` is used before it is declared`, "declare it on an earlier line");
  }
  if (SPIN_WORDS.test(name) && !names.observables.has(name)) return noSpins(span);
  if (name === "i" || name === "j" || name === "I") {
    const hint = `the imaginary unit is \`1i\` or \`im\`; an index needs \`for ${name} in sites\``;
    return new Refusal(span, `\`${name}\` is not bound by any \`for\``, hint);
  }
  if (names.observables.has(name)) {
    const hint = "an observable can be used in later observables, outside `<…>`; `let` names an operator";
    return new Refusal(span, `the observable \`${name}\` cannot be used here`, hint);
  }
  const observables = place === "observable" ? names.observables.keys() : [];
  const known = [...bindings.keys(), ...names.anywhere, ...observables, ...CONSTANTS.keys()];
  return new Refusal(
    span,
    `unknown name \`${name}\``,
    hintForUnknown(
      name,
      known,
      names.modes.map((mode) => mode.name),
    ),
  );
}

function hintForUnknown(name: string, known: readonly string[], modes: readonly string[]): string {
  if (/^(hbar|ħ|ℏ)$/.test(name)) return "ħ is 1: leave it out";
  if (/^(hc|HC|Hc)$/.test(name)) return "write `h.c.` with its full stops";
  const daggered = modes.find((mode) => name.startsWith(mode) && /^_?(d|dag|dagger)$/.test(name.slice(mode.length)));
  if (daggered) return `the adjoint is written \`${daggered}'\``;
  return didYouMean(name, known) ?? `declare it, as in \`param ${name} = 1\` or \`mode ${name}\``;
}
