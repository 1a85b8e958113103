import type { Assignment, Clause, Comprehension, Expression, Items, Statement, Test } from "./syntax.ts";

/** How tightly each kind binds; the kinds not listed are atoms. */
const LEVELS: Partial<Record<Expression["kind"], number>> = { range: -1, add: 0, multiply: 1, negate: 2, power: 3 };
const [PRODUCT, SIGNED, ATOM] = [1, 2, 4];

const bracketed = (expression: Expression): string => `(${printExpression(expression)})`;

const atLeast = (level: number, expression: Expression): string =>
  (LEVELS[expression.kind] ?? ATOM) < level ? bracketed(expression) : printExpression(expression);

const list = (items: readonly Expression[]): string => items.map(printExpression).join(", ");

export function printTest(test: Test): string {
  const part = (inner: Test): string => ("tests" in inner ? `(${printTest(inner)})` : printTest(inner));
  if (test.kind === "if") return `${printExpression(test.left)} ${test.comparison} ${printExpression(test.right)}`;
  return test.kind === "not" ? `not (${printTest(test.test)})` : test.tests.map(part).join(` ${test.kind} `);
}

function printClause(clause: Clause): string {
  if (clause.kind !== "for") return ` if ${printTest(clause)}`;
  const indices = clause.indices.length === 1 ? list(clause.indices) : `(${list(clause.indices)})`;
  return ` for ${indices} in ${printExpression(clause.domain)}`;
}

const printItems = ({ items, clauses }: Items): string => list(items) + clauses.map(printClause).join("");

/** Text that parses to the same tree, with only the brackets that it needs. */
export function printExpression(expression: Expression): string {
  switch (expression.kind) {
    case "name":
      return expression.name;
    case "number":
      return `${expression.value}${expression.imaginary ? "i" : ""}`;
    case "text":
      return expression.value.includes('"') ? `“${expression.value}”` : `"${expression.value}"`;
    case "hermitianConjugate":
      return "h.c.";
    case "subscript":
      return `${expression.target.name}[${list(expression.indices)}]`;
    case "coordinate": {
      // Without brackets, the dot of `2.x` would belong to the number.
      const { site, axis } = expression;
      return `${site.kind === "number" ? bracketed(site) : atLeast(ATOM, site)}.${axis.name}`;
    }
    case "call":
      return `${expression.callee.name}(${printItems(expression)})`;
    case "list":
      return `[${printItems(expression)}]`;
    case "range":
      return `${printExpression(expression.first)} .. ${printExpression(expression.last)}`;
    case "tuple":
      return `(${list(expression.items)})`;
    case "add":
      return expression.terms
        .map(({ sign, value }, n) => (n > 0 ? ` ${sign} ` : "") + atLeast(PRODUCT, value))
        .join("");
    case "multiply":
      return expression.factors
        .map(({ sign, value }, n) => (n > 0 ? ` ${sign} ` : "") + atLeast(SIGNED, value))
        .join("");
    case "negate":
      return `-${atLeast(SIGNED, expression.operand)}`;
    case "adjoint":
      return `${atLeast(ATOM, expression.operand)}'`;
    case "average":
      return `<${printExpression(expression.operand)}>`;
    case "power":
      return `${atLeast(ATOM, expression.base)}^${atLeast(SIGNED, expression.exponent)}`;
  }
}

const printComprehension = ({ value, clauses }: Comprehension): string => printItems({ items: [value], clauses });

const printTarget = ({ name, subscripts }: Pick<Assignment, "name" | "subscripts">): string =>
  subscripts.length > 0 ? `${name.name}[${list(subscripts)}]` : name.name;

const printAssignment = (assignment: Assignment): string =>
  `${printTarget(assignment)}${assignment.type ? `: ${assignment.type.name}` : ""} = ${printComprehension(assignment)}`;

function printStatement(statement: Statement): string {
  switch (statement.kind) {
    case "unreadable":
      return "# a statement with a syntax error";
    case "mode":
      return `mode ${statement.modes.map(printTarget).join(", ")}`;
    case "hamiltonian":
    case "dissipator":
      return `${statement.kind} ${printExpression(statement.value)}`;
    case "channels":
      return `channels ${statement.channels.map(printComprehension).join(", ")}`;
    default:
      return `${statement.kind} ${statement.assignments.map(printAssignment).join(", ")}`;
  }
}

/** The syntax tree as a model file: one statement a line, in plain spelling, with no comments. */
export const printStatements = (statements: readonly Statement[]): string =>
  statements.map((statement) => `${printStatement(statement)}\n`).join("");
