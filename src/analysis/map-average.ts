/** The mean of phase-space maps over samples of the disorder, each of which has a grid of its own. */
import { type Grid, mapReason, type PhaseSpaceMap, type Rows, type Surface } from "../core/phase-space.ts";
import { gridOver, missedBy, spacingOf } from "../core/phase-space-grid.ts";
import type { Column } from "../core/result.ts";
import { largest, sum } from "../runtime/numerics/numbers.ts";
import { meanColumn, meanError } from "./sample-mean.ts";

/** It is no finer than any of them, so its points are among theirs. */
function commonGrid(grids: readonly Grid[]): Grid {
  const [x, y] = (["x", "y"] as const).map((axis) => {
    const ends = grids.flatMap((grid) => [grid[axis][0], grid[axis][grid[axis].length - 1]]);
    return [ends.reduce((a, b) => Math.min(a, b)), ends.reduce((a, b) => Math.max(a, b))] as const;
  });
  const spacing = largest(grids.map(spacingOf));
  return gridOver({ x, y }, spacing, spacing);
}

const rimOf = (rows: Rows): number[] => [
  ...rows[0],
  ...rows[rows.length - 1],
  ...rows.flatMap((row) => [row[0], row[row.length - 1]]),
];

function meanSurface(grid: Grid, samples: readonly { own: Grid; surface: Surface }[], isExact: boolean): Surface {
  const width = grid.x.length;
  const rowsOf = (column: Column): Rows =>
    grid.y.map((_, row) => column.slice(row * width, (row + 1) * width).map(Number));
  // Off its own grid a sample counts as 0, to within what it has at the rim.
  const columns = (part: keyof Surface): Column[] =>
    samples.map(({ own, surface }) => {
      const beyond = part === "error" ? largest(rimOf(surface.value).map(Math.abs)) : 0;
      const place = (axis: "x" | "y", position: number): number => (position - own[axis][0]) / spacingOf(own);
      return grid.y.flatMap((y) => grid.x.map((x) => surface[part]?.[place("y", y)]?.[place("x", x)] ?? beyond));
    });
  const [values, errors, steps] = [columns("value"), columns("error"), columns("stepErr")];
  const [{ surface: first }] = samples;
  return {
    value: rowsOf(meanColumn(values)),
    error: rowsOf(meanError(values, errors, isExact ? errors : steps)),
    ...(first.stepErr && { stepErr: rowsOf(meanColumn(steps)) }),
    ...(first.truncErr && { truncErr: rowsOf(meanColumn(columns("truncErr"))) }),
  };
}

export function meanMap(name: string, maps: readonly PhaseSpaceMap[]): PhaseSpaceMap {
  const grid = commonGrid(maps);
  const isExact = maps[0].wigner !== undefined;
  const [husimi, wigner] = (["husimi", "wigner"] as const).map((kind) => {
    const samples = maps.flatMap((own) => (own[kind] ? [{ own, surface: own[kind] }] : []));
    return samples.length > 0 ? meanSurface(grid, samples, isExact) : undefined;
  }) as [Surface, Surface | undefined];
  const doubted = maps.findIndex(({ reasons }) => reasons.length > 0);
  const missed = missedBy(grid, husimi.value);
  const shapes = maps.flatMap(({ paretoK }) => paretoK ?? []);
  return {
    ...grid,
    husimi,
    ...(wigner && { wigner }),
    ...(!isExact && {
      trajectories: sum(maps.map(({ trajectories = 0 }) => trajectories)),
      paretoK: shapes.length > 0 ? largest(shapes, -Infinity) : null,
    }),
    reasons:
      doubted >= 0
        ? maps[doubted].reasons.map((reason) => `Realisation ${doubted + 1}: ${reason}`)
        : missed
          ? [mapReason(name, missed)]
          : [],
  };
}
