/** Columns of numbers with their errors, for a terminal. */

import type { Series } from "../../core/result.ts";
import { withErrors } from "../../output/numbers.ts";

export interface Column {
  readonly title: string;
  readonly cells: readonly string[];
}

export const seriesColumn = (title: string, series: Series, part: "re" | "im"): Column => ({
  title,
  cells: series[part].map((value, row) =>
    part === "re"
      ? withErrors(value, series.errRe[row], series.truncErrRe?.[row])
      : withErrors(value, series.errIm[row], series.truncErrIm?.[row]),
  ),
});

/** Lines the cells up at their ± signs. */
function padded({ title, cells }: Column): string[] {
  const pieces = cells.map((cell) => cell.split(" ± "));
  const [left, ...widths] = [0, 1, 2].map((k) =>
    pieces.reduce((most, each) => Math.max(most, each[k]?.length ?? 0), 0),
  );
  const lines = pieces.map(([value, ...errors]) => {
    const rest = widths.map((width, k) =>
      (errors[k] === undefined ? "" : ` ± ${errors[k]}`).padEnd(width && width + 3),
    );
    return value.padStart(left) + rest.join("");
  });
  const width = Math.max(title.length, lines[0]?.length ?? 0);
  return [
    title.padStart(Math.min(width, left + Math.ceil(title.length / 2))).padEnd(width),
    ...lines.map((line) => line.padStart(width)),
  ];
}

const GAP = "   ";

/** Blocks of lines no wider than `width`, each with the `keys` columns in front. Marked rows end in `!`. */
export function layOut(
  keys: readonly Column[],
  columns: readonly Column[],
  marked: readonly boolean[],
  width: number,
): string[][] {
  const beside = (lines: readonly string[], more: readonly string[]): string[] =>
    lines.map((line, row) => line + GAP + more[row]);
  const front = keys.map(padded).reduce(beside);
  const blocks: string[][] = [];
  for (const column of columns.map(padded)) {
    const last = blocks.at(-1);
    if (last && last[0].length + GAP.length + column[0].length + 3 <= width)
      blocks[blocks.length - 1] = beside(last, column);
    else blocks.push(beside(front, column));
  }
  return blocks.map((lines) => lines.map((line, row) => `${line}  ${marked[row - 1] ? "!" : " "}`));
}
