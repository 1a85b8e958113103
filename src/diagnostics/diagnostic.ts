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

/** Abandons the statement at hand. Whoever catches it records the diagnostic and goes on with the next statement. */
export class Refusal extends Error {
  readonly diagnostic: Diagnostic;

  constructor(span: Span, message: string, hint?: string) {
    super(message);
    this.diagnostic = hint === undefined ? { span, message } : { span, message, hint };
  }
}
