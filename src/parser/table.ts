/** Tables of numbers, as people and spreadsheets save them. */
import { memo } from "../core/memo.ts";

export interface TableRow {
  /** From 1. */
  readonly line: number;
  readonly values: readonly number[];
}

export class TableError extends Error {
  constructor(
    readonly line: number,
    message: string,
    readonly hint?: string,
  ) {
    super(message);
  }
}

interface Line {
  readonly line: number;
  readonly text: string;
}

interface SplitLine {
  readonly line: number;
  readonly cells: readonly string[];
}

type Separator = ";" | "\t" | "," | " ";

const NUMBER = /^[+-]?(\d+([.,]\d*)?|[.,]\d+)(e[+-]?\d+)?$/i;
/** A number, a damaged one, or the mark of a missing one. */
const LIKE_NUMBER = /^([+-]?[.,]?\d|([+-]?(nan|inf(inity)?)|n\/?a|null|#\S+[!?]|#n\/a)($|[\s,;"]))/i;
const MAYBE_THOUSANDS = /^[+-]?[1-9]\d{0,2},\d{3}$/;

const UNIT = /^[fpnuµμmkMGT]?(s|Hz|V|W|m|eV|A|K|rad|deg)$/;

/** Letters in a legacy code page have become U+FFFD. */
const isWord = (cell: string): boolean => /[\p{L}\uFFFD]/u.test(cell) && !LIKE_NUMBER.test(cell);

const startsWithNumber = ({ text }: Line): boolean => LIKE_NUMBER.test(text.replace(/^[\s,;"']+/, ""));

/** Without comments and empty rows. */
const linesOf = (text: string): Line[] =>
  text
    .split(/\r\n|\r|\n/)
    .map((raw, k) => ({
      line: k + 1,
      text: raw.replace(/[\uFEFF\u200B\p{Cc}]/gu, (c) => (c === "\t" ? c : "")).replaceAll("−", "-"),
    }))
    .filter((line) => /[^\s,;"]/.test(line.text) && (startsWithNumber(line) || !/^\s*"?[#%]/.test(line.text)));

function cellsOf(text: string, separator: Separator): string[] {
  const cells = [""];
  let isQuoted = false;
  for (const character of text.replace(/\s#\s.*/, "")) {
    if (character === '"') isQuoted = !isQuoted;
    else if (!isQuoted && (separator === " " ? /\s/.test(character) : character === separator)) cells.push("");
    else cells[cells.length - 1] += character;
  }
  const trimmed = cells.map((cell) => cell.trim());
  return separator === " " ? trimmed.filter(Boolean) : trimmed.slice(0, trimmed.findLastIndex(Boolean) + 1);
}

/** Commas are decimal ones only if no number has a point, and if one of them cannot be a thousands separator. */
function checkCommas(cells: readonly Line[], separator: Separator): void {
  const commas = cells.filter(({ text }) => text.includes(","));
  if (commas.length === 0) return;
  const [{ line, text }] = commas;
  const hint = "save the file with decimal points and no thousands separators";
  if (cells.some((cell) => cell.text.includes(".")))
    throw new TableError(line, `\`${text}\` has a comma, but other numbers have a point`, hint);
  if (separator !== ";" && commas.every((cell) => MAYBE_THOUSANDS.test(cell.text)))
    throw new TableError(line, `\`${text}\` could be ${text.replace(",", ".")} or ${text.replace(",", "")}`, hint);
}

function toNumber({ line, text }: Line): number {
  const value = NUMBER.test(text) ? Number(text.replace(",", ".")) : Number.NaN;
  if (Number.isFinite(value)) return value;
  if (text === "") throw new TableError(line, "a cell is empty", "write 0 if that is meant");
  throw new TableError(
    line,
    `\`${text.slice(0, 40)}\` is not a finite real number`,
    "below its header, the file can hold only numbers",
  );
}

function readWith(lines: readonly Line[], start: number, separator: Separator): TableRow[] {
  const split = lines.slice(start).map(({ line, text }) => ({ line, cells: cellsOf(text, separator) }));
  const indent = split.reduce((least, { cells }) => Math.min(least, Math.max(0, cells.findIndex(Boolean))), Infinity);
  // A row whose first number is damaged must not pass for a header.
  const above = start > 0 && separator !== " " ? cellsOf(lines[start - 1].text, separator) : [];
  if (above.length > 1 && above.length === split[0].cells.length && above.slice(1).every((cell) => NUMBER.test(cell)))
    toNumber({ line: lines[start - 1].line, text: above[0] });
  return toRows(
    split.map(({ line, cells }) => ({ line, cells: cells.slice(indent) })),
    separator,
  );
}

/** Whether a column holds remarks and no number. Units that differ from row to row are no remarks. */
function isOfWords(split: readonly SplitLine[], column: number): boolean {
  const filled = split.flatMap(({ cells }) => cells[column] || []);
  const areUnits = new Set(filled).size > 1 && filled.every((cell) => UNIT.test(cell));
  return split.length > 1 && filled.length > 0 && filled.every(isWord) && !areUnits;
}

function toRows(split: readonly SplitLine[], separator: Separator): TableRow[] {
  const words = new Map<number, boolean>();
  const isKept = (column: number): boolean => separator === " " || !memo(words, column, () => isOfWords(split, column));
  const rows = split.map(({ line, cells }) =>
    cells.filter((_, column) => isKept(column)).map((text) => ({ line, text })),
  );
  const table = rows.map((cells, k) => ({ line: split[k].line, values: cells.map(toNumber) }));
  checkCommas(rows.flat(), separator);
  const [first] = table;
  const odd = table.find(({ values }) => values.length !== first.values.length);
  if (odd)
    throw new TableError(
      odd.line,
      `this row has ${odd.values.length} numbers, but line ${first.line} has ${first.values.length}`,
    );
  return table;
}

/** The rows of a table in which each starts with a word, such as a site's name; undefined for any other table. */
function readLabelled(lines: readonly Line[]): TableRow[] | undefined {
  const last = lines.at(-1)?.text.replace(/"[^"]*"|\s#\s.*/g, "") ?? "";
  const separator = ([";", "\t", ","] as const).find((each) => last.trimEnd().includes(each)) ?? " ";
  const cells = lines.map(({ text }) => cellsOf(text, separator));
  const isLabelled = (k: number): boolean => isWord(cells[k][0] ?? "");
  const start = cells.findIndex((row) => row[0] && row.slice(1).some((cell) => LIKE_NUMBER.test(cell)));
  // Under an empty corner, the header may number the columns.
  const isAbove = (line: Line, k: number): boolean =>
    !startsWithNumber(line) || (k === start - 1 && cells[k][0] === "");
  if (start < 0 || !lines.every((line, k) => (k < start ? isAbove(line, k) : isLabelled(k)))) return undefined;
  const broken = lines.find(({ text }) => text.split('"').length % 2 === 0);
  if (broken) throw new TableError(broken.line, "a quote is not closed", "keep each label on one line");
  const body = lines.slice(start);
  const mayBeDecimal =
    separator === "," && !lines[start - 1]?.text.includes(",") && !body.some(({ text }) => text.includes("."));
  const unclear = mayBeDecimal && body.find(({ text }) => /^[^,"]*\s[+-]?\d+,\d/.test(text));
  if (unclear)
    throw new TableError(
      unclear.line,
      "the first comma could end a label, or be a decimal one",
      "put the labels in quotes, or use semicolons",
    );
  return toRows(
    body.map(({ line }, k) => ({ line, cells: cells[start + k].slice(1) })),
    separator,
  );
}

/**
 * The rows below any title and header, without their labels and remarks. `0,5` is two numbers, unless the caller expects one column and nothing else in
 * the file speaks of two. Throws a TableError.
 */
export function parseTable(text: string, expectsOneColumn = false): TableRow[] {
  const lines = linesOf(text);
  const labelled = readLabelled(lines);
  if (labelled) return labelled;
  const start = lines.findIndex(startsWithNumber);
  if (start < 0) throw new TableError(lines.at(-1)?.line ?? 1, "no row holds numbers");
  const body = lines.slice(start).map((line) =>
    line.text
      .replace(/"[^"]*"/g, "0")
      .replace(/\s#\s.*/, "")
      .trim(),
  );
  const has = (pattern: RegExp): boolean => body.some((line) => pattern.test(line));
  if (has(/;/)) return readWith(lines, start, ";");
  if (has(/[^,\s] *\t/) && !has(/,\s/)) return readWith(lines, start, has(/[\d.] +[+-]?[\d.]/) ? " " : "\t");
  if (!has(/,/) || (has(/\d\s+[+-]?\d/) && !has(/,\s/))) return readWith(lines, start, " ");
  const isOneColumn =
    expectsOneColumn && body.every((line) => NUMBER.test(line)) && !lines[start - 1]?.text.includes(",");
  if (!isOneColumn) return readWith(lines, start, ",");
  const wholes = body.map((line) => Number.parseInt(line, 10));
  if (body.length > 1 && body.every((line, k) => line.includes(",") && wholes[k] === wholes[0] + k)) {
    const hint = "save one column, with decimal points";
    throw new TableError(lines[start].line, `\`${body[0]}\` could be one number, or a row's number and a value`, hint);
  }
  return readWith(lines, start, " ");
}
