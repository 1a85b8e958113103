import { UsageError } from "../core/errors.ts";
import { ONCE, type Parameter, type Scalar, type Scope } from "../core/scalar.ts";
import { operands } from "../core/traverse.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import { didYouMean, oneOf } from "../diagnostics/suggest.ts";
import { decimalComma } from "../parser/explain.ts";
import { parseExpression } from "../parser/parse.ts";
import type { Assignment, Clause, Comprehension, Expression, ExpressionOf } from "../parser/syntax.ts";
import { ALWAYS_REAL } from "../symbolic/algebra/reality.ts";
import { bindClauses } from "./clauses.ts";
import type { Context, Names } from "./context.ts";
import { loadValues } from "./data.ts";
import { type Draws, drawValues } from "./disorder.ts";
import { toStatic } from "./expression.ts";
import { latticeNamed } from "./references.ts";
import { diagnosticsOf, mapAll, Refusals } from "./reporter.ts";
import { indexNames } from "./trees.ts";
import { literal } from "./values.ts";

type Values = Pick<Parameter, "values" | "complex"> & { readonly indices: readonly string[]; readonly isDrawn?: true };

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
    case "interpolation":
      return false;
    case "sum":
      return isComplex(scalar.body, names);
    case "call":
      return !ALWAYS_REAL.includes(scalar.name) && isComplex(scalar.argument, names);
    default:
      return scalar.kind !== "coordinate" && operands(scalar).some((part) => isComplex(part, names));
  }
}

const isLoad = (value: Expression): value is ExpressionOf<"call"> =>
  value.kind === "call" && value.callee.name === "load";

/** The clauses of a formula, inside its square brackets or after them. */
const clausesOf = ({ value, clauses }: Comprehension): Clause[] => [
  ...(value.kind === "list" ? value.clauses : []),
  ...clauses,
];

/** The entries of a list, or of a list of rows. */
function listed(list: Expression, [lattice, ...inner]: readonly string[], context: Context): Expression[] {
  if (lattice === undefined) return [list];
  const { span } = list;
  if (list.kind !== "list" || list.clauses.length > 0)
    throw new Refusal(span, "expected a row of the matrix", "write `[[0, 1], [1, 0]]`");
  const sites = context.names.numbers.siteCount(lattice);
  if (list.items.length === sites) return mapAll(list.items, (item) => listed(item, inner, context)).flat();
  const comma =
    list.items.length > sites &&
    /,\s/.test(context.text.slice(span.start, span.end)) &&
    decimalComma(context.text, span);
  const what = inner.length > 0 ? "row" : "value";
  throw (
    comma ||
    new Refusal(
      span,
      `this list has ${list.items.length} ${what}s, but \`${lattice}\` has ${sites} sites`,
      `give one ${what} a site`,
    )
  );
}

/** One value; a list or a file with one a site; or a formula with `for i in sites`, in square brackets or not. */
function toValues(name: string, { value, clauses }: Comprehension, axes: readonly string[], outer: Context): Values {
  const { names } = outer;
  if (isLoad(value) && axes.length > 0 && clauses.length === 0) {
    const sizes = axes.map((axis) => names.numbers.siteCount(axis));
    return { indices: [], values: loadValues(value, sizes, outer).map(literal), complex: false };
  }
  const list = axes.length > 0 && value.kind === "list" ? value : null;
  const { scope, context } = bindClauses(list ? clausesOf({ value, clauses }) : clauses, outer);
  const items = list && scope === ONCE ? listed(list, axes, outer) : (list?.items ?? [value]);
  if (scope !== ONCE && !(items.length === 1 && coversOnce(scope, axes))) {
    throw new Refusal(
      value.span,
      "a parameter takes one `for` over its lattice, and no `if`",
      axes.length > 1
        ? "write `param J[i, j] = i * j for i in sites for j in sites`"
        : "write `param g[i] = 0.1 * i for i in sites`",
    );
  }
  const hint = value.kind === "list" ? undefined : "use `let` for an operator or a function of `t`";
  const draws: Draws = { list: [], indices: scope.indices.length };
  const values = mapAll(items, (item) => toStatic(item, { ...context, draws }, "a parameter", hint));
  if (draws.list.length > 0) {
    const drawn = drawValues(name, values, axes, value.span, { ...context, draws });
    return {
      indices: [],
      values: drawn,
      complex: [...values, ...drawn].some((scalar) => isComplex(scalar, names)),
      isDrawn: true,
    };
  }
  const evaluated = mapAll(values, (scalar, n) => [...names.numbers.values(scalar, scope, items[n].span)]).flat();
  const complex = evaluated.some(({ im }) => im !== 0) || values.some((scalar) => isComplex(scalar, names));
  return { indices: indexNames(scope), values, complex };
}

const coversOnce = ({ indices, conditions }: Scope, axes: readonly string[]): boolean =>
  indices.map(({ lattice }) => lattice).join() === axes.join() && conditions.length === 0;

/** `g[sites]`, or `g[i]` with `for i in sites`; and likewise with two indices. */
function axesIn(assignment: Assignment, context: Context): string[] {
  const { subscripts, name } = assignment;
  if (subscripts.length > 2)
    throw new Refusal(
      subscripts[2].span,
      "a parameter has at most two indices",
      "name a function of more sites with `let`",
    );
  const axes = subscripts.map((subscript, k) => {
    const clause = clausesOf(assignment).at(k);
    const bound = clause?.kind === "for" && subscript.kind === "name" && clause.indices[0].name === subscript.name;
    return latticeNamed(bound ? clause.domain : subscript, context);
  });
  if (axes.reduce((count, axis) => count * context.names.numbers.siteCount(axis), 1) <= LIMITS.sites) return axes;
  throw new Refusal(
    name.span,
    `this matrix has more entries than the limit of ${grouped(LIMITS.sites)}`,
    "name a function of two sites with `let`",
  );
}

/** A mistake in an override is one of usage: the file is not at fault. */
function overridden(name: string, text: string, axes: readonly string[], context: Context): Values {
  try {
    return toValues(name, { value: parseExpression(text), clauses: [] }, axes, { ...context, text });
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
  const axes = axesIn(assignment, context);
  // The text must stand by itself, but a list in it need not fit a lattice that other overrides have resized.
  const replacesList = override !== undefined && (assignment.value.kind === "list" || isLoad(assignment.value));
  const own = replacesList ? undefined : toValues(name, assignment, axes, context);
  if (type?.name === "real" && own?.complex) {
    throw new Refusal(
      assignment.value.span,
      `\`${name}\` is declared real, but its value is complex`,
      "declare it `: complex`",
    );
  }
  const { indices, values, ...used } =
    override === undefined && own ? own : overridden(name, override ?? "", axes, context);
  const complex = used.complex || own?.complex === true || type?.name === "complex";
  const columns = axes.length > 1 && { lattice: axes[1], index: indices.at(1) ?? null };
  const parameter = {
    name,
    lattice: axes.at(0) ?? null,
    index: indices.at(0) ?? null,
    values,
    complex,
    ...(columns && { columns }),
  };
  if (used.isDrawn) context.names.hasDisorder = true;
  context.names.numbers.addParameter(parameter);
  return parameter;
}

export function unknownOverride(name: string, names: Names): UsageError {
  const parameters = names.numbers.parameters.map((parameter) => parameter.name);
  const all = parameters.length > 0 ? `its parameters are ${parameters.join(", ")}` : "it has no parameters";
  const hint =
    names.declared.get(name)?.kind === "let" ? "only a `param` can be set, not a `let`" : didYouMean(name, parameters);
  return new UsageError(`--set ${name}: the model has no parameter \`${name}\`; ${hint ?? all}`);
}
