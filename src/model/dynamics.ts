import { ONCE } from "../core/scalar.ts";
import type { Expression, Statement } from "../parser/syntax.ts";
import type { Dissipator, Liouvillian } from "../symbolic/operator.ts";
import { asDissipators, asTerms } from "./arithmetic.ts";
import { checkCoefficients, checkFinite } from "./checks/finite.ts";
import { checkHermitian } from "./checks/hermitian.ts";
import { checkRates } from "./checks/rates.ts";
import { checkSize } from "./checks/size.ts";
import type { Context } from "./context.ts";
import { written } from "./expression.ts";
import { mapAll, type Reporter } from "./reporter.ts";
import type { WrittenTerm } from "./values.ts";

function hamiltonianTerms(expression: Expression, context: Context): readonly WrittenTerm[] {
  const terms = asTerms(written(expression, context));
  mapAll(terms, ({ operator, span }) => {
    checkSize(operator, span);
    checkCoefficients(operator, ONCE, span, context.names.numbers);
  });
  return terms;
}

function dissipatorTerms(expression: Expression, context: Context): readonly Dissipator[] {
  const { numbers } = context.names;
  const terms = asDissipators(written(expression, context));
  mapAll(terms, ({ scope, rate, left, right, span }) => {
    checkFinite({ scope, value: rate }, span, numbers);
    for (const jump of new Set([left, right])) checkCoefficients(jump, scope, span, numbers);
  });
  return terms;
}

/** The Hamiltonian and the dissipators. Each is checked as a whole only if all its statements could be read. */
export function readDynamics(
  statements: readonly Statement[],
  context: Context,
  reporter: Reporter,
): Pick<Liouvillian, "hamiltonian" | "dissipators"> {
  const gather = <Terms>(
    kind: "hamiltonian" | "dissipator",
    read: (expression: Expression, context: Context) => Terms,
  ) => {
    const all: Terms[] = [];
    const outcomes = statements.map((statement) => {
      if (statement.kind === "unreadable") return statement.keyword !== kind;
      return statement.kind !== kind || reporter.attempt(() => all.push(read(statement.value, context)));
    });
    return outcomes.every(Boolean) ? all : [];
  };
  const hamiltonian = gather("hamiltonian", hamiltonianTerms);
  const dissipators = gather("dissipator", dissipatorTerms).flat();
  reporter.attempt(() => checkHermitian(hamiltonian, context.text, context.names.numbers));
  reporter.attempt(() => checkRates(dissipators, context.text, context.names.numbers));
  return { hamiltonian: hamiltonian.flat(), dissipators };
}
