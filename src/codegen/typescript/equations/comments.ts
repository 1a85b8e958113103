/** The formula above each function of equations.ts, spelled as in a paper. */
import { fill } from "../../../core/lines.ts";
import type { Polynomial } from "../../../core/polynomial.ts";
import type { Scalar, Scope } from "../../../core/scalar.ts";
import { operands } from "../../../core/traverse.ts";
import type { Model } from "../../../model/model.ts";
import { namesInUse } from "../../../symbolic/derive.ts";
import { GREEK } from "../../../symbolic/print/greek.ts";
import type { Notation } from "../../../symbolic/print/notation.ts";
import { PLAIN } from "../../../symbolic/print/plain.ts";
import { type PrintedEquation, Printer } from "../../../symbolic/print/printer.ts";
import { joinSigned } from "../../../symbolic/print/scalars.ts";
import { isAllSites } from "../../lowering/builder.ts";
import { INCREMENTS } from "./names.ts";

const WIDTH = 112;

const raised = (base: string, exponent: string): string =>
  /^\d+$/.test(exponent)
    ? base + exponent.replace(/\d/g, (digit) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[Number(digit)])
    : PLAIN.power(base, exponent);

/** gamma_a becomes γ_a, unless that could be taken for something else. */
function inGreek(name: string, taken: readonly string[]): string {
  const [stem] = name.split(/[_\d]/);
  const letter = [...GREEK].find(([, spelled]) => spelled === stem)?.[0];
  const greek = letter + name.slice(stem.length);
  return letter === undefined || "αβπΣ".includes(letter) || taken.includes(greek) ? name : greek;
}

/** Whether an index stands in it as a number, where the imaginary unit could be taken for it. */
const hasBareIndex = (scalar: Scalar): boolean =>
  scalar.kind === "index" ||
  (scalar.kind !== "parameter" && (scalar.kind === "sum" ? [scalar.body] : operands(scalar)).some(hasBareIndex));

/** A printer for an equation that holds these polynomials. */
export function formulaPrinter(model: Model, namesModes: boolean, polynomials: readonly Polynomial[]): Printer {
  const taken = namesInUse(model);
  const isAmbiguous = taken.includes("i") || polynomials.flat().some(({ coefficient }) => hasBareIndex(coefficient));
  const notation: Notation = {
    ...PLAIN,
    imaginaryUnit: isAmbiguous ? PLAIN.imaginaryUnit : "i",
    pi: "π",
    times: " ",
    symbol: (name, site) => PLAIN.symbol(inGreek(name, taken), site),
    power: raised,
    call: (name, argument) =>
      name !== "sqrt" ? PLAIN.call(name, argument) : /^\d+$/.test(argument) ? `√${argument}` : `√(${argument})`,
    sum: (summation, body) => `Σ(${body} ${PLAIN.forEach(summation)})`,
    operator(mode, site, adjoint, exponent) {
      const letter = PLAIN.symbol(adjoint ? `${mode}†` : mode, site);
      return exponent === 1 ? letter : raised(letter, String(exponent));
    },
    average: (operator) => `⟨${operator}⟩`,
    wiener: (number, row) => PLAIN.symbol(INCREMENTS[number], row.length > 0 ? row.join(", ") : null),
  };
  return new Printer(notation, { taken, namesModes });
}

const WORD = String.raw`[\p{L}\p{N}_.]+(?:\[\w+\])?`;
/** Before a variable it gets brackets, lest the variable seem to stand below the line. */
const FRACTION = new RegExp(`(?<=(?:^|[ (])-?)${WORD}/${WORD}(?= [αβδ⟨Σ])`, "gu");

const polished = (line: string): string => line.replace(FRACTION, "($&)").replaceAll("-", "−");

/** Broken before a sign where it is too long. That it holds on every site goes without saying. */
export function formulaLines({ left, right, rows }: PrintedEquation, relation: string, free: Scope): string[] {
  const rest = right.slice(1).map(({ negative, text }) => `${negative ? "-" : "+"} ${text}`);
  const range = rows && !isAllSites(free) ? [`  ${rows}`] : [];
  const words = [`${left} ${relation} ${joinSigned(right.slice(0, 1))}`, ...rest, ...range].map(polished);
  return fill(words, WIDTH).map((line, k) => (k > 0 ? `    ${line.trimStart()}` : line));
}
