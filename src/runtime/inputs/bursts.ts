/** Where the coefficients do something too brief for an even grid to see, such as a narrow pulse. */
import { abs, type Complex, subtract } from "../../core/complex.ts";
import { ascending } from "../../core/survey.ts";
import { largest, range } from "../numerics/numbers.ts";
import type { CoefficientRows } from "./rows.ts";

export interface Interval {
  readonly start: number;
  readonly end: number;
}

/** What is shorter than one of this many cells of the run is brief. */
const CELLS = 256;
/** The finest cell is then about 1e-9 of the run. */
const MOST_HALVINGS = 22;

/**
 * How often a cell must be halved to fit the flank on one side of a peak, which ends where the coefficient has made a
 * quarter of its change. A straight flank needs one halving.
 */
function halvingsFor(valueAt: (time: number) => Complex, peak: number, reach: number): number {
  const top = valueAt(peak + reach * 2 ** -(MOST_HALVINGS + 1));
  const changes = range(MOST_HALVINGS + 1).map((k) => abs(subtract(valueAt(peak + reach * 2 ** -k), top)));
  const whole = largest(changes);
  return whole > 1e-9 * abs(top) ? changes.findLastIndex((change) => change > 0.3 * whole) : 0;
}

/** Cuts that close in on each narrow peak. They lie on halvings of one grid, so that the sites' cuts coincide. */
function cutsAroundPeaks(rows: CoefficientRows, until: number): Set<number> {
  const cell = until / CELLS;
  const cuts = new Set<number>();
  for (const row of range(rows.isUniform ? Math.min(1, rows.count) : rows.count)) {
    const valueAt = (time: number): Complex => rows.valueAt(row, Math.min(until, Math.max(0, time)));
    for (const peak of [0, ...rows.peaks(row, until), until]) {
      const halvings = Math.max(halvingsFor(valueAt, peak, -cell), halvingsFor(valueAt, peak, cell));
      if (halvings < 2) continue;
      for (const size of range(halvings + 1).map((k) => cell * 2 ** -k)) {
        for (const offset of [-2, -1, 0, 1, 2]) cuts.add((Math.round(peak / size) + offset) * size);
      }
    }
  }
  return cuts;
}

/** The short stretches, in order, that lie between two jumps or around a narrow peak. */
export function findBursts(parts: readonly CoefficientRows[], jumps: readonly number[], until: number): Interval[] {
  if (parts.length === 0 || until === 0) return [];
  const inner = [...jumps, ...parts.flatMap((rows) => [...cutsAroundPeaks(rows, until)])];
  const cuts = ascending([0, ...inner.filter((time) => time > 0 && time < until), until]);
  const pieces = cuts.slice(1).map((end, k) => ({ start: cuts[k], end }));
  return pieces.filter(({ start, end }) => end - start < (1.001 * until) / CELLS);
}

/** The one of some ordered intervals that holds a time. */
export function intervalAt<Found extends Interval>(intervals: readonly Found[], time: number): Found | undefined {
  let [low, high] = [0, intervals.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (intervals[middle].end <= time) low = middle + 1;
    else high = middle;
  }
  return intervals[low]?.start <= time ? intervals[low] : undefined;
}
