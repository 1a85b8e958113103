/** What the terms that truncated Wigner drops would add to each observable, and when that is too much. */
import { abs, type Complex, complex, scale, subtract, ZERO } from "../../core/complex.ts";
import type { ObservableSeries } from "../../core/observables.ts";
import { brief, clamp, largest, norm, sum } from "../numerics/numbers.ts";
import type { Estimators } from "./estimators.ts";
import { BEYOND_DOUBT, type Evidence, type Truncation } from "./evidence.ts";
import { EXPECTATIONS, type Tally } from "./tally.ts";

/** The first-order change of an observable, and the standard error of that. */
export interface Shift {
  readonly value: Complex;
  readonly noise: Complex;
}

/** Of an observable at one time: what a shift is held against. */
interface Sampled {
  readonly value: Complex;
  readonly sampling: Complex;
  readonly isAtPole?: true;
}

/** Of an observable's size: the truncation error that ends the reliable stretch. */
export const LARGEST_TRUNCATION = 0.04;
/** The same for the uncertainty of that error. */
export const LARGEST_NOISE = 0.03;
/** An observable is taken to be linear over this share of a shift. */
const LINEAR = 1e-4;
/** At this weight, what is linear in the kicks cancels on each trajectory. A smaller one is better where they spread. */
const CANCELLING = 1 / 3;

const NO_SHIFT: Shift = { value: ZERO, noise: ZERO };

/** The blend (1 + λ) outer − λ inner of the bins' two estimates that has the least variance. */
export function blend(outer: readonly Complex[], inner: readonly Complex[]): Shift {
  const count = outer.length;
  const centred = (values: readonly Complex[]): Float64Array[] =>
    (["re", "im"] as const).map((part) => {
      const mean = sum(values.map((value) => value[part])) / count;
      return Float64Array.from(values, (value) => value[part] - mean);
    });
  const gaps = outer.map((value, bin) => subtract(inner[bin], value));
  const dot = (x: Float64Array[], y: Float64Array[]): number =>
    sum(x.map((part, k) => sum(part.map((v, bin) => v * y[k][bin]))));
  const weight = clamp(dot(centred(outer), centred(gaps)) / dot(centred(gaps), centred(gaps)), 0, CANCELLING) || 0;
  const blended = outer.map((value, bin) => subtract(value, scale(gaps[bin], weight)));
  const [re, im] = centred(blended).map((deviations) => norm(deviations) / Math.sqrt(count * (count - 1)));
  return {
    value: complex(sum(blended.map(({ re }) => re)) / count, sum(blended.map(({ im }) => im)) / count),
    noise: complex(re, im),
  };
}

/** As [series][output]. Each observable is linearised about its value in `tally`. */
export function estimateShifts(estimators: Estimators, tally: Tally, { outer, inner }: Truncation): Shift[][] {
  const { series, times, layout } = estimators;
  const shifts = series.map((): Shift[] => []);
  for (const output of times.keys()) {
    const estimator = estimators.at(tally, output);
    for (const [number, each] of series.entries()) {
      const centre = estimator.evaluate(each, (place) => estimator.mean(place));
      const changeBy = (bin: Float64Array): Complex => {
        const moved = estimator.evaluate(each, (place) => {
          const [{ re, im }, from] = [estimator.mean(place), output * layout.span + place - EXPECTATIONS];
          return complex(re + LINEAR * bin[from], im + LINEAR * bin[from + 1]);
        });
        return scale(subtract(moved, centre), 1 / LINEAR);
      };
      shifts[number].push(outer.length > 0 ? blend(outer.map(changeBy), inner.map(changeBy)) : NO_SHIFT);
    }
  }
  return shifts;
}

/**
 * The error that is reported. The next order turns a shift in the complex plane, so a part that is there at all gets at
 * least half of the other's.
 */
export function truncationError({ value, noise }: Shift): Complex {
  const [re, im] = [Math.hypot(value.re, noise.re), Math.hypot(value.im, noise.im)];
  return complex(Math.max(re, Math.min(im / 2, re / LINEAR)), Math.max(im, Math.min(re / 2, im / LINEAR)));
}

/** An observable's size at each time: its value, but at least half of its largest. Only what stands out from noise counts. */
export function sizesOf(column: readonly Sampled[]): number[] {
  const sure = column.map(({ value, sampling }) => abs(value) - BEYOND_DOUBT * abs(sampling) || 0);
  const peak = largest(sure);
  return sure.map((size) => Math.max(size, peak / 2));
}

/** Whether the shift is beyond doubt past its limit, and matters beside the sampling error. */
export const isTooLarge = ({ value, noise }: Shift, size: number, sampling: number): boolean =>
  abs(value) - abs(noise) > Math.max(LARGEST_TRUNCATION * size, size > 0 ? sampling : BEYOND_DOUBT * sampling) &&
  abs(value) > 3 * abs(noise);

export function truncationFindings(
  { times, truncation }: Evidence,
  series: readonly ObservableSeries[],
  values: readonly (readonly Sampled[])[],
  shifts: readonly (readonly Shift[])[],
): { output: number; sentence: string }[] {
  const names = series.map(({ name }) => name);
  if (!truncation || truncation.outer.length === 0) return [];
  const sizes = values.map(sizesOf);
  const isLost = values.map(
    (column, number) => column.some(({ isAtPole }) => isAtPole) && largest(sizes[number]) === 0,
  );
  const complaintAt = (output: number, number: number): string | undefined => {
    const [shift, size, sampling] = [
      shifts[number][output],
      sizes[number][output],
      abs(values[number][output].sampling),
    ];
    if (isTooLarge(shift, size, sampling)) {
      return `the terms that truncated Wigner drops change ${names[number]} by about ${brief(abs(shift.value))}, which is more than ${100 * LARGEST_TRUNCATION} % of its size.`;
    }
    if (output > 0 && isLost[number]) {
      return `${names[number]} is lost in the vacuum noise of the Wigner function, and so is its truncation error: the modes are too dim.`;
    }
    if (size > 0 && abs(shift.noise) > Math.max(LARGEST_NOISE * size, 3 * sampling)) {
      return `the truncation error of ${names[number]} cannot be bounded: its estimate is uncertain by ${brief(abs(shift.noise))}.`;
    }
    return undefined;
  };
  for (const [output, time] of times.entries()) {
    const at = (complaint: string, onset = output) => [
      { output: onset, sentence: `At t = ${brief(time, 6)}, ${complaint}` },
    ];
    for (const number of names.keys()) {
      const complaint = complaintAt(output, number);
      if (complaint === undefined) continue;
      // The error was past its limit before that could be proved.
      const isPast = (k: number): boolean =>
        sizes[number][k] > 0 && abs(shifts[number][k].value) > LARGEST_TRUNCATION * sizes[number][k];
      let onset = output;
      while (onset > 1 && isPast(onset - 1)) onset--;
      return at(complaint, onset);
    }
    if (time >= (truncation.discreteFrom ?? Number.POSITIVE_INFINITY)) {
      return at(
        "the nonlinearity resolves single bosons, as in a blockade or a revival. Truncated Wigner misses that, and its truncation error is not known.",
      );
    }
  }
  return [];
}
