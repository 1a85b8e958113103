/** Means of columns over samples of the disorder, and their errors. */
import type { Column } from "../core/result.ts";
import { norm, sum } from "../runtime/numerics/numbers.ts";

const mean = (values: readonly number[]): number => sum(values) / values.length;

/** Row by row. Where one sample has no value, there is none. */
export const across = (columns: readonly Column[], join: (values: number[], row: number) => number): Column =>
  columns[0].map((_, row) => {
    const values = columns.flatMap((column) => column[row] ?? []);
    return values.length < columns.length ? null : join(values, row);
  });

export const meanColumn = (columns: readonly Column[]): Column => across(columns, mean);

/**
 * The scatter of the samples holds their sampling errors already, so those only bound it from below. The errors from
 * the step, or from the cutoff of an exact solution, may have one sign in all samples, and do not average out.
 */
export function meanError(
  values: readonly Column[],
  errors: readonly Column[],
  systematic: readonly (Column | undefined)[],
): Column {
  const count = values.length;
  return across(values, (found, row) => {
    const centre = mean(found);
    const scatter = norm(Float64Array.from(found, (value) => value - centre)) / Math.sqrt(count * (count - 1));
    const shared = systematic.map((column) => column?.[row] ?? 0);
    const sampling = errors.map((column, k) => Math.sqrt(Math.max(0, (column[row] ?? 0) ** 2 - shared[k] ** 2)));
    return Math.hypot(Math.max(scatter, norm(Float64Array.from(sampling)) / count), mean(shared));
  }).map((error, row) => (errors.some((column) => column[row] === null) ? null : error));
}
