/**
 * One stage of a fast Fourier transform, found from the numbers alone. Columns are grouped by their number modulo B. If the
 * rows of a group are multiples of only a few, each of those is summed once. N² entries then become about 2 N √N.
 */
import { LindcError } from "../../core/errors.ts";
import { memo } from "../../core/memo.ts";
import type { Factor } from "./low-rank.ts";
import { range } from "./numbers.ts";

/** A matrix that is too large to be kept. */
export interface LazyMatrix {
  readonly height: number;
  readonly width: number;
  /** Writes the entries of a row in every `stride`-th column from `first` on, with real and imaginary parts side by side. */
  read(row: number, first: number, stride: number, into: Float64Array): void;
}

/** Phases of thousands of radians are rounded at 1e-12. */
const ROUNDING = 1e-10;
/** How far B may be from √N. */
const WIDEST_RATIO = 4;

const MOST_ENTRIES = 5e6;

/** Rows that are `multiples` of one pattern. */
interface Pattern {
  readonly values: Float64Array;
  readonly multiples: Factor[number][number][];
}

/** Divides by the first entry that is nearly the largest, and returns that. */
function normalise(values: Float64Array): { re: number; im: number } | null {
  let unit = 0;
  for (const value of values) unit = Math.max(unit, Math.abs(value));
  if (unit === 0) return null;
  const square = (place: number): number => (values[place] / unit) ** 2 + (values[place + 1] / unit) ** 2;
  let [top, k] = [0, 0];
  for (let place = 0; place < values.length; place += 2) top = Math.max(top, square(place));
  while (square(k) < 0.37 * top) k += 2;
  const [re, im, size] = [values[k], values[k + 1], Math.hypot(values[k], values[k + 1])];
  const [cos, sin] = [re / size, im / size];
  for (k = 0; k < values.length; k += 2) {
    const real = values[k] / size;
    const imaginary = values[k + 1] / size;
    values[k] = real * cos + imaginary * sin;
    values[k + 1] = imaginary * cos - real * sin;
  }
  return { re, im };
}

function patternsOf(matrix: LazyMatrix, first: number, stride: number): Pattern[] {
  const values = new Float64Array(2 * Math.ceil((matrix.width - first) / stride));
  const weights = values.map((_, k) => Math.sin(k * k + 1));
  const known = new Map<number, Pattern[]>();
  for (let row = 0; row < matrix.height; row++) {
    matrix.read(row, first, stride, values);
    const multiple = normalise(values);
    if (!multiple) continue;
    let hash = 0;
    for (let k = 0; k < values.length; k++) hash += weights[k] * values[k];
    const alike = memo(known, Math.round(1e4 * hash), () => []);
    const same = alike.find((pattern) => pattern.values.every((value, k) => Math.abs(value - values[k]) < ROUNDING));
    if (same) same.multiples.push({ row, ...multiple });
    else alike.push({ values: values.slice(), multiples: [{ row, ...multiple }] });
  }
  return [...known.values()].flat();
}

/** F with A[r][c] = Σ F[r][k] F[height + c][k]. Where no grouping helps, B = 1, and it is the matrix itself. */
export function twoStageFactor(matrix: LazyMatrix): Factor {
  const { height, width } = matrix;
  const root = Math.sqrt(width);
  const strides = range(width)
    .filter((stride) => stride > 1 && width % stride === 0 && Math.max(stride / root, root / stride) <= WIDEST_RATIO)
    .sort((a, b) => Math.abs(Math.log(a / root)) - Math.abs(Math.log(b / root)));
  let best = { stride: 1, entries: (height * width) / 2 };
  for (const stride of strides) {
    if (height * stride >= best.entries) continue;
    const entries = patternsOf(matrix, 0, stride).length * width + height * stride;
    if (entries < best.entries) best = { stride, entries };
    if (best.entries <= 2.5 * height * root) break;
  }
  const { stride, entries } = best;
  if ((stride === 1 ? height * width : entries) > MOST_ENTRIES) {
    throw new LindcError(
      `A transform from ${width} sites to ${height} values has too many terms, since its phases do not repeat. Use fewer of either.`,
    );
  }
  return range(stride).flatMap((first) =>
    patternsOf(matrix, first, stride).map(({ values, multiples }) => [
      ...multiples,
      ...range(values.length / 2).map((k) => ({
        row: height + first + k * stride,
        re: values[2 * k],
        im: values[2 * k + 1],
      })),
    ]),
  );
}
