/** Figure 6: the mean density and g2 of the Bose–Hubbard lattice. */

import type { Column, Result } from "../../src/core/result.ts";
import { type Curve, linePanel } from "../../src/report/charts.ts";
import { largest, sum } from "../../src/runtime/numerics/numbers.ts";
import { caseReference } from "../accuracy/compare.ts";
import type { Figure, Lab, Row } from "./lab.ts";
import { byMethod, coloursOf, inTime, METHODS, valueCurves } from "./plots.ts";

interface Steady {
  readonly from: number;
  readonly steady: Readonly<Record<"density" | "g2", { readonly value: number }>>;
}

function lateRow({ time, observables: { density, g2 }, trust }: Result, from: number): Row {
  const late = (column: Column): number[] => column.filter((_, row) => time[row] >= from).map((x) => x ?? Number.NaN);
  const mean = (column: Column): string => (sum(late(column)) / late(column).length).toPrecision(5);
  return {
    "reliable until": trust.reliableUntil,
    diverged: trust.diverged[time.length - 1],
    [`mean density from t = ${from}`]: mean(density.re),
    "mean g2": mean(g2.re),
    "largest error of g2 there": largest(late(g2.errRe)),
  };
}

export async function lattice(lab: Lab): Promise<Figure> {
  const runs = { none: await lab.run("bh", "none"), neural: await lab.run("bh", "neural") };
  const reference = caseReference<Steady>("bh");
  const { time } = runs.neural;
  const curves = (name: "density" | "g2"): Curve[] => {
    const { value } = reference.steady[name];
    const level = { label: METHODS.reference.label, x: [0, time[time.length - 1]], y: [value, value], dashed: true };
    return [...valueCurves(runs, name), level];
  };
  return {
    panels: [
      linePanel(curves("density"), inTime("density", [0, 0.4])),
      linePanel(curves("g2"), inTime("g2", [1, 1.4])),
    ],
    columns: 2,
    colours: coloursOf({ ...runs, reference }),
    data: { results: runs, reference },
    tables: [
      byMethod(runs).map(([method, result]) => ({ method: METHODS[method].label, ...lateRow(result, reference.from) })),
    ],
  };
}
