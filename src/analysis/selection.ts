import type { Result } from "../core/result.ts";
import { SAME_TIME } from "../core/times.ts";
import type { Scatter } from "../runtime/5-statistics/result.ts";

/** The rows of these times, which must be among the result's. */
export const rowsAt = ({ time }: Result, times: readonly number[]): number[] =>
  times.map((wanted) => time.findIndex((each) => each >= wanted - SAME_TIME * time[time.length - 1]));

/** The result at some of its times only. */
export function atRows(result: Result, rows: readonly number[]): Result {
  const thinned = <Columns extends object>(columns: Columns): Columns => ({
    ...columns,
    ...Object.fromEntries(
      Object.entries(columns).flatMap(([key, column]) =>
        Array.isArray(column) && key !== "reasons" ? [[key, rows.map((row) => column[row])]] : [],
      ),
    ),
  });
  const time = rows.map((row) => result.time[row]);
  const reliableUntil = time.findLast((each) => each <= (result.trust.reliableUntil ?? -1)) ?? null;
  const observables = Object.entries(result.observables).map(([name, series]) => [name, thinned(series)]);
  return {
    ...result,
    time,
    observables: Object.fromEntries(observables),
    trust: { ...thinned(result.trust), reliableUntil },
  };
}

export const scatterAtRows =
  (scatter: Scatter, rows: readonly number[]): Scatter =>
  (name) => {
    const { re, im } = scatter(name);
    return { re: rows.map((row) => re[row]), im: rows.map((row) => im[row]) };
  };
