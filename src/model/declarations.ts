import { DEFAULT_SEED, type ModelSource } from "../core/description.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import type { Assignment, Expression, Name, Statement } from "../parser/syntax.ts";
import { canonicalName } from "../parser/tokens.ts";
import { type Bound, bindIndex } from "./clauses.ts";
import { type Context, type Declaration, type Macro, Names, refuseReserved, topLevel } from "./context.ts";
import { elaborate } from "./expression.ts";
import { declareLattice } from "./lattices.ts";
import { declareParameter, unknownOverride } from "./parameters.ts";
import { latticeNamed } from "./references.ts";
import type { Reporter } from "./reporter.ts";

type Part = "subscripts" | "type" | "clauses";

/** The grammar lets every assignment have all parts; each statement refuses those that mean nothing in it. */
export function refuseParts({ name, subscripts, type, clauses, value }: Assignment, ...parts: Part[]): void {
  if (parts.includes("subscripts") && subscripts.length > 0) {
    throw new Refusal(subscripts[0].span, `\`${name.name}\` takes no index here`, "remove it");
  }
  if (parts.includes("type") && type) throw new Refusal(type.span, "only a `param` has a type", "remove it");
  if (parts.includes("clauses") && clauses.length > 0) {
    throw new Refusal(
      value.span,
      "no `for` or `if` can follow this",
      "to add up over sites, write `sum(… for i in sites)`",
    );
  }
}

export function asIndex(subscript: Expression): Name {
  if (subscript.kind === "name") return subscript;
  throw new Refusal(subscript.span, "expected the name of an index", "write `n[i]`");
}

function toLet(assignment: Assignment, outer: Context): Macro {
  refuseParts(assignment, "type");
  const indices = assignment.subscripts.map(asIndex);
  // `let n[i] = … for i in sites` says nothing that its uses do not.
  const redundant = assignment.clauses.every(
    (clause) =>
      clause.kind === "for" &&
      (clause.domain.kind !== "call" || clause.domain.callee.name === "range") &&
      ["name", "range", "call"].includes(clause.domain.kind) &&
      indices.some(({ name }) => name === clause.indices[0].name),
  );
  if (!redundant) refuseParts(assignment, "clauses");
  const lattice = outer.names.numbers.lattices[0]?.name ?? "";
  const start: Bound = { scope: outer.scope, context: { ...outer, place: "definition" } };
  elaborate(assignment.value, indices.reduce((bound, index) => bindIndex(index, lattice, bound), start).context);
  return { kind: "let", indices: indices.map(({ name }) => name), body: assignment.value, observables: 0 };
}

interface Declarer {
  readonly name: Name;
  readonly read: (context: Context) => Declaration;
}

function declarersOf(statement: Statement, overrides: ReadonlyMap<string, string>): Declarer[] {
  const each = (assignments: readonly Assignment[], read: (assignment: Assignment, context: Context) => Declaration) =>
    assignments.map((assignment) => ({ name: assignment.name, read: (context: Context) => read(assignment, context) }));
  switch (statement.kind) {
    case "param":
      return each(statement.assignments, (assignment, context) => {
        const parameter = declareParameter(assignment, overrides.get(assignment.name.name), context);
        return { kind: "parameter", parameter };
      });
    case "lattice":
      return each(statement.assignments, (assignment, context) => {
        refuseParts(assignment, "subscripts", "type", "clauses");
        declareLattice(assignment.name.name, assignment.value, context);
        return { kind: "lattice" };
      });
    case "let":
      return each(statement.assignments, toLet);
    case "mode":
      return statement.modes.map(({ name, subscripts }) => ({
        name,
        read: (context) => toMode(name, subscripts, context),
      }));
    default:
      return [];
  }
}

function toMode({ name }: Name, [subscript, extra]: readonly Expression[], context: Context): Declaration {
  if (extra) throw new Refusal(extra.span, "a mode lives on one lattice", "write `mode a[sites]`");
  const mode = { name, lattice: subscript ? latticeNamed(subscript, context) : null };
  context.names.modes.push(mode);
  return { kind: "mode", mode };
}

function declare({ name, read }: Declarer, context: Context): void {
  const { declared } = context.names;
  refuseReserved(name);
  if (declared.has(name.name))
    throw new Refusal(name.span, `\`${name.name}\` is declared twice`, "rename one, or remove it");
  let declaration: Declaration = { kind: "broken" };
  try {
    if (declared.size < LIMITS.declarations) declaration = read(context);
    else if (declared.size === LIMITS.declarations) {
      throw new Refusal(
        name.span,
        `the model declares more names than the limit of ${grouped(LIMITS.declarations)}`,
        "use a lattice",
      );
    }
  } finally {
    declared.set(name.name, declaration);
  }
}

/** Reads `param`, `lattice`, `mode` and `let`, in order. The other statements may stand anywhere among them. */
export function readDeclarations(statements: readonly Statement[], source: ModelSource, reporter: Reporter): Names {
  const names = new Names(source.realisation ?? { seed: DEFAULT_SEED, number: 1 }, source.data);
  const overrides = new Map(
    Object.entries(source.overrides ?? {}).map(([name, value]) => [canonicalName(name), String(value)]),
  );
  const declarers = statements.map((statement) => declarersOf(statement, overrides));
  for (const { name } of declarers.flat()) names.anywhere.add(name.name);
  for (const [n, statement] of statements.entries()) {
    for (const declarer of declarers[n]) reporter.attempt(() => declare(declarer, topLevel(names, source.text)));
    if (statement.kind === "unreadable" && [null, "param", "lattice", "mode", "let"].includes(statement.keyword)) {
      for (const name of statement.names) if (!names.anywhere.has(name)) names.declared.set(name, { kind: "broken" });
    }
  }
  const unknown = [...overrides.keys()].find((name) => names.declared.get(name)?.kind !== "parameter");
  if (unknown !== undefined && reporter.diagnostics.length === 0) throw unknownOverride(unknown, names);
  return names;
}
