/** What lindc hands to its user, and the views of it that tables, files and figures share. */

import type { Result, Series } from "../core/result.ts";
import type { Samples } from "../runtime/4-sampling/samples.ts";
import type { ExactComparison } from "../verify/exact/comparison.ts";
import { short } from "./numbers.ts";

export const SWEEP_FORMAT = "lindc-sweep/1";

type Columns = "re" | "im" | "errRe" | "errIm";
type TruncationColumns = "truncErrRe" | "truncErrIm";

export type Value = Readonly<Record<Columns, number | null> & Partial<Record<TruncationColumns, number | null>>>;

/** A series with one row for each value. Only truncated Wigner has the columns of the truncation error. */
export function seriesOf(values: readonly (Value | null)[]): Series {
  const column = (part: keyof Value) => values.map((value) => value?.[part] ?? null);
  const isTruncated = values.some((value) => value?.truncErrRe !== undefined);
  return {
    re: column("re"),
    im: column("im"),
    errRe: column("errRe"),
    errIm: column("errIm"),
    ...(isTruncated && { truncErrRe: column("truncErrRe"), truncErrIm: column("truncErrIm") }),
  };
}

/** The averages of a run from another start, which settled elsewhere. */
export interface Branch {
  readonly observables: Readonly<Record<string, Value>>;
}

/** In each of these, `reasons` says why the numbers should not be believed, and is empty if they can be. */
export interface SteadyState {
  /** The window of the average. `exact --steady` has none. */
  readonly from: number | null;
  readonly until: number | null;
  /** Of a periodic drive. The average is then over whole periods. */
  readonly period?: number;
  readonly observables: Readonly<Record<string, Value>>;
  readonly branches?: readonly Branch[];
  readonly reasons: readonly string[];
}

export interface Spectrum {
  /** The stretch of the correlation that was transformed. */
  readonly from: number;
  readonly until: number;
  readonly omega: readonly number[];
  readonly value: readonly number[];
  readonly error: readonly number[];
  /** Of truncated Wigner; `error` does not include it. */
  readonly truncErr?: readonly number[];
  readonly reasons: readonly string[];
}

/** A result, with what was worked out from it on request. */
export interface Study extends Result {
  readonly steady?: SteadyState;
  readonly spectra?: Readonly<Record<string, Spectrum>>;
  readonly comparison?: ExactComparison;
  readonly samples?: readonly Samples[];
}

export interface Axis {
  readonly name: string;
  readonly values: readonly number[];
}

/** The columns have one entry for each point; the last axis changes fastest. */
export interface Sweep {
  readonly format: typeof SWEEP_FORMAT;
  readonly version: string;
  readonly axes: readonly Axis[];
  /** The steady averages if they were asked for, else the values at the last time. */
  readonly observables: Readonly<Record<string, Series>>;
  /** The points' other branches, with null where a point has fewer. */
  readonly branches?: readonly Readonly<Record<string, Series>>[];
  readonly reliable: readonly boolean[];
  readonly points: readonly Study[];
}

export type Document = Study | Sweep;

/** Rows of observables, against time or against the swept parameters. */
export interface Table extends Pick<Sweep, "branches"> {
  readonly keys: readonly Axis[];
  readonly observables: Readonly<Record<string, Series>>;
  readonly reliable: readonly boolean[];
}

export const isSweep = (document: Document): document is Sweep => document.format === SWEEP_FORMAT;

/** The run whose model and settings stand for the document's. */
export const firstRun = (document: Document): Study => (isSweep(document) ? document.points[0] : document);

export const reliableRows = ({ time, trust: { reliableUntil } }: Result): boolean[] =>
  time.map((t) => reliableUntil !== null && t <= reliableUntil);

/** The values of the axes at each point. */
export const pointsOf = (axes: readonly Axis[]): number[][] =>
  axes.reduce<number[][]>(
    (points, { values }) => points.flatMap((point) => values.map((value) => [...point, value])),
    [[]],
  );

export const describePoint = (axes: readonly Axis[], point: readonly number[]): string =>
  axes.map(({ name }, k) => `${name} = ${point[k]}`).join(", ");

export function tableOf(document: Document): Table {
  const { observables } = document;
  if (!isSweep(document))
    return { keys: [{ name: "t", values: document.time }], observables, reliable: reliableRows(document) };
  const points = pointsOf(document.axes);
  const keys = document.axes.map(({ name }, k) => ({ name, values: points.map((point) => point[k]) }));
  return { keys, observables, branches: document.branches, reliable: document.reliable };
}

/** The parts worth showing: the imaginary one only where it stands out from its error. */
export function partsOf(
  name: string,
  { re, im, errIm, unit = 1 }: Series,
  reliable?: readonly boolean[],
): { title: string; part: "re" | "im" }[] {
  const standsOut = (value: number | null, row: number): boolean =>
    (reliable?.[row] ?? true) &&
    Math.abs(value ?? 0) > 5 * (errIm[row] ?? 0) + 1e-9 * Math.abs(re[row] ?? 0) + 1e-14 * unit;
  if (!im.some(standsOut)) return [{ title: name, part: "re" }];
  return [
    { title: `Re ${name}`, part: "re" },
    { title: `Im ${name}`, part: "im" },
  ];
}

function reachOf(result: Result): string {
  const { reliableUntil } = result.trust;
  if (result.run.steady) return reliableUntil === null ? "Not reliable." : "Reliable.";
  if (reliableUntil === null) return "Not reliable at any time.";
  const time = short(reliableUntil);
  return reliableRows(result).includes(false) ? `Reliable only to t = ${time}.` : `Reliable to the end, t = ${time}.`;
}

/** Points with the same doubts are named together. */
function sweepDoubts({ axes, points }: Sweep): string[] {
  const places = new Map<string, string[]>();
  for (const [k, place] of pointsOf(axes).entries()) {
    const doubts = doubtsOf(points[k]).join(" ");
    if (doubts !== "") places.set(doubts, [...(places.get(doubts) ?? []), describePoint(axes, place)]);
  }
  return [...places].map(
    ([doubts, [first, ...others]]) => `At ${first}${others.length > 0 ? ` and ${others.length} more` : ""}: ${doubts}`,
  );
}

/** Every sentence that speaks against believing all of the document. */
export function doubtsOf(document: Document): string[] {
  if (isSweep(document)) return sweepDoubts(document);
  const { trust, steady, spectra = {}, phaseSpace = {} } = document;
  return [
    ...(reliableRows(document).includes(false) ? [reachOf(document), ...trust.reasons] : []),
    ...(steady?.reasons ?? []),
    ...[...Object.values(spectra), ...Object.values(phaseSpace)].flatMap(({ reasons }) => reasons),
  ];
}

export const isReliable = (document: Document): boolean => doubtsOf(document).length === 0;

/** A disagreement is among the reasons. */
function agreementOf({ trust: { exactCheck } }: Result): string[] {
  if (!exactCheck || exactCheck.disagreement) return [];
  const { patch, until, deviation } = exactCheck;
  const subject = patch === undefined ? "Checked" : `The gauge was checked on a patch of ${patch} modes`;
  const finding =
    deviation > 0 ? `the largest deviation is ${deviation.toFixed(1)} standard errors` : "they agree closely";
  return [`${subject} against the exact solution up to t = ${short(until)}: ${finding}.`];
}

export function verdictOf(document: Document): string[] {
  if (!isSweep(document)) return [reachOf(document), ...document.trust.reasons, ...agreementOf(document)];
  const checked = document.points.filter(({ trust }) => trust.exactCheck).length;
  return [
    ...(isReliable(document) ? ["Reliable at every point."] : doubtsOf(document)),
    ...(checked > 0 ? [`Checked against an exact solution at ${checked} of ${document.points.length} points.`] : []),
  ];
}

/** The rows whose values mean something: the reliable ones, and those that are one of several branches. */
export const believedRows = (
  { reliable, branches = [] }: Pick<Table, "reliable" | "branches">,
  name: string,
): boolean[] =>
  reliable.map((isReliable, row) => isReliable || branches.some((branch) => branch[name].re[row] !== null));

export const branchName = (number: number): string => `branch ${number + 2}`;

/** What a steady state is the average over. */
export function describeWindow({ from, until, period }: SteadyState): string {
  if (from === null || until === null) return "in the steady state";
  if (period === undefined) return `from t = ${short(from)} to ${short(until)}`;
  const count = Math.round((until - from) / period);
  return `over ${count} whole period${count === 1 ? "" : "s"} of the drive (${short(period)} each), from t = ${short(from)} to ${short(until)}`;
}

/** One line that says what was computed, and how. */
export function describeRun(document: Document): string {
  const { model, run, steady, time } = firstRun(document);
  const file = model.edited ? `${model.name} with edited ${model.edited.files.join(" and ")}` : model.name;
  const name = run.realisations ? `${file}, mean of ${run.realisations} realisations` : file;
  if (isSweep(document)) {
    const isPeriodic = document.points.some((point) => point.steady?.period !== undefined);
    const what = steady
      ? `averages ${isPeriodic ? "over whole periods of the drive" : describeWindow(steady)}`
      : `values at t = ${short(time[time.length - 1])}`;
    return `${name}: ${run.method === "wigner" ? "truncated Wigner, " : ""}${what}, at ${document.points.length} points, seed ${run.seed}, ${run.backend}`;
  }
  if (run.backend === "exact") {
    const cutoffs = [...new Set(Object.values(run.cutoff ?? {}))].join(", ");
    const change = typeof run.cutoffChange === "number" ? `, last change ${run.cutoffChange.toExponential(1)}` : "";
    return `${name}: exact, Fock cutoff ${cutoffs}${run.displaced ? " in a displaced frame" : ""}${change}`;
  }
  const step = Number(run.dt?.toPrecision(3));
  const equations = run.method === "wigner" ? "truncated Wigner" : `gauge ${run.gauge}`;
  return `${name}: ${run.trajectories} trajectories, ${equations}, dt ${step}, seed ${run.seed}, ${run.backend}`;
}
