/** A small plot in Braille characters, each of which holds 2 × 4 dots. */

import type { Column } from "../../core/result.ts";
import { short } from "../../output/numbers.ts";

const DOTS = [
  [0x01, 0x02, 0x04, 0x40],
  [0x08, 0x10, 0x20, 0x80],
];

function scale(values: readonly number[], dots: number): { low: number; high: number; place(value: number): number } {
  const [low, high] = [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
  return { low, high, place: (value) => (high > low ? ((value - low) / (high - low)) * (dots - 1) : dots / 2) };
}

/** `rows` lines of `width` characters, between a title and the x range; nothing if there is too little to draw. */
export function sketch(title: string, xs: readonly number[], ys: Column, width: number, rows: number): string[] {
  const points = ys.flatMap((y, k) => (y === null ? [] : [{ x: xs[k], y }]));
  if (points.length < 2) return [];
  const vertical = scale(
    points.map(({ y }) => y),
    4 * rows,
  );
  const labels = [short(vertical.high, 3), short(vertical.low, 3)];
  const margin = Math.max(...labels.map((label) => label.length));
  const columns = width - margin - 2;
  const horizontal = scale(
    points.map(({ x }) => x),
    2 * columns,
  );
  const cells = Array.from({ length: rows }, () => new Array<number>(columns).fill(0x2800));
  const dots = points.map(({ x, y }) => [horizontal.place(x), 4 * rows - 1 - vertical.place(y)]);
  for (const [k, [x1, y1]] of dots.slice(1).entries()) {
    const [x0, y0] = dots[k];
    const steps = Math.ceil(Math.max(Math.abs(x1 - x0), Math.abs(y1 - y0), 1));
    for (let step = 0; step <= steps; step++) {
      const [x, y] = [x0 + ((x1 - x0) * step) / steps, y0 + ((y1 - y0) * step) / steps].map(Math.round);
      cells[y >> 2][x >> 1] |= DOTS[x & 1][y & 3];
    }
  }
  const label = (row: number): string => (row === 0 ? labels[0] : row === rows - 1 ? labels[1] : "").padStart(margin);
  const [indent, first] = [" ".repeat(margin + 2), short(horizontal.low, 3)];
  return [
    indent + title,
    ...cells.map((line, row) => `${label(row)} │${String.fromCharCode(...line)}`),
    indent + first + short(horizontal.high, 3).padStart(columns - first.length),
  ];
}
