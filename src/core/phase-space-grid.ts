/** Chooses the grid of a phase-space map from the state itself. */
import type { Grid, Rows } from "./phase-space.ts";

type Span = readonly [number, number];
export type Box = Readonly<Record<"x" | "y", Span>>;

/** Intervals along a side: as a rule, and where the state has fine features. */
const INTERVALS = { usual: 80, most: 256 };
/** The Husimi function is no sharper than the vacuum's, exp(−|z|²). The first spacing finds all of it; the second draws it. */
const SPACING = { scan: 1, smooth: 0.5 };
/** The share of the state that may lie beyond each side of a box, before its margin. */
const LEFT_OUT = 2e-4;

const powerAbove = (value: number): number => 2 ** Math.ceil(Math.log2(value));

export const spacingOf = ({ x }: Grid): number => x[1] - x[0];

function multiples([low, high]: Span, spacing: number): number[] {
  const first = Math.floor(low / spacing);
  return Array.from({ length: Math.ceil(high / spacing) - first + 1 }, (_, k) => (first + k) * spacing + 0);
}

/** A square around the box. Its spacing is at least `least`, and at most `wanted` if that takes few enough points. */
export function gridOver({ x, y }: Box, wanted = SPACING.smooth, least = 0): Grid {
  const side = Math.max(x[1] - x[0], y[1] - y[0]);
  const fine = Math.min(powerAbove(side / INTERVALS.usual), 2 ** Math.floor(Math.log2(wanted)));
  const spacing = Math.max(fine, powerAbove(side / INTERVALS.most), least);
  const [across, up] = [x, y].map(([low, high]) =>
    multiples([(low + high - side) / 2, (low + high + side) / 2], spacing),
  );
  return { x: across, y: up };
}

/** Where all but `LEFT_OUT` of the weight on each side lies, widened by the margin. The positions ascend. */
export function spanOf(positions: ArrayLike<number>, weights: readonly number[], margin: number): Span {
  const total = Math.abs(weights.reduce((sum, weight) => sum + weight, 0));
  const outside = (ordered: readonly number[]): number => {
    let passed = 0;
    const count = ordered.findIndex((weight) => {
      passed += weight;
      return Math.abs(passed) > LEFT_OUT * total;
    });
    return Math.max(0, count);
  };
  const ends = [positions[outside(weights)], positions[weights.length - 1 - outside(weights.toReversed())]];
  return [Math.min(...ends) - margin, Math.max(...ends) + margin];
}

/** Scans a box that surely holds the state, and lays the grid over the part that does. */
export function gridFor(bounds: Box, husimiOn: (grid: Grid) => Rows, wanted = SPACING.smooth): Grid {
  const finest = Math.min(wanted, SPACING.smooth);
  const scan = gridOver(bounds, SPACING.scan, SPACING.scan);
  if (spacingOf(scan) > SPACING.scan) return gridOver(bounds, finest);
  const rows = husimiOn(scan);
  const across = scan.x.map((_, k) => rows.reduce((sum, row) => sum + row[k], 0));
  const up = rows.map((row) => row.reduce((sum, value) => sum + value));
  return gridOver({ x: spanOf(scan.x, across, SPACING.scan), y: spanOf(scan.y, up, SPACING.scan) }, finest);
}

/** Why a Husimi function on this grid does not show the state, if it does not. */
export function missedBy(grid: Grid, husimi: Rows): string | undefined {
  const total = husimi.flat().reduce((sum, value) => sum + value) * spacingOf(grid) ** 2;
  if (Math.abs(total - 1) < 0.05) return undefined;
  const why = spacingOf(grid) > SPACING.scan ? ", because the state is too wide for the grid to resolve" : "";
  return `it adds up to ${Number(total.toPrecision(2))} and not to 1${why}`;
}
