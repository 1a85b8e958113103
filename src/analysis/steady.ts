import type { Stretch } from "../core/curve.ts";
import type { Result } from "../core/result.ts";
import { NEGLIGIBLE } from "../core/units.ts";
import { reliableRows, type SteadyState, type Value } from "../output/documents.ts";
import { short } from "../output/numbers.ts";
import type { Scatter } from "../runtime/5-statistics/result.ts";
import { largest } from "../runtime/numerics/numbers.ts";
import { combiner, type Term } from "./combination.ts";
import type { Drive } from "./period.ts";
import { rowsAt } from "./selection.ts";
import { blocksOf } from "./whole-periods.ts";

/** In standard errors: a change this large within the window is no chance, even among many observables. */
const BEYOND_DOUBT = 4.5;
/** A change below this share of the value only widens the error. */
const TOLERATED_DRIFT = 1e-3;

const mean = (rows: readonly number[], part: Term["part"], sign = 1): Term[] =>
  rows.map((row) => ({ row, part, weight: sign / rows.length }));

/** The rows to average, and the stretch that they stand for. */
interface Selection extends Stretch {
  readonly rows: readonly number[];
  /** How many of them make the first half; 0 if there are no two halves to compare. */
  readonly half: number;
  /** Under a periodic drive: the period, and the number of phases that the rows visit. */
  readonly cycle?: { readonly period: number; readonly phases: number };
  /** Why the rows are not what was asked for. */
  readonly reason?: string;
}

const UNRELIABLE = "The whole steady window lies past the reliable stretch.";

function outputsFrom(result: Result, from: number): Selection {
  const { time } = result;
  const reliable = reliableRows(result);
  const asked = time.flatMap((t, row) => (t >= from * (1 - 1e-12) ? [row] : []));
  const believed = asked.filter((row) => reliable[row]);
  const rows = believed.length > 0 ? believed : asked;
  const reason = [
    UNRELIABLE,
    "The steady window has one reliable time, too few to tell whether the state has settled.",
  ].at(believed.length);
  return { start: time[rows[0]], end: time[rows[rows.length - 1]], rows, half: Math.floor(rows.length / 2), reason };
}

function wholePeriods(result: Result, from: number, drive: Drive & { kind: "periodic" }): Selection {
  const { period } = drive;
  const asked = blocksOf(drive, { start: from, end: result.time[result.time.length - 1] });
  const tooShort = `The drive has the period ${short(period)}, and it takes two reliable periods in the steady window to tell whether the state has settled.`;
  if (asked.length === 0) return { ...outputsFrom(result, from), reason: tooShort };
  const reliable = reliableRows(result);
  const believed = asked.filter(({ times }) => rowsAt(result, times).every((row) => reliable[row]));
  const blocks = believed.length > 0 ? believed : asked;
  const phases = blocks[0].times.length;
  const [start, end] = [blocks[0].start, blocks[blocks.length - 1].end].map((time) => Number(time.toPrecision(12)));
  const rows = blocks.flatMap(({ times }) => rowsAt(result, times));
  const reason = ["The reliable stretch ends too early for an average over whole periods.", tooShort].at(
    believed.length,
  );
  return { start, end, rows, half: blocks.length > 1 ? phases : 0, cycle: { period, phases }, reason };
}

/** The output times that an average needs beside the user's. */
export const timesOfAverage = (drive: Drive, window: Stretch): number[] =>
  drive.kind === "periodic" ? blocksOf(drive, window).flatMap(({ times }) => times) : [];

/** Harmonics above the number of phases fold into the average. They are taken to be no larger than the highest seen. */
function foldingError(
  combine: ReturnType<typeof combiner>,
  { time }: Result,
  { rows, cycle }: Selection,
  part: Term["part"],
): number {
  if (!cycle) return 0;
  const amplitude = (harmonic: number): number => {
    const [x, y] = [Math.cos, Math.sin].map((wave) =>
      combine(
        rows.map((row) => ({
          row,
          part,
          weight: wave((2 * Math.PI * harmonic * time[row]) / cycle.period) / rows.length,
        })),
      ),
    );
    return Math.hypot(x.value, y.value) - 2 * Math.hypot(x.error, y.error);
  };
  return 2 * largest([0, 1].map((k) => amplitude((cycle.phases >> 1) - k)));
}

function average(
  result: Result,
  scatter: Scatter,
  name: string,
  selection: Selection,
): { value: Value; drifts: boolean } {
  const combine = combiner(result, scatter, name);
  const { rows, half } = selection;
  const [re, im] = (["re", "im"] as const).map((part) => {
    const { value, error, truncation } = combine(mean(rows, part));
    const change = combine([...mean(rows.slice(half), part), ...mean(rows.slice(0, half), part, -1)]);
    const drift = half > 0 && Math.abs(change.value) > BEYOND_DOUBT * change.error ? change.value : 0;
    return {
      value,
      error: Math.hypot(error, drift, foldingError(combine, result, selection, part)),
      truncation,
      drift,
    };
  });
  if (!Number.isFinite(re.value + im.value))
    return { value: { re: null, im: null, errRe: null, errIm: null }, drifts: false };
  // What swings about zero is measured against its swing.
  const { unit = 1, ...series } = result.observables[name];
  const swing = selection.cycle ? largest(rows.map((row) => Math.hypot(series.re[row] ?? 0, series.im[row] ?? 0))) : 0;
  const size = Math.max(Math.hypot(re.value, im.value), swing);
  return {
    value: {
      re: re.value,
      im: im.value,
      errRe: re.error,
      errIm: im.error,
      ...(result.observables[name].truncErrRe && { truncErrRe: re.truncation, truncErrIm: im.truncation }),
    },
    drifts: Math.hypot(re.drift, im.drift) > Math.max(TOLERATED_DRIFT * size, NEGLIGIBLE * unit),
  };
}

const ADVICE: Readonly<Record<Drive["kind"], string>> = {
  constant: "Start it later.",
  periodic: "These are whole periods of the drive, so start it later.",
  aperiodic: "So do the model's coefficients, with no period that was found, so there may be no steady state.",
};

/**
 * Averages over the reliable output times from `from` on, and checks that the two halves of that window agree. Under a
 * periodic drive the result must have the times of `timesOfAverage`.
 */
export function steadyState(
  result: Result,
  scatter: Scatter,
  from: number,
  drive: Drive = { kind: "constant" },
): SteadyState {
  const selection = drive.kind === "periodic" ? wholePeriods(result, from, drive) : outputsFrom(result, from);
  const { start, end, cycle, reason } = selection;
  const averages = Object.keys(result.observables).map((name) => ({
    name,
    ...average(result, scatter, name, selection),
  }));
  const drifting = averages.filter(({ drifts }) => drifts).map(({ name }) => name);
  const unsettled = `The steady average is not settled: ${drifting.slice(0, 4).join(", ")} changed between the halves of the window. ${ADVICE[drive.kind]}`;
  const isCutShort = drive.kind === "periodic" && !cycle;
  return {
    from: start,
    until: end,
    ...(cycle && { period: cycle.period }),
    observables: Object.fromEntries(averages.map(({ name, value }) => [name, value])),
    reasons: [...(reason ? [reason] : []), ...(drifting.length > 0 && !isCutShort ? [unsettled] : [])],
  };
}
