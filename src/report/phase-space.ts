/** The panels of the Husimi and Wigner functions. */
import type { PhaseSpaceMap } from "../core/phase-space.ts";
import { type Document, isSweep, pointsOf, type Study } from "../output/documents.ts";
import { range } from "../runtime/numerics/numbers.ts";
import { densityPanel, type Panel } from "./charts.ts";
import { numberLabel } from "./ticks.ts";

const MOST_POINTS = 12;

function panelsOf(name: string, map: PhaseSpaceMap, when: string): Panel[] {
  const { x, y, husimi, wigner, reasons } = map;
  const subtitle = [when, ...(reasons.length > 0 ? ["not reliable"] : [])];
  const axes = (kind: string) => ({ xTitle: "Re z", yTitle: "Im z", title: `${kind} function of ${name}`, subtitle });
  return [
    densityPanel(x, y, husimi.value, axes("Husimi")),
    ...(wigner ? [densityPanel(x, y, wigner.value, axes("Wigner"))] : []),
  ];
}

const panelsAt = ({ phaseSpace = {} }: Study, when: string): Panel[] =>
  Object.entries(phaseSpace).flatMap(([name, map]) => panelsOf(name, map, when));

/** A sweep shows an even selection of its points. */
export function phaseSpacePanels(document: Document, suffix: string): Panel[] {
  if (!isSweep(document)) {
    const { run, time } = document;
    return panelsAt(document, `${run.steady ? "steady state" : `t = ${numberLabel(time[time.length - 1])}`}${suffix}`);
  }
  const { axes, points } = document;
  const [places, count] = [pointsOf(axes), Math.min(points.length, MOST_POINTS)];
  return range(count).flatMap((k) => {
    const point = Math.round((k * (points.length - 1)) / Math.max(1, count - 1));
    const values = axes.map(({ name }, axis) => `${name} = ${numberLabel(places[point][axis])}`);
    return panelsAt(points[point], values.join(", ") + suffix);
  });
}
