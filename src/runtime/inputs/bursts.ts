/** Where the coefficients do something too brief for an even grid to see, such as a narrow pulse. */
import { ascending, type Stretch, stretchesBetween } from "../../core/curve.ts";

/** What is shorter than one of this many parts of the run is brief. */
const PARTS = 256;
/** Neighbouring cells share a burst, and so an even step, while their widths are within this factor. */
const UNEVENNESS = 4.5;

/** The short stretches that lie between two jumps or on a narrow feature, in order. Each is a list of its cells. */
export function findBursts(edges: readonly number[], jumps: readonly number[], until: number): Stretch[][] {
  const isJump = new Set(jumps);
  const bursts: Stretch[][] = [];
  let [narrowest, widest] = [0, 0];
  for (const cell of stretchesBetween(ascending([0, ...jumps, ...edges, until]))) {
    const width = cell.end - cell.start;
    if (width > (1.001 * until) / PARTS) continue;
    [narrowest, widest] = [Math.min(narrowest, width), Math.max(widest, width)];
    const last = bursts.at(-1);
    if (last?.at(-1)?.end === cell.start && !isJump.has(cell.start) && widest < UNEVENNESS * narrowest) {
      last.push(cell);
    } else {
      bursts.push([cell]);
      [narrowest, widest] = [width, width];
    }
  }
  return bursts;
}

/** The one of some ordered intervals that holds a time. */
export function intervalAt<Found extends Stretch>(intervals: readonly Found[], time: number): Found | undefined {
  let [low, high] = [0, intervals.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (intervals[middle].end <= time) low = middle + 1;
    else high = middle;
  }
  return intervals[low]?.start <= time ? intervals[low] : undefined;
}
