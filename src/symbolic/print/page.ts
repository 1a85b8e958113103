/** The output of `lindc derive` for people: plain text, or LaTeX to paste into a document that loads amsmath. */
import { fill } from "../../core/lines.ts";
import type { Derivation } from "../derivation.ts";
import type { NoisePair } from "../equations.ts";
import type { Notation } from "./notation.ts";
import { PLAIN } from "./plain.ts";
import { type PrintedEquation, Printer, type Section } from "./printer.ts";
import { joinSigned } from "./scalars.ts";
import { TEX } from "./tex.ts";
import { WIGNER_CONVENTION, wignerSections } from "./wigner.ts";

const TEXT_WIDTH = 110;
/** In characters of LaTeX source; about the width of a page. */
const TEX_WIDTH = 230;

/** Twelve digits hide the rounding of sums such as 0.1 + 0.2. */
const rounding = (notation: Notation): Notation => ({
  ...notation,
  number: (value) => notation.number(Number(value.toPrecision(12))),
});

function noiseEquations(printer: Printer, noise: readonly NoisePair[]): PrintedEquation[] {
  let next = 1;
  return noise.flatMap((pair) => {
    const first = next;
    next += pair.kicks.some(({ mix: [, second] }) => second.re !== 0 || second.im !== 0) ? 2 : 1;
    return printer.noise(pair, first);
  });
}

function sections(
  { naming, time, phaseSpace, wigner, stratonovich, moments }: Derivation,
  notation: Notation,
): Section[] {
  const printer = new Printer(time === null ? notation : rounding(notation), naming);
  const section = <T>(title: string, entries: readonly T[], print: (this: Printer, entry: T) => PrintedEquation) => ({
    title,
    adds: false,
    equations: entries.map(print, printer),
  });
  const exact = section("Exact moment equations", moments, printer.moment);
  if (!phaseSpace) return [exact];
  const { drift, diffusion, noise } = phaseSpace;
  return [
    section("Drift (Itô)", drift, printer.drift),
    ...(stratonovich ? [section("Drift (Stratonovich)", stratonovich, printer.drift)] : []),
    section("Diffusion (symmetric; lines for one entry add up)", diffusion, printer.diffusion),
    ...(wigner
      ? wignerSections(printer, wigner)
      : [
          {
            title: "Noise (independent real Wiener increments)",
            adds: true,
            equations: noiseEquations(printer, noise),
          },
        ]),
    exact,
  ];
}

/** The right side, broken before a sign wherever a line would be wider than `width`. */
function wrap({ right }: PrintedEquation, width: number): string[] {
  const rest = right.slice(1).map(({ negative, text }) => `${negative ? "-" : "+"} ${text}`);
  return fill([joinSigned(right.slice(0, 1)), ...rest], width);
}

function preface({ obstruction, wigner, time, shifted }: Derivation, positiveP: string): string[] {
  const convention = wigner ? WIGNER_CONVENTION : [positiveP];
  return [
    ...(obstruction === null ? convention : [`There are no positive-P equations: ${obstruction}.`]),
    ...shifted.map(({ name, first }) => `Sites count from 0 here: site 0 of ${name} is the model's ${first}.`),
    ...(time === null ? [] : [`Coefficients are those at t = ${time}.`]),
  ];
}

export function printText(derivation: Derivation): string {
  const convention =
    "Positive-P equations in Itô form: dx = A dt + B dW, with D = B Bᵀ. α stands for a mode and β for its adjoint.";
  const blocks = sections(derivation, PLAIN).map(({ title, adds, equations }) => {
    const lines = equations.map((equation) => {
      const start = `  ${equation.left} ${adds ? "+=" : "="} `;
      const indent = Math.min(start.length, TEXT_WIDTH / 2);
      return `${start}${wrap(equation, TEXT_WIDTH - indent).join(`\n${" ".repeat(indent)}`)}   ${equation.rows}`.trimEnd();
    });
    return [title, ...(lines.length > 0 ? lines : ["  none"])].join("\n");
  });
  return [preface(derivation, convention).join("\n"), ...blocks].join("\n\n");
}

export function printLatex(derivation: Derivation): string {
  const convention = "Positive-P equations in Itô form: dx = A dt + B dW, with D = B B^T.";
  const blocks = sections(derivation, TEX).map(({ title, adds, equations }) => {
    if (equations.length === 0) return `% ${title}: none`;
    const lines = equations.map((equation) => {
      const right = wrap(equation, TEX_WIDTH).join(" \\nonumber \\\\\n    &\\quad ");
      return `  ${equation.left} &${adds ? "\\mathrel{{+}{=}}" : "="} ${right} ${equation.rows}`.trimEnd();
    });
    return `% ${title}\n\\begin{align}\n${lines.join(" \\\\\n")}\n\\end{align}`;
  });
  return [...preface(derivation, convention).map((line) => `% ${line}`), ...blocks].join("\n");
}
