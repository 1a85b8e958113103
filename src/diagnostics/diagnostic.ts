import { LindcError } from "../core/errors.ts";
import { locate, render } from "./render.ts";
import type { Span } from "./span.ts";

export interface SourceText {
  /** The file name shown in errors. */
  readonly name: string;
  readonly text: string;
}

export interface Diagnostic {
  readonly span: Span;
  /** What is wrong, with no full stop. */
  readonly message: string;
  /** What to do about it. */
  readonly hint?: string;
}

/** Lines and columns count from 1; a column counts characters. */
export interface LocatedDiagnostic extends Diagnostic {
  readonly file: string;
  readonly line: number;
  readonly column: number;
}

/** All that is wrong with one text, in the order of the text. The message is the rendered diagnostics. */
export class DiagnosticError extends LindcError {
  override name = "DiagnosticError";
  readonly diagnostics: readonly LocatedDiagnostic[];

  constructor(source: SourceText, diagnostics: readonly Diagnostic[]) {
    const sorted = diagnostics.toSorted((a, b) => a.span.start - b.span.start);
    super(sorted.map((diagnostic) => render(source, diagnostic)).join("\n\n"));
    this.diagnostics = sorted.map((diagnostic) => ({
      file: source.name,
      ...locate(source.text, diagnostic.span.start),
      ...diagnostic,
    }));
  }
}

/** Abandons the statement at hand. Whoever catches it records the diagnostic and goes on with the next statement. */
export class Refusal extends Error {
  readonly diagnostic: Diagnostic;

  constructor(span: Span, message: string, hint?: string) {
    super(message);
    this.diagnostic = hint === undefined ? { span, message } : { span, message, hint };
  }
}
