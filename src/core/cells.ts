/**
 * Cuts a stretch of time into cells on which a curve is nearly straight. Bounds say where to look, so no pulse is missed.
 * The values found there say where to cut, so loose bounds cost a run no steps.
 */
import { abs, add, type Complex, scale, subtract } from "./complex.ts";
import type { Curve, Stretch } from "./curve.ts";
import { LindcError } from "./errors.ts";
import { diameter, modulus } from "./interval.ts";

/** A cell is no narrower than this share of the run, which is some tens of float64's smallest steps. */
export const FINEST = 2 ** -47;
export const MOST_CELLS = 2 ** 20;
/** With this many cells in doubt and no value above rounding, a curve is zero: its terms cancel. */
export const PATIENCE = 2 ** 12;
/** In units of the curve's largest size. A cell may depart this far from its chord, which is about a radian of a wave. */
const STRAIGHT = 0.1;
/** Likewise: the bounds on the slope, times the width, may differ this much; and a change this small does not count. */
const [SMOOTH, NEGLIGIBLE] = [1, 1e-7];

export const tooRapid = (until: number): LindcError =>
  new LindcError(`a coefficient oscillates too often to follow up to t = ${until}; use a rotating frame`);

export const tooBrief = (time: number, until: number): LindcError =>
  new LindcError(
    `a pulse at t = ${Number(time.toPrecision(6))} is too brief to follow in a run up to t = ${until}; make it wider and weaker`,
  );

interface Cell extends Stretch {
  /** The values at the start, in the middle and at the end. */
  readonly values: readonly [Complex, Complex, Complex];
  halves?: readonly [Cell, Cell];
  /** At least the distance from the chord of every value found inside. */
  bend: number;
}

export interface Resolved {
  /** The cells' edges inside the stretches, in order. */
  readonly edges: readonly number[];
  /** The largest size found. */
  readonly size: number;
}

/** The curve has no jump inside a stretch. Cells that `matters` rejects are left whole. */
export function resolve(
  curve: Curve,
  stretches: readonly Stretch[],
  until: number,
  matters: (cell: Stretch) => boolean = () => true,
): Resolved {
  let size = 0;
  const sample = (time: number): Complex => {
    const value = curve.at(time);
    if (abs(value) > size && abs(value) < Infinity) size = abs(value);
    return value;
  };
  const cellOf = (start: number, end: number, first: Complex, last: Complex): Cell => {
    const centre = sample((start + end) / 2);
    const bend = abs(subtract(centre, scale(add(first, last), 0.5))) || 0;
    return { start, end, values: [first, centre, last], halves: undefined, bend };
  };
  const isInDoubt = (cell: Cell): boolean => {
    const { start, end, values } = cell;
    const { value, slope } = curve.over(start, end);
    if (diameter(value) <= NEGLIGIBLE * size || diameter(slope) * (end - start) <= SMOOTH * size) return false;
    if (values.every((each) => !Number.isFinite(abs(each))) || !matters(cell)) return false;
    if (end - start > FINEST * until) return true;
    const { high } = modulus(value);
    if (high > 1e6 * size && high < Infinity) throw tooBrief(start, until);
    return false;
  };
  const roots = stretches.map(({ start, end }) => cellOf(start, end, sample(start), sample(end)));
  const split: Cell[] = [];
  // Level by level, so that the size is known before much is spent on tails.
  for (let open = roots.filter(isInDoubt); open.length > 0; open = open.filter(isInDoubt)) {
    if (open.length > PATIENCE && open.some(({ start }) => size < curve.roundingAt(start))) return { edges: [], size };
    if (split.length + open.length > MOST_CELLS) throw tooRapid(until);
    open = open.flatMap((cell) => {
      const { start, end, values } = cell;
      const centre = (start + end) / 2;
      cell.halves = [cellOf(start, centre, values[0], values[1]), cellOf(centre, end, values[1], values[2])];
      split.push(cell);
      return cell.halves;
    });
  }
  for (const cell of split.reverse()) cell.bend += Math.max(...(cell.halves ?? []).map(({ bend }) => bend));
  const edges: number[] = [];
  const collect = ({ halves, bend }: Cell): void => {
    if (!halves || bend <= STRAIGHT * size) return;
    collect(halves[0]);
    edges.push(halves[0].end);
    collect(halves[1]);
  };
  roots.forEach(collect);
  return { edges, size };
}

/** Halves the cells between these edges until none is over twice as wide as a neighbour. That resolves a pulse's tails. */
export function graded(edges: readonly number[]): number[] {
  const sweep = (ordered: readonly number[]): number[] => {
    const cuts = ordered.slice(0, 2);
    for (const pending = ordered.slice(2).reverse(); pending.length > 0; ) {
      const [before, last, next] = [cuts[cuts.length - 2], cuts[cuts.length - 1], pending[pending.length - 1]];
      if (Math.abs(next - last) > 3 * Math.abs(last - before)) pending.push((last + next) / 2);
      else cuts.push(...pending.splice(-1));
    }
    return cuts;
  };
  return sweep(sweep(edges).reverse()).reverse();
}
