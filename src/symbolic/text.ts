/** Equations as plain text, one to a line, for comments and messages. */
import type { Polynomial } from "../core/polynomial.ts";
import type { Drift, MomentEquation, NoisePair } from "./equations.ts";
import { PLAIN } from "./print/plain.ts";
import { type PrintedEquation, Printer } from "./print/printer.ts";
import { joinSigned } from "./print/scalars.ts";
import { droppedEquation, kickEquations } from "./print/wigner.ts";
import type { Derivative, Jump } from "./wigner/equations.ts";

const printer = new Printer(PLAIN);

const line = ({ left, right, rows }: PrintedEquation, relation = "="): string =>
  `${left} ${relation} ${joinSigned(right)}  ${rows}`.trimEnd();

export const printPolynomial = (polynomial: Polynomial): string => printer.polynomial(polynomial, "operators");

export const printMoment = (equation: MomentEquation): string => line(printer.moment(equation));

export const printDrift = (drift: Drift): string => line(printer.drift(drift));

export const printNoise = (pair: NoisePair): string =>
  printer
    .noise(pair, 1)
    .map((kick) => line(kick, "+="))
    .join("\n");

export const printJump = (jump: Jump, number: number): string =>
  kickEquations(printer, jump, number)
    .map((kick) => line(kick, "+="))
    .join("\n");

export const printDropped = (term: Derivative): string => line(droppedEquation(printer, term));
