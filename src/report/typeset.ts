/** A model's statements in LaTeX, as they were written. */
import { parse } from "../parser/parse.ts";
import { printExpression, printTest } from "../parser/print.ts";
import type { Assignment, Clause, Expression, ExpressionOf, Statement } from "../parser/syntax.ts";
import { TEX } from "../symbolic/print/tex.ts";

const RELATIONS: Readonly<Record<string, string>> = { "==": "=", "!=": "\\neq", "<=": "\\le", ">=": "\\ge" };
const LOOSE_IN_PRODUCT = ["add", "negate"];
const LOOSE_IN_POWER = [...LOOSE_IN_PRODUCT, "multiply", "power"];

const bracketed = (text: string): string => `\\left(${text}\\right)`;
const list = (items: readonly Expression[]): string => items.map(tex).join(", ");
const inside = (loose: readonly string[], node: Expression): string =>
  loose.includes(node.kind) ? bracketed(tex(node)) : tex(node);
/** Without braces, a superscript stands above the subscript. */
const base = (node: Expression): string =>
  node.kind === "name" || node.kind === "subscript" ? tex(node) : `{${inside(LOOSE_IN_POWER, node)}}`;
const upright = (text: string): string => `\\text{${text.replace(/[\\^~]/g, " ").replace(/[_%$#&{}]/g, "\\$&")}}`;

function clause(item: Clause): string {
  if (item.kind === "if")
    return `${tex(item.left)} ${RELATIONS[item.comparison] ?? item.comparison} ${tex(item.right)}`;
  if (item.kind !== "for") return upright(printTest(item));
  return `${item.indices.length === 1 ? list(item.indices) : `(${list(item.indices)})`} \\in ${upright(printExpression(item.domain))}`;
}

function call({ callee: { name }, items, clauses }: ExpressionOf<"call">): string {
  const range = `_{${clauses.map(clause).join(",\\, ")}}`;
  if (clauses.length > 0)
    return `${name === "sum" ? "\\sum" : `\\operatorname*{${upright(name)}}`}${range} ${inside(LOOSE_IN_PRODUCT, items[0])}`;
  if (name === "D") return `\\mathcal{D}\\!\\left[${list(items)}\\right]`;
  if (name === "sqrt") return `\\sqrt{${list(items)}}`;
  if (name === "at") return `${inside(LOOSE_IN_POWER, items[1])}\\!${bracketed(tex(items[0]))}`;
  return `\\operatorname{${upright(name)}}${bracketed(list(items))}`;
}

/** U/2 * x is set as a fraction followed by x. */
function product({ factors }: ExpressionOf<"multiply">): string {
  return factors.reduce((text, { sign, value }, k) => {
    if (sign === "/") return `\\frac{${text}}{${tex(value)}}`;
    const factor = inside(k === 0 ? ["add"] : LOOSE_IN_PRODUCT, value);
    return k === 0 ? factor : `${text} ${/^\{?\d/.test(factor) ? "\\cdot" : "\\,"} ${factor}`;
  }, "");
}

function tex(node: Expression): string {
  switch (node.kind) {
    case "name":
      return node.name === "im" ? "\\mathrm{i}" : TEX.symbol(node.name, null);
    case "number":
      return TEX.number(node.value) + (node.imaginary ? "\\mathrm{i}" : "");
    case "hermitianConjugate":
      return "\\text{h.c.}";
    case "subscript":
      return TEX.symbol(node.target.name, list(node.indices));
    case "call":
      return call(node);
    case "add":
      return node.terms
        .map(({ sign, value }, k) => (k === 0 ? inside(["add"], value) : ` ${sign} ${inside(LOOSE_IN_PRODUCT, value)}`))
        .join("");
    case "multiply":
      return product(node);
    case "negate":
      return `-${inside(LOOSE_IN_PRODUCT, node.operand)}`;
    case "adjoint":
      return `${base(node.operand)}^{\\dagger}`;
    case "average":
      return `\\langle ${tex(node.operand)} \\rangle`;
    case "power":
      return node.base.kind === "adjoint"
        ? `${base(node.base.operand)}^{\\dagger ${inside(LOOSE_IN_PRODUCT, node.exponent)}}`
        : `${base(node.base)}^{${tex(node.exponent)}}`;
    default:
      return upright(printExpression(node));
  }
}

function definition({ name, subscripts, value, clauses }: Assignment): string {
  const range = clauses.length > 0 ? `, \\quad ${clauses.map(clause).join(",\\, ")}` : "";
  return `${TEX.symbol(name.name, subscripts.length > 0 ? list(subscripts) : null)} &= ${tex(value)}${range}`;
}

function total(statements: readonly Statement[], kind: "hamiltonian" | "dissipator"): string[] {
  return statements.flatMap((statement) => {
    if (statement.kind !== kind) return [];
    // An h.c. reaches back only to the start of its own statement.
    const hasConjugate =
      statement.value.kind === "add" && statement.value.terms.some(({ value }) => value.kind === "hermitianConjugate");
    return [hasConjugate ? bracketed(tex(statement.value)) : tex(statement.value)];
  });
}

const continued = (terms: readonly string[]): string[] =>
  terms.map((term) => `&\\quad ${term.startsWith("-") ? "" : "+"} ${term}`);

/** The lines of an `aligned` block: the master equation, the Hamiltonian, the definitions and the observables. */
export function modelLines(text: string): string[] {
  const { statements } = parse(text);
  const [first = "0", ...rest] = total(statements, "hamiltonian");
  return [
    "\\dot\\rho &= -\\mathrm{i}[H, \\rho]",
    ...continued(total(statements, "dissipator").map((term) => `${bracketed(term)}\\rho`)),
    `H &= ${first}`,
    ...continued(rest),
    ...statements.flatMap((statement) =>
      statement.kind === "let" || statement.kind === "observe" ? statement.assignments.map(definition) : [],
    ),
  ];
}
