import type { Observable } from "../core/description.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import { grouped, LIMITS } from "../diagnostics/limits.ts";
import type { Span } from "../diagnostics/span.ts";
import { parse } from "../parser/parse.ts";
import type { Assignment } from "../parser/syntax.ts";
import { Expectations } from "./averages.ts";
import { bindClauses } from "./clauses.ts";
import { type Declaration, freshName, type Names, refuseReserved, topLevel } from "./context.ts";
import { asIndex, refuseParts } from "./declarations.ts";
import { toScalar } from "./expression.ts";

/** The observables of a model, and the expectations that they need. */
export class Observables {
  readonly list: Observable[] = [];
  readonly expectations: Expectations;
  private series = 0;

  constructor(private readonly names: Names) {
    this.expectations = new Expectations(names.averages);
  }

  add(assignment: Assignment, text: string): void {
    const { observables } = this.names;
    const { name, span } = assignment.name;
    refuseReserved(assignment.name);
    if (observables.has(name)) throw new Refusal(span, `there are two observables named \`${name}\``, "rename one");
    let declaration: Declaration = { kind: "broken" };
    try {
      declaration = this.read(assignment, text);
    } finally {
      observables.set(name, { order: observables.size, declaration });
    }
  }

  /** `n_a` for each mode `a`: its occupation, averaged over the sites if it has several. */
  addDefaults(): void {
    const i = freshName("i", (name) => this.names.declared.has(name));
    for (const { name: a, lattice } of this.names.modes) {
      const value = lattice === null ? `<${a}' * ${a}>` : `mean(<${a}[${i}]' * ${a}[${i}]> for ${i} in ${lattice})`;
      const text = `observe n_${a} = ${value}`;
      const [statement] = parse(text).statements;
      if (statement.kind === "observe") this.read(statement.assignments[0], text);
    }
  }

  private read(assignment: Assignment, text: string): Declaration {
    const { name, subscripts, clauses, value } = assignment;
    refuseParts(assignment, "type");
    const indices = subscripts.map((subscript) => asIndex(subscript).name);
    const bound = clauses.flatMap((clause) => (clause.kind === "for" ? clause.indices.map((index) => index.name) : []));
    if (indices.join() !== bound.join()) {
      const hint =
        bound.length > 0
          ? `write \`${name.name}[${bound.join(", ")}]\`, or put the clauses inside \`sum(…)\` or \`mean(…)\``
          : `add \`for ${indices[0]} in sites\``;
      throw new Refusal(name.span, "an observable's indices must be those of its `for` clauses, in their order", hint);
    }
    const { scope, context } = bindClauses(clauses, topLevel(this.names, text, "observable"));
    const scalar = toScalar(value, context, "an observable", "put the operator in angle brackets, as in `<a' * a>`");
    this.count(this.names.numbers.rows(scope, name.span).count, name.span);
    const known = this.expectations.list.length;
    this.list.push({ name: name.name, free: scope, value: this.expectations.adopt(scalar) });
    for (const { free } of this.expectations.list.slice(known))
      this.count(this.names.numbers.rows(free, name.span).count, name.span);
    return { kind: "observable", indices, body: value, observables: context.observables };
  }

  private count(rows: number, span: Span): void {
    this.series += rows;
    if (this.series <= LIMITS.series) return;
    const message = `the observables and their averages have more series than the limit of ${grouped(LIMITS.series)}`;
    throw new Refusal(span, message, "observe a `mean`, or fewer sites");
  }
}
