import type { Complex } from "../core/complex.ts";
import { UsageError } from "../core/errors.ts";
import { ONCE, type Parameter, type Scalar, type Scope } from "../core/scalar.ts";
import { operands } from "../core/traverse.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { didYouMean, oneOf } from "../diagnostics/suggest.ts";
import { decimalComma } from "../parser/explain.ts";
import { parseExpression } from "../parser/parse.ts";
import type { Assignment, Comprehension } from "../parser/syntax.ts";
import { ALWAYS_REAL } from "../symbolic/algebra/reality.ts";
import { bindClauses } from "./clauses.ts";
import type { Context, Names } from "./context.ts";
import { toStatic } from "./expression.ts";
import { latticeNamed } from "./references.ts";
import { diagnosticsOf, mapAll, Refusals } from "./reporter.ts";

type Values = Pick<Parameter, "index" | "values" | "complex"> & { readonly evaluated: readonly Complex[] };

/** Whether the value is complex for some values of the parameters, roots and logarithms aside. */
export function isComplex(scalar: Scalar, names: Names): boolean {
  switch (scalar.kind) {
    case "imaginaryUnit":
      return true;
    case "parameter": {
      const declaration = names.declared.get(scalar.name);
      return declaration?.kind === "parameter" && declaration.parameter.complex;
    }
    case "binary":
      return false;
    case "sum":
      return isComplex(scalar.body, names);
    case "call":
      return !ALWAYS_REAL.includes(scalar.name) && isComplex(scalar.argument, names);
    default:
      return scalar.kind !== "coordinate" && operands(scalar).some((part) => isComplex(part, names));
  }
}

/** One value; a list with one a site; or a formula with `for i in sites`, in square brackets or not. */
function toValues({ value, clauses }: Comprehension, lattice: string | null, outer: Context): Values {
  const { names } = outer;
  const list = lattice !== null && value.kind === "list" ? value : null;
  const items = list?.items ?? [value];
  const { scope, context } = bindClauses([...(list?.clauses ?? []), ...clauses], outer);
  if (scope !== ONCE && !(items.length === 1 && coversOnce(scope, lattice))) {
    throw new Refusal(
      value.span,
      "a parameter takes one `for` over its lattice, and no `if`",
      "write `param g[i] = 0.1 * i for i in sites`",
    );
  }
  if (list && lattice !== null && scope === ONCE && items.length !== names.numbers.siteCount(lattice)) {
    const sites = names.numbers.siteCount(lattice);
    const comma =
      items.length > sites &&
      /,\s/.test(outer.text.slice(value.span.start, value.span.end)) &&
      decimalComma(outer.text, value.span);
    const message = `this list has ${items.length} values, but \`${lattice}\` has ${sites} sites`;
    throw comma || new Refusal(value.span, message, "give one value a site");
  }
  const hint = value.kind === "list" ? undefined : "use `let` for an operator or a function of `t`";
  const values = mapAll(items, (item) => toStatic(item, context, "a parameter", hint));
  const evaluated = mapAll(values, (scalar, n) => [...names.numbers.values(scalar, scope, items[n].span)]).flat();
  const complex = evaluated.some(({ im }) => im !== 0) || values.some((scalar) => isComplex(scalar, names));
  return { index: scope.indices[0]?.name ?? null, values, complex, evaluated };
}

const coversOnce = ({ indices, conditions }: Scope, lattice: string | null): boolean =>
  indices.length === 1 && indices[0].lattice === lattice && conditions.length === 0;

/** `g[sites]`, or `g[i]` with `for i in sites`. */
function latticeOf({ subscripts, clauses, value }: Assignment, context: Context): string | null {
  if (subscripts.length === 0) return null;
  const [subscript, extra] = subscripts;
  if (extra)
    throw new Refusal(extra.span, "a parameter has at most one index", "name a function of two sites with `let`");
  const [clause] = value.kind === "list" ? [...value.clauses, ...clauses] : clauses;
  const bound = clause?.kind === "for" && subscript.kind === "name" && clause.indices[0].name === subscript.name;
  return latticeNamed(bound ? clause.domain : subscript, context);
}

/** A mistake in an override is one of usage: the file is not at fault. */
function overridden(name: string, text: string, lattice: string | null, context: Context): Values {
  try {
    return toValues({ value: parseExpression(text), clauses: [] }, lattice, { ...context, text });
  } catch (error) {
    const [first] = diagnosticsOf(error);
    if (first === undefined) throw new Refusals();
    throw new UsageError(`--set ${name}=${text}: ${first.message}${first.hint ? `; ${first.hint}` : ""}`);
  }
}

export function declareParameter(assignment: Assignment, override: string | undefined, context: Context): Parameter {
  const {
    name: { name },
    type,
  } = assignment;
  if (type && type.name !== "real" && type.name !== "complex") {
    throw new Refusal(type.span, `unknown type \`${type.name}\``, oneOf(type.name, ["real", "complex"]));
  }
  const lattice = latticeOf(assignment, context);
  // The text must stand by itself, but a list in it need not fit a lattice that other overrides have resized.
  const replacesList = override !== undefined && assignment.value.kind === "list";
  const own = replacesList ? undefined : toValues(assignment, lattice, context);
  if (type?.name === "real" && own?.complex) {
    throw new Refusal(
      assignment.value.span,
      `\`${name}\` is declared real, but its value is complex`,
      "declare it `: complex`",
    );
  }
  const { evaluated, ...used } =
    override === undefined && own ? own : overridden(name, override ?? "", lattice, context);
  const complex = used.complex || own?.complex === true || type?.name === "complex";
  const parameter = { name, lattice, ...used, complex };
  context.names.numbers.addParameter(parameter, evaluated);
  return parameter;
}

export function unknownOverride(name: string, names: Names): UsageError {
  const parameters = names.numbers.parameters.map((parameter) => parameter.name);
  const all = parameters.length > 0 ? `its parameters are ${parameters.join(", ")}` : "it has no parameters";
  const hint =
    names.declared.get(name)?.kind === "let" ? "only a `param` can be set, not a `let`" : didYouMean(name, parameters);
  return new UsageError(`--set ${name}: the model has no parameter \`${name}\`; ${hint ?? all}`);
}
