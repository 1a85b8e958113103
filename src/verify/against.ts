/** Compares moment equations that were derived by hand, and typed in LaTeX, with lindc's own. */

import { bindDefinitions, type Environment } from "../core/environment.ts";
import { ONCE, type Scope } from "../core/scalar.ts";
import { type Diagnostic, Refusal, type SourceText } from "../diagnostics/diagnostic.ts";
import { DiagnosticError } from "../diagnostics/error.ts";
import { locate } from "../diagnostics/render.ts";
import type { Model } from "../model/model.ts";
import { findEquations, type Statement } from "../parser/latex/document.ts";
import { parseEquation, parseRemark } from "../parser/latex/grammar.ts";
import { spanOf } from "../parser/latex/tokens.ts";
import { number } from "../symbolic/algebra/coefficient.ts";
import { toPolynomial } from "../symbolic/algebra/export.ts";
import { Algebra } from "../symbolic/algebra/operators.ts";
import type { Sum } from "../symbolic/algebra/terms.ts";
import { atPresentSize } from "../symbolic/derivation.ts";
import { namesInUse } from "../symbolic/derive.ts";
import { rowsOf } from "../symbolic/expand.ts";
import { PLAIN } from "../symbolic/print/plain.ts";
import { Printer } from "../symbolic/print/printer.ts";
import { ScalarPrinter } from "../symbolic/print/scalars.ts";
import { type Differences, findDifferences, type Judge } from "./against/differences.ts";
import { hasRate } from "./against/patterns.ts";
import { EquationReader } from "./against/reader.ts";
import { Symbols } from "./against/symbols.ts";
import { plus } from "./against/values.ts";
import { vanishes } from "./against/vanishing.ts";
import { Vocabulary } from "./against/vocabulary.ts";

export interface NotesCheck extends Differences {
  /** Such as `d<a>/dt`. */
  readonly equation: string;
  readonly line: number;
  readonly passed: boolean;
}

export interface NotesReport {
  readonly file: string;
  readonly passed: boolean;
  readonly checks: readonly NotesCheck[];
  /** The lines of displayed formulas that are not moment equations. */
  readonly skipped: readonly number[];
}

/** Throws a DiagnosticError if a moment equation cannot be read, or if there is none. */
export function compareWithNotes(model: Model, notes: SourceText): NotesReport {
  const diagnostics: Diagnostic[] = [];
  const attempt = <T>(work: () => T): T | undefined => {
    try {
      return work();
    } catch (error) {
      if (!(error instanceof Refusal)) throw error;
      diagnostics.push(error.diagnostic);
      return undefined;
    }
  };
  const { equations = [], others = [] } = attempt(() => findEquations(notes.text)) ?? {};
  const comparison = new Comparison(model, notes.text);
  const checks = equations.flatMap((equation) => attempt(() => comparison.check(equation)) ?? []);
  if (diagnostics.length === 0 && checks.length === 0) {
    const hint = "write one such as \\frac{d}{dt}\\langle a \\rangle = … in align, equation, \\[ \\] or $$ $$";
    diagnostics.push({ span: others[0] ?? { start: 0, end: 0 }, message: "this file holds no moment equation", hint });
  }
  if (diagnostics.length > 0) throw new DiagnosticError(notes, diagnostics);
  const skipped = [...new Set(others.map(({ start }) => locate(notes.text, start).line))];
  return { file: notes.name, passed: checks.every(({ passed }) => passed), checks, skipped };
}

class Comparison {
  private readonly vocabulary: Vocabulary;
  private readonly environment: Environment;

  constructor(
    private readonly model: Model,
    private readonly text: string,
  ) {
    this.vocabulary = new Vocabulary(model);
    this.environment = bindDefinitions(model);
  }

  /** In a chain A = B = C, each further side is compared with the one that holds the derivative. */
  check({ tokens, remarks }: Statement): NotesCheck[] {
    const { model, environment, text } = this;
    const span = spanOf(tokens);
    const sides = parseEquation(tokens);
    const first = sides.find(hasRate);
    if (!first || sides.length < 2) {
      const hint = "write \\frac{d}{dt}\\langle … \\rangle = …, or end the line with `% lindc: skip`";
      throw new Refusal(
        span,
        first ? "this equation has only one side" : "cannot find the time derivative in this equation",
        hint,
      );
    }
    const algebra = new Algebra(atPresentSize(model, environment), ONCE);
    const reader = new EquationReader(model, algebra, new Symbols(model, environment, this.vocabulary, algebra), text);
    const derived = reader.side(first);
    const [operator] = reader.differentiated;
    const claims = sides.filter((side) => side !== first).map((side) => reader.side(side));
    for (const claim of claims) plus(algebra, derived, claim, span);
    const free = { indices: reader.free, conditions: remarks.map(parseRemark).flatMap((item) => reader.remark(item)) };
    const polynomial = (sum: Sum) => toPolynomial(algebra, sum, namesInUse(model, free));
    if (
      !operator ||
      rowsOf(free, environment).length === 0 ||
      vanishes(model, environment, polynomial(operator), free)
    ) {
      throw new Refusal(span, "this equation is about no operator of the model", "sites are counted from 0");
    }
    const equation = PLAIN.rate(PLAIN.average(new Printer(PLAIN).polynomial(polynomial(operator), "operators", free)));
    return claims.map(({ sum }) => {
      const differences = findDifferences(polynomial(derived.sum), polynomial(sum), this.judge(free));
      const passed = Object.values(differences).every((terms) => terms.length === 0);
      return { equation, line: locate(text, span.start).line, passed, ...differences };
    });
  }

  private judge(free: Scope): Judge {
    const { model, environment } = this;
    const taken = namesInUse(model, free);
    return {
      agree(derived, notes) {
        if (JSON.stringify(derived) === JSON.stringify(notes)) return true;
        const negated = notes.map((term) => ({
          ...term,
          coefficient: { kind: "multiply", factors: [number(-1), term.coefficient] } as const,
        }));
        return vanishes(model, environment, [...derived, ...negated], free);
      },
      print: (polynomial) => new Printer(PLAIN, { taken, namesModes: true }).polynomial(polynomial, "averages", free),
      printCoefficient: ({ scope, coefficient }) => new ScalarPrinter(PLAIN, taken).within(scope).print(coefficient),
    };
  }
}

/** One line for each equation, and under a wrong one its differences. */
export function printNotesReport({ file, checks, skipped }: NotesReport): string {
  const lines = checks.flatMap(({ equation, line, passed, missing, extra, differing }) => [
    `${passed ? "ok  " : "FAIL"}  ${file}:${line}  ${equation}`,
    ...missing.map((term) => `        missing:   ${term}`),
    ...extra.map((term) => `        extra:     ${term}`),
    ...differing.map(
      ({ term, derived, notes }) => `        differing: ${term} has ${notes} in the notes, but should have ${derived}`,
    ),
  ]);
  const rest =
    skipped.length === 0
      ? []
      : [`Formulas that are not moment equations were not checked: line ${skipped.join(", ")} of ${file}.`];
  return [...lines, ...rest].join("\n");
}
