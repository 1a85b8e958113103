import {
  type Comparison,
  type Condition,
  joinScopes,
  ONCE,
  type Scalar,
  type Scope,
  type Site,
} from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { LIMITS } from "../diagnostics/limits.ts";
import type { Clause, Name, Test } from "../parser/syntax.ts";
import { type Context, freshName, refuseReserved } from "./context.ts";
import { toStatic } from "./expression.ts";
import { labelOf, latticeOfRange, toRange } from "./ranges.ts";
import { inferSite, latticeNamed } from "./references.ts";
import { indexScalar, literal } from "./values.ts";

/** Some clauses as a scope, and the context of what they govern. */
export interface Bound {
  readonly scope: Scope;
  readonly context: Context;
}

export function bindClauses(clauses: readonly Clause[], outer: Context): Bound {
  let bound: Bound = { scope: ONCE, context: outer };
  for (const clause of clauses) bound = clause.kind === "for" ? bindFor(clause, bound) : bindTest(clause, bound);
  const last = clauses.findLast((clause) => clause.kind === "for");
  if (last && outer.place !== "definition")
    outer.names.numbers.checkRows(bound.context.scope, last.domain.span, LIMITS.rows);
  return bound;
}

const extend = ({ scope, context }: Bound, more: Scope, bindings = context.bindings): Bound => ({
  scope: joinScopes(scope, more),
  context: { ...context, bindings, scope: joinScopes(context.scope, more) },
});

const given = (bound: Bound, condition: Condition): Bound => extend(bound, { indices: [], conditions: [condition] });

/** An index that a `let` brings along is renamed if its name is in use where the `let` is written out. */
export function bindIndex(index: Name, lattice: string, bound: Bound): Bound {
  const { bindings, scope, names } = bound.context;
  refuseReserved(index);
  if (bindings.has(index.name)) {
    throw new Refusal(index.span, `the index \`${index.name}\` is bound twice`, "give this one another name");
  }
  if (scope.indices.length === LIMITS.indices) {
    throw new Refusal(index.span, `sums are nested past the limit of ${LIMITS.indices} indices`);
  }
  const name = freshName(index.name, (free) => names.declared.has(free) || scope.indices.some((i) => i.name === free));
  const more = { indices: [{ name, lattice }], conditions: [] };
  return extend(bound, more, new Map(bindings).set(index.name, labelOf(indexScalar(name), lattice, names.numbers)));
}

function lastSite({ scope }: Bound): Site {
  const { name, lattice } = scope.indices[scope.indices.length - 1];
  return { lattice, position: indexScalar(name) };
}

function bindFor({ indices, domain }: Clause & { kind: "for" }, outer: Bound): Bound {
  const over = domain.kind === "call" && domain.items.length === 1 && domain.clauses.length === 0 ? domain : null;
  const bonds = over?.callee.name === "bonds";
  if (indices.length !== (bonds ? 2 : 1)) {
    const message = bonds ? "a bond is a pair of sites" : "only bonds take more than one index";
    throw new Refusal(indices[0].span, message, "write `for i in sites` or `for (i, j) in bonds(sites)`");
  }
  if (over && bonds) {
    const lattice = latticeNamed(over.items[0], outer.context);
    const first = bindIndex(indices[0], lattice, outer);
    const both = bindIndex(indices[1], lattice, first);
    return given(both, { kind: "bond", left: lastSite(first), right: lastSite(both) });
  }
  if (over && /^neighbou?rs$/.test(over.callee.name)) {
    const left = inferSite(over.items[0], outer.context);
    const bound = bindIndex(indices[0], left.lattice, outer);
    return given(bound, { kind: "neighbours", left, right: lastSite(bound) });
  }
  const range = toRange(domain, outer.context);
  if (range && range.count > 0) return bindIndex(indices[0], latticeOfRange(range, outer.context), outer);
  if (range) {
    // No lattice is empty, so the index gets one site, and a condition that fails.
    const single = latticeOfRange({ ...range, size: literal(1), count: 1 }, outer.context);
    return given(bindIndex(indices[0], single, outer), {
      kind: "compare",
      comparison: ">",
      left: range.size,
      right: literal(0),
    });
  }
  if (domain.kind !== "name") {
    const hint =
      "an index runs over a lattice, `A..B`, `range(N)`, `bonds(sites)` or `neighbours(i)`; narrow it with `if`";
    throw new Refusal(domain.span, "an index cannot run over this", hint);
  }
  return bindIndex(indices[0], latticeNamed(domain, outer.context), outer);
}

const OPPOSITES: Readonly<Record<Comparison, Comparison>> = {
  "==": "!=",
  "!=": "==",
  "<": ">=",
  "<=": ">",
  ">": "<=",
  ">=": "<",
};

/** By De Morgan's laws. */
function opposite(test: Test): Test {
  if (test.kind === "if") return { ...test, comparison: OPPOSITES[test.comparison] };
  return test.kind === "not" ? test.test : { kind: test.kind === "or" ? "and" : "or", tests: test.tests.map(opposite) };
}

/** An `or` counts the alternatives that hold. */
function bindTest(test: Test, bound: Bound): Bound {
  if (test.kind === "if") return bindIf(test, bound);
  if (test.kind === "not") return bindTest(opposite(test.test), bound);
  if (test.kind === "and") return test.tests.reduce((narrowed, each) => bindTest(each, narrowed), bound);
  const terms = test.tests.map(
    (each): Scalar => ({ kind: "sum", scope: bindTest(each, { ...bound, scope: ONCE }).scope, body: literal(1) }),
  );
  return given(bound, { kind: "compare", comparison: ">", left: { kind: "add", terms }, right: literal(0) });
}

function bindIf(clause: Clause & { kind: "if" }, bound: Bound): Bound {
  const { comparison } = clause;
  const { context } = bound;
  const hint = "to switch a term on in time, multiply it by `step(t - T)`";
  const [left, right] = [clause.left, clause.right].map((side) => toStatic(side, context, "a condition", hint));
  const latticeOf = (scalar: Scalar) =>
    context.scope.indices.find(({ name }) => scalar.kind === "index" && scalar.name === name)?.lattice;
  const lattice = latticeOf(left);
  if (lattice === undefined || lattice !== latticeOf(right) || (comparison !== "==" && comparison !== "!=")) {
    return given(bound, { kind: "compare", comparison, left, right });
  }
  const kind = comparison === "==" ? "sameSite" : "differentSites";
  return given(bound, { kind, left: { lattice, position: left }, right: { lattice, position: right } });
}
