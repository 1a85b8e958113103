/** `load` and `interpolate`: numbers from the files that come with a model. */
import type { Scalar } from "../core/scalar.ts";
import { Refusal } from "../diagnostics/diagnostic.ts";
import type { ExpressionOf } from "../parser/syntax.ts";
import { parseTable, TableError, type TableRow } from "../parser/table.ts";
import { argumentsOf, toReal } from "./calls.ts";
import type { Context } from "./context.ts";

type Call = ExpressionOf<"call">;

/** Reads the file that is a call's first argument. */
function withFile<Found>(
  { items: [name] }: Call,
  { names }: Context,
  read: (text: string, path: string) => Found,
): Found {
  if (name.kind !== "text") throw new Refusal(name.span, "expected the name of a file", 'put it in quotes: `"J.csv"`');
  const file = names.data.find(({ path }) => path === name.value);
  if (!file)
    throw new Refusal(name.span, `there is no file \`${name.value}\``, "a path starts from the model's folder");
  try {
    return read(file.text, file.path);
  } catch (error) {
    if (!(error instanceof TableError)) throw error;
    throw new Refusal(name.span, `${file.path}:${error.line}: ${error.message}`, error.hint);
  }
}

function wrongSize(table: readonly TableRow[], rows: number, needed: string): TableError {
  const found = `the file has ${table.length} × ${table[0].values.length} numbers`;
  const { line } = table.length === rows ? table[0] : table[Math.min(rows, table.length - 1)];
  return new TableError(line, `${found}, but ${needed}`, "a row or a column of site numbers counts too: remove it");
}

/** A list is one row or one column. A matrix comes row by row. */
export function loadValues(call: Call, [rows, columns]: readonly number[], context: Context): number[] {
  argumentsOf(call, [1], 'load("J.csv")', context);
  return withFile(call, context, (text) => {
    const isList = columns === undefined;
    const asRow =
      isList &&
      text
        .trim()
        .split(/[\r\n]+/)
        .filter((line) => /^\W*\d/.test(line)).length === 1 &&
      rows > 1;
    const table = parseTable(text, (isList && !asRow) || columns === 1);
    const [height, width] = [table.length, table[0].values.length];
    const fits = isList
      ? height * width === rows && Math.min(height, width) === 1
      : height === rows && width === columns;
    if (fits) return table.flatMap(({ values }) => values);
    throw wrongSize(table, rows, isList ? `one row or column of ${rows} is needed` : `${rows} × ${columns} are needed`);
  });
}

const TIME_LAST = /^[^#,;\t]+[,;\t]\s*"?(t|time)\s*([([/].*)?"?\s*$/i;

export function interpolation(call: Call, context: Context): Scalar {
  const argument = toReal(argumentsOf(call, [2], 'interpolate("pulse.csv", t)', context)[1], call, context);
  return withFile(call, context, (text, file) => {
    const table = parseTable(text);
    if (table.length < 2 || table[0].values.length !== 2)
      throw wrongSize(table, table.length, "two columns, time and value, and at least two rows are needed");
    const header = text.split(/\r\n|\r|\n/).findIndex((line) => TIME_LAST.test(line));
    if (header >= 0)
      throw new TableError(header + 1, "time is the second column, but must be the first", "swap the two");
    const [x, y] = [0, 1].map((column) => table.map(({ values }) => values[column] + 0));
    const back = x.findIndex((time, k) => time <= x[k - 1]);
    if (back < 0) return { kind: "interpolation", file, points: { x, y }, argument };
    const hint = "sort the rows, and give each time once";
    throw new TableError(table[back].line, `the first column must rise, but ${x[back]} follows ${x[back - 1]}`, hint);
  });
}
