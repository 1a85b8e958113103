import type { Diagnostic, SourceText } from "./diagnostic.ts";

/** A longer line is shown as a window around the marked place. */
const WINDOW = 120;

const isLineBreak = (character: string): boolean => character === "\n" || character === "\r";

function lineStart(text: string, offset: number): number {
  let start = Math.min(offset, text.length);
  while (start > 0 && !isLineBreak(text[start - 1])) start--;
  return start;
}

function lineEnd(text: string, offset: number): number {
  let end = offset;
  while (end < text.length && !isLineBreak(text[end])) end++;
  return end;
}

export function locate(text: string, offset: number): { line: number; column: number } {
  const start = lineStart(text, offset);
  const breaks = text.slice(0, start).match(/\r\n?|\n/g)?.length ?? 0;
  return { line: breaks + 1, column: [...text.slice(start, offset).replace(/^\uFEFF/, "")].length + 1 };
}

/** Control characters would act on the terminal, and tabs would shift the marker. */
const printable = (text: string): string =>
  text
    .replace(/\t/g, " ")
    .replace(/\p{Cc}/gu, "\uFFFD")
    .replace(/\p{Cf}/gu, "");

const width = (text: string): number => [...printable(text).replace(/\p{M}/gu, "")].length;

/** `file:line:column: error: …`, then the line with the place marked, then the hint. */
export function render(source: SourceText, { span, message, hint }: Diagnostic): string {
  const { text } = source;
  const { line, column } = locate(text, span.start);
  const [first, last] = [lineStart(text, span.start), lineEnd(text, span.start)];
  const from = last - first > WINDOW ? Math.max(first, span.start - WINDOW / 2) : first;
  const to = Math.min(last, from + WINDOW);
  const lead = from > first ? "…" : "";
  const shown = lead + printable(text.slice(from, to)) + (to < last ? "…" : "");
  const indent = " ".repeat(width(lead + text.slice(from, span.start)));
  const marker = "^".repeat(Math.max(1, width(text.slice(span.start, Math.min(span.end, to)))));
  const gutter = " ".repeat(String(line).length);
  return [
    `${source.name}:${line}:${column}: error: ${printable(message)}`,
    ` ${line} | ${shown}`.trimEnd(),
    ` ${gutter} | ${indent}${marker}`,
    ...(hint === undefined ? [] : [` ${gutter} = hint: ${printable(hint)}`]),
  ].join("\n");
}
