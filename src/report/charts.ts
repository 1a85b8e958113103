/** Building blocks of figures, as vega-lite specifications. They know nothing of results. */

import type { TopLevelSpec } from "vega-lite";
import type { Rows } from "../core/phase-space.ts";
import type { Column } from "../core/result.ts";
import { coloursFor, type Entry } from "./colours.ts";
import { ticks } from "./ticks.ts";

export type Panel = Extract<TopLevelSpec, { concat: unknown }>["concat"][number];
type Layer = Extract<Panel, { layer: unknown }>["layer"][number];

export interface Curve {
  /** Curves with the same label have the same colour throughout a figure. */
  readonly label: string;
  readonly x: readonly number[];
  readonly y: Column;
  /** Drawn as a band of ± this. */
  readonly error?: Column;
  /** Added to `error` in quadrature, for a paler band around it. */
  readonly truncation?: Column;
  /** Where this is false the background is shaded, in the curve's colour if there are several, and the values may run off the plot. */
  readonly reliable?: readonly boolean[];
  /** The values that the range is fitted to; by default the reliable ones. */
  readonly fitted?: readonly boolean[];
  readonly dashed?: boolean;
}

export interface Axes {
  readonly xTitle: string;
  readonly yTitle: string;
  readonly xLog?: boolean;
  readonly yLog?: boolean;
  readonly yDomain?: readonly [number, number];
  /** Fit the range to the unreliable values too. */
  readonly showAll?: boolean;
  readonly title?: string;
}

export interface Cell {
  readonly x: number;
  readonly y: number;
  readonly value: number | null;
  readonly reliable?: boolean;
}

/** Two of these fill the width of a journal's page. */
export const PANEL = { width: 270, height: 180 };
/** From the most negative value to white, and on to the most positive, in even steps. */
const BLUES = ["#053061", "#2971b1", "#6bacd1", "#c2ddec"];
const REDS = ["#ffffff", "#fbccb4", "#e48268", "#ba2832", "#67001f"];
/** Of the peak: a cell below this is as good as white, and is not drawn. */
const FAINT = 0.003;
const MOST_MARKERS = 64;
/** `dashedLabels` is a parameter of the figure, so that no label is ever part of an expression. */
const LINE_LEGEND = {
  symbolType: "stroke",
  symbolSize: 330,
  symbolStrokeWidth: 2,
  symbolDash: { expr: "indexof(dashedLabels, datum.value) < 0 ? [1, 0] : [4, 3]" },
} as const;

const extent = (values: readonly number[]): [number, number] =>
  values.length === 0 ? [0, 1] : [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];

/** A title of one letter is a variable. */
const titleStyle = (title: string) => ([...title].length === 1 ? ({ titleFontStyle: "italic" } as const) : {});

/** Sites and iterations have no ticks between them. */
const axisOf = (values: readonly number[], isLog = false) => ({
  ...ticks(extent(values), isLog),
  ...(!isLog && values.every(Number.isInteger) && { tickMinStep: 1 }),
});

const wholeError = ({ error, truncation }: Pick<Curve, "error" | "truncation">, k: number): number =>
  Math.hypot(error?.[k] ?? 0, truncation?.[k] ?? 0);

/** The range of the reliable values with their errors, or of all values if none is reliable. */
function domainOf(curves: readonly Curve[], isLog: boolean, showAll: boolean): [number, number] {
  const edges = (onlyReliable: boolean): number[] =>
    curves
      .flatMap(({ y, reliable, fitted = reliable, ...errors }) =>
        y.flatMap((value, k) =>
          value === null || (onlyReliable && fitted?.[k] === false)
            ? []
            : [value - wholeError(errors, k), value + wholeError(errors, k)],
        ),
      )
      .filter((value) => !isLog || value > 0);
  const believed = edges(!showAll);
  const [low, high] = extent(believed.length > 0 ? believed : edges(false));
  if (isLog) return [(low || 0.1) / 1.2, high * 1.2];
  const margin = Math.max(0.05 * (high - low), 1e-3 * Math.abs(high)) || 0.5;
  return low === 0 && high === 0 ? [-0.05, 1] : [low - margin, high + margin];
}

/** Each unreliable stretch reaches to the reliable points on either side of it. */
const shadedStretches = (curves: readonly Curve[]): { label: string; from: number; to: number }[] =>
  curves.flatMap(({ label, x, reliable = [] }) => {
    const starts = reliable.flatMap((ok, k) => (!ok && reliable[k - 1] !== false ? [x[k - 1] ?? x[k]] : []));
    const ends = reliable.flatMap((ok, k) => (!ok && reliable[k + 1] !== false ? [x[k + 1] ?? x[k]] : []));
    return starts.map((from, k) => ({ label, from, to: ends[k] }));
  });

function rowsOf(curves: readonly Curve[], [low, high]: readonly [number, number], isLog: boolean): object[] {
  // Diverged values can be 1e30, which renderers cannot clip.
  const [floor, ceiling] = isLog ? [low / 1e3, high * 1e3] : [low - 100 * (high - low), high + 100 * (high - low)];
  const bounded = (value: number): number => Math.min(ceiling, Math.max(floor, value));
  return curves.flatMap(({ label, x, y, error, truncation, dashed = false }, curve) =>
    y.map((value, k) => {
      const shifted = (sign: number, by = error?.[k] ?? 0): number | null =>
        value === null ? null : bounded(value + sign * by);
      return {
        label,
        curve,
        dashed,
        marked: !dashed && x.length <= MOST_MARKERS,
        x: x[k],
        y: shifted(0),
        low: shifted(-1),
        high: shifted(1),
        ...(truncation && {
          lowest: shifted(-1, wholeError({ error, truncation }, k)),
          highest: shifted(1, wholeError({ error, truncation }, k)),
        }),
      };
    }),
  );
}

/** Lines with error bands. */
export function linePanel(
  curves: readonly Curve[],
  { xTitle, yTitle, xLog = false, yLog = false, yDomain, showAll = false, title }: Axes,
): Panel {
  const domain = yDomain ?? domainOf(curves, yLog, showAll);
  const labels = [...new Set(curves.map(({ label }) => label))];
  const scale = (isLog: boolean) => ({ type: isLog ? "log" : "linear", zero: false, nice: false }) as const;
  const axis = axisOf(
    curves.flatMap(({ x }) => x),
    xLog,
  );
  const x = {
    field: "x",
    type: "quantitative",
    title: xTitle,
    scale: scale(xLog),
    axis: { ...axis, ...titleStyle(xTitle) },
  } as const;
  const y = {
    field: "y",
    type: "quantitative",
    title: yTitle,
    axis: { ...ticks(domain, yLog), ...titleStyle(yTitle) },
  } as const;
  const color = {
    field: "label",
    type: "nominal",
    title: null,
    sort: null,
    legend: labels.length > 1 ? LINE_LEGEND : null,
  } as const;
  const shared = { x, y: { ...y, scale: { ...scale(yLog), domain: [...domain] } }, color, detail: { field: "curve" } };
  const layer: Layer[] = [
    // The first layer has every curve, so it gives the legend and the colours their order.
    {
      mark: { type: "area", opacity: 0.25, clip: true },
      encoding: { ...shared, y: { ...shared.y, field: "low" }, y2: { field: "high" } },
    },
    {
      data: { values: shadedStretches(curves) },
      mark: { type: "rect", opacity: 0.1 },
      encoding: {
        x: { ...x, field: "from" },
        x2: { field: "to" },
        color: labels.length > 1 ? color : { value: "#000" },
      },
    },
    {
      transform: [{ filter: "isValid(datum.lowest)" }],
      mark: { type: "area", opacity: 0.15, clip: true },
      encoding: { ...shared, y: { ...shared.y, field: "lowest" }, y2: { field: "highest" } },
    },
    {
      transform: [{ filter: "!datum.dashed" }],
      mark: { type: "line", strokeWidth: 1.4, clip: true },
      encoding: shared,
    },
    {
      transform: [{ filter: "datum.marked" }],
      mark: { type: "circle", size: 12, opacity: 1, clip: true },
      encoding: shared,
    },
    {
      transform: [{ filter: "datum.dashed" }],
      mark: { type: "line", strokeWidth: 1.4, strokeDash: [4, 3], clip: true },
      encoding: shared,
    },
  ];
  return { ...PANEL, title, data: { values: rowsOf(curves, domain, yLog) }, layer };
}

/** The edges of the cell around each distinct value. */
function edgesOf(values: readonly number[]): Map<number, [number, number]> {
  const sorted = [...new Set(values)].sort((a, b) => a - b);
  const gap = (k: number): number => (sorted.length < 2 ? 1 : sorted[k + 1] - sorted[k]);
  return new Map(
    sorted.map((value, k) => [
      value,
      [value - gap(Math.max(0, k - 1)) / 2, value + gap(Math.min(k, sorted.length - 2)) / 2],
    ]),
  );
}

const shade = (cells: readonly Pick<Cell, "value">[]) =>
  ({
    field: "value",
    type: "quantitative",
    title: null,
    scale: { scheme: "viridis" },
    legend: {
      orient: "right",
      gradientLength: PANEL.height,
      gradientThickness: 10,
      gradientStrokeColor: "#000",
      gradientStrokeWidth: 0.5,
      offset: 10,
      tickCount: 5,
      labelBaseline: "middle",
      ...ticks(extent(cells.flatMap(({ value }) => value ?? []))),
    },
  }) as const;

const position = (field: string, title: string, values: readonly number[], domain?: number[]) =>
  ({
    field,
    type: "quantitative",
    title,
    axis: { ...axisOf(values), ...titleStyle(title) },
    scale: { zero: false, nice: false, domain },
  }) as const;

/** Values on a grid, in colour. Unreliable cells are grey. */
export function heatPanel(cells: readonly Cell[], { xTitle, yTitle, title }: Axes): Panel {
  const [across, up] = [edgesOf(cells.map(({ x }) => x)), edgesOf(cells.map(({ y }) => y))];
  const values = cells.map(({ x, y, value, reliable = true }) => {
    const [[left, right], [bottom, top]] = [across.get(x) ?? [], up.get(y) ?? []];
    return { left, right, bottom, top, value: reliable ? value : null };
  });
  const encoding = {
    x: position("left", xTitle, [...across.keys()]),
    x2: { field: "right" },
    y: position("bottom", yTitle, [...up.keys()]),
    y2: { field: "top" },
    fill: shade(values),
  };
  return { ...PANEL, width: PANEL.width - 60, title, view: { fill: "#ddd" }, data: { values }, mark: "rect", encoding };
}

/** A function on an even grid, as [y][x]: red where it is positive, and blue where it is negative. */
export function densityPanel(
  x: readonly number[],
  y: readonly number[],
  rows: Rows,
  axes: Axes & { readonly subtitle: readonly string[] },
): Panel {
  const [low, high] = extent(rows.flat());
  const [peak, half] = [Math.max(-low, high) || 1, (x[1] - x[0]) / 2];
  const values = rows.flatMap((row, k) =>
    row.flatMap((value, j) =>
      Math.abs(value) < FAINT * peak
        ? []
        : { left: x[j] - half, right: x[j] + half, bottom: y[k] - half, top: y[k] + half, value },
    ),
  );
  const isSigned = low < -10 * FAINT * peak;
  const colours = isSigned ? [...BLUES, ...REDS] : REDS;
  const domain = colours.map((_, k) => peak * (1 - (colours.length - 1 - k) / (REDS.length - 1)));
  const span = (axis: readonly number[]): number[] => [axis[0] - half, axis[axis.length - 1] + half];
  const encoding = {
    x: position("left", axes.xTitle, x, span(x)),
    x2: { field: "right" },
    y: position("bottom", axes.yTitle, y, span(y)),
    y2: { field: "top" },
    fill: { ...shade([{ value: peak }]), scale: { domain, range: colours, clamp: true, interpolate: "rgb" } },
  } as const;
  const title = { text: axes.title ?? "", subtitle: axes.subtitle.join(", ") };
  const width = (PANEL.height * x.length) / y.length;
  return { width, height: PANEL.height, title, data: { values }, mark: "rect", encoding };
}

/** Values at points of the plane, as coloured discs, with equal scales on both axes. */
export function sitePanel(cells: readonly Cell[], title: string): Panel {
  const ranges = [extent(cells.map(({ x }) => x)), extent(cells.map(({ y }) => y))];
  const [first, ...others] = cells;
  const spacing =
    extent(others.map(({ x, y }) => Math.hypot(x - first.x, y - first.y)).filter((distance) => distance > 0))[0] || 1;
  const span = Math.max(...ranges.map(([low, high]) => high - low)) + 1.4 * spacing;
  const [x, y] = ranges.map(([low, high]) => [(low + high - span) / 2, (low + high + span) / 2]);
  const size = Math.min(900, ((0.9 * spacing * PANEL.height) / span) ** 2);
  const encoding = {
    x: position(
      "x",
      "x",
      cells.map((cell) => cell.x),
      x,
    ),
    y: position(
      "y",
      "y",
      cells.map((cell) => cell.y),
      y,
    ),
    fill: shade(cells),
  };
  return {
    width: PANEL.height,
    height: PANEL.height,
    title,
    data: { values: [...cells] },
    mark: { type: "circle", size, opacity: 1 },
    encoding,
  };
}

/** Each label of a curve once, in the order of the legend. */
function entriesOf(panels: readonly Panel[]): Entry[] {
  const rows = panels.flatMap(({ data }) => (data && "values" in data ? (data.values as Partial<Entry>[]) : []));
  const dashes = new Map<string, boolean>();
  for (const { label, dashed = false } of rows)
    if (label !== undefined && !dashes.has(label)) dashes.set(label, dashed);
  return [...dashes].map(([label, dashed]) => ({ label, dashed }));
}

/** Panels in rows, in one style. */
export function figure(panels: readonly Panel[], columns = 2): TopLevelSpec {
  const entries = entriesOf(panels);
  return {
    params: [{ name: "dashedLabels", value: entries.filter(({ dashed }) => dashed).map(({ label }) => label) }],
    concat: [...panels],
    columns,
    spacing: 24,
    background: "white",
    resolve: { scale: { fill: "independent" }, legend: { fill: "independent" } },
    config: {
      aria: false,
      font: "Helvetica, Arial, Liberation Sans, sans-serif",
      range: { category: coloursFor(entries) },
      view: { stroke: "#000" },
      title: { fontSize: 12, fontWeight: "normal", limit: PANEL.width, subtitleFontSize: 11 },
      axis: {
        grid: false,
        domainColor: "#000",
        tickColor: "#000",
        tickCount: 5,
        labelFontSize: 11,
        titleFontSize: 12,
        titleFontWeight: "normal",
        labelFlush: false,
      },
      legend: {
        orient: "top",
        columns: 4,
        labelFontSize: 11,
        labelLimit: 260,
        symbolOpacity: 1,
        symbolLimit: 0,
        columnPadding: 16,
      },
    },
  };
}
