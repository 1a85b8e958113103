import { FINEST, MOST_CELLS, PATIENCE, tooRapid } from "./cells.ts";
import type { Curve, Stretch } from "./curve.ts";

/** The first float64 with the sign of the stretch's end. */
function bisect(isNegative: (time: number) => boolean, { start, end }: Stretch): number {
  const startsNegative = isNegative(start);
  for (let round = 0; round < 100; round++) {
    const middle = (start + end) / 2;
    if (middle === start || middle === end) break;
    if (isNegative(middle) === startsNegative) start = middle;
    else end = middle;
  }
  return end;
}

/**
 * The times, in no order, at which a curve's real part changes sign. Each stretch is halved until its bounds show that
 * the curve stays on one side there, or only rises or only falls.
 */
export function crossings(curve: Curve, stretches: readonly Stretch[], until: number): number[] {
  const isNegative = (time: number): boolean => curve.at(time).re < 0;
  const isRounding = ({ start }: Stretch): boolean => Math.abs(curve.at(start).re) <= curve.roundingAt(start);
  const found: number[] = [];
  for (let open = stretches, count = 0; open.length > 0; count += open.length) {
    if (open.length > PATIENCE && open.every(isRounding)) break;
    if (count > 4 * MOST_CELLS) throw tooRapid(until);
    open = open.flatMap((stretch) => {
      const { start, end } = stretch;
      const { value, slope } = curve.over(start, end);
      const middle = (start + end) / 2;
      const isPlain = value.re.low >= 0 || value.re.high < 0 || slope.re.low >= 0 || slope.re.high <= 0;
      if (
        !isPlain &&
        end - start > FINEST * until &&
        [start, middle, end].some((time) => Number.isFinite(curve.at(time).re))
      )
        return [
          { start, end: middle },
          { start: middle, end },
        ];
      if (isNegative(start) !== isNegative(end)) found.push(bisect(isNegative, stretch));
      return [];
    });
  }
  return found;
}
