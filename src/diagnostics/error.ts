import { LindcError } from "../core/errors.ts";
import type { Diagnostic, LocatedDiagnostic, SourceText } from "./diagnostic.ts";
import { locate, render } from "./render.ts";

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
