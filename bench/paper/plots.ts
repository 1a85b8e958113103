/** Curves of results, and the label and colour that each method keeps from figure to figure. */

import type { Result } from "../../src/core/result.ts";
import { reliableRows } from "../../src/output/documents.ts";
import { type Axes, type Curve, linePanel, type Panel } from "../../src/report/charts.ts";
import type { Bins } from "./distribution.ts";

export const METHODS = {
  none: { label: "positive-P", colour: "#e69f00" },
  analytic: { label: "analytic gauge", colour: "#009e73" },
  diffusion: { label: "diffusion gauge alone", colour: "#cc79a7" },
  neural: { label: "neural gauge", colour: "#0072b2" },
  exact: { label: "exact", colour: "#000000" },
  reference: { label: "steady-state reference", colour: "#000000" },
} as const;

export type Method = keyof typeof METHODS;
type Frame = Axes & Required<Pick<Axes, "yDomain">>;
type Results = Partial<Record<Method, Result>>;

/** The entries of a record with their keys typed. */
export const byMethod = <Value>(record: Partial<Record<Method, Value>>) => Object.entries(record) as [Method, Value][];

export const coloursOf = (record: Partial<Record<Method, unknown>>): string[] =>
  byMethod(record).map(([method]) => METHODS[method].colour);

/** Where a run is no longer reliable, its error band would mean nothing and hide the other curves. */
export const valueCurves = (results: Results, name: string, part: "re" | "im" = "re"): Curve[] =>
  byMethod(results).map(([method, result]) => {
    const series = result.observables[name];
    const reliable = reliableRows(result);
    return {
      label: METHODS[method].label,
      x: result.time,
      y: series[part],
      error: series[part === "re" ? "errRe" : "errIm"].map((error, row) => (reliable[row] ? error : 0)),
      dashed: method === "exact",
    };
  });

export const inTime = (yTitle: string, yDomain: Frame["yDomain"]): Frame => ({ xTitle: "t", yTitle, yDomain });

/** A curve that has left the plot would only hatch it on its ways back. */
function untilItLeaves(curve: Curve, [low, high]: Frame["yDomain"]): Curve {
  const exit = curve.y.findIndex((value) => value !== null && (value < low || value > high));
  return exit < 0 ? curve : { ...curve, y: curve.y.slice(0, exit + 1) };
}

/** Lines for the baselines and dots for the neural gauge: lines between its few outputs would cut the exact curve's corners. */
export function resultPanel({ neural, ...baselines }: Results, name: string, part: "re" | "im", axes: Frame): Panel {
  const curves = valueCurves(baselines, name, part).map((curve) => untilItLeaves(curve, axes.yDomain));
  const lines = linePanel(curves, axes) as Extract<Panel, { layer: unknown }>;
  const values = valueCurves({ neural }, name, part).flatMap(({ label, x, y, error }) =>
    y.map((value, row) => ({ label, x: x[row], y: value, error: error?.[row] })),
  );
  const encoding = {
    x: { field: "x", type: "quantitative", title: axes.xTitle },
    y: { field: "y", type: "quantitative", title: axes.yTitle },
    color: { field: "label", type: "nominal", title: null, sort: null },
  } as const;
  const data = { values };
  return {
    ...lines,
    layer: [
      ...lines.layer,
      { data, mark: { type: "errorbar", clip: true }, encoding: { ...encoding, yError: { field: "error" } } },
      { data, mark: { type: "circle", size: 32, opacity: 1, clip: true }, encoding },
    ],
  };
}

/** From the first output after t = 0, where nothing has an error. */
export const errorCurve = (label: string, { time, observables }: Result, name: string): Curve => ({
  label,
  x: time.slice(1),
  y: observables[name].errRe.slice(1),
});

/** The fields x and y as the real and imaginary parts of a quantity. */
export function complexPlane(name: string, { low, high }: Bins) {
  const scale = { domain: [low, high], nice: false };
  const axis = (field: string, title: string) => ({ field, type: "quantitative", title, scale }) as const;
  return { x: axis("x", `Re ${name}`), y: axis("y", `Im ${name}`) };
}
