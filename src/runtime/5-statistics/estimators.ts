/** The observables as functions of a tally's rows, with their jackknife deviations and their sensitivities. */

import { abs, add, type Complex, complex, scale, subtract } from "../../core/complex.ts";
import type { Description } from "../../core/description.ts";
import { bindDefinitions } from "../../core/environment.ts";
import { evaluateConstant } from "../../core/evaluate.ts";
import { expandObservables, type ObservableSeries } from "../../core/observables.ts";
import { SAME_TIME } from "../../core/times.ts";
import { largest, norm } from "../numerics/numbers.ts";
import { type RowLayout, rowLayout, rowsAt, type Tally, type TallyShape, WEIGHT } from "./tally.ts";

/** A value, and for each bin a deviation. The root of the sum of their squares is the standard error. */
export interface Estimate {
  readonly value: Complex;
  readonly re: Float64Array;
  readonly im: Float64Array;
}

const SLAB = 2 ** 14;
let slab = new Float64Array(0);
let used = 0;

/** Cut from a larger array. A run of many outputs makes millions, and each array of its own costs a malloc. */
function deviations(bins: number): Float64Array {
  if (used + bins > slab.length) [slab, used] = [new Float64Array(Math.max(SLAB, bins)), 0];
  used += bins;
  return slab.subarray(used - bins, used);
}

/** Gives a function that frees the memory of every estimate made since, to be written over. */
export function estimateReleaser(): () => void {
  const [first, mark] = [slab, used];
  return () => {
    used = slab === first ? mark : 0;
  };
}

export const errorOf = ({ re, im }: Estimate): Complex => complex(norm(re), norm(im));

/** a x + b y */
export function combine(a: number, x: Estimate, b: number, y: Estimate): Estimate {
  const blend = (first: Float64Array, second: Float64Array): Float64Array => {
    const blended = deviations(first.length);
    for (let k = 0; k < first.length; k++) blended[k] = a * first[k] + b * second[k];
    return blended;
  };
  return { value: add(scale(x.value, a), scale(y.value, b)), re: blend(x.re, y.re), im: blend(x.im, y.im) };
}

/** The change of an observable for a unit change of the real and of the imaginary part of one expectation. */
export interface Slope {
  /** The expectation's place in a row. */
  readonly place: number;
  readonly value: Complex;
  readonly byRe: Complex;
  readonly byIm: Complex;
}

const MISSING = complex(Number.NaN, Number.NaN);
/** Slopes cost the square of their number, so an observable of more expectations than this goes without. */
const MOST_SLOPES = 256;

/** One output time of a tally. */
export class OutputEstimator {
  readonly rows: readonly Float64Array[];
  readonly total: Float64Array;

  constructor(
    private readonly estimators: Estimators,
    readonly tally: Tally,
    private readonly output: number,
  ) {
    ({ rows: this.rows, total: this.total } = rowsAt(tally, output));
  }

  /** The jackknife over bins. `control` is 1 to subtract the control variates, else 0. */
  estimate(series: ObservableSeries, control: 0 | 1): Estimate {
    return this.jackknife(control, (read) => this.evaluate(series, read));
  }

  mean(place: number): Complex {
    return complex(this.total[place] / this.total[WEIGHT], this.total[place + 1] / this.total[WEIGHT]);
  }

  /** The observable with one expectation moved. */
  moved(series: ObservableSeries, place: number, by: Complex): Complex {
    return this.evaluate(series, (other) => (other === place ? add(this.mean(other), by) : this.mean(other)));
  }

  slopes(series: ObservableSeries): Slope[] {
    const places = new Set<number>();
    this.evaluate(series, (place) => {
      places.add(place);
      return this.mean(place);
    });
    return [...(places.size > MOST_SLOPES ? [] : places)].map((place) => {
      const value = this.mean(place);
      const gap = 1e-5 * abs(value) || 1e-30 * this.estimators.sizeAt(place);
      const along = (re: number, im: number): Complex =>
        scale(
          subtract(this.moved(series, place, complex(re, im)), this.moved(series, place, complex(-re, -im))),
          0.5 / gap,
        );
      return { place, value, byRe: along(gap, 0), byIm: along(0, gap) };
    });
  }

  expectationError(place: number, control: 0 | 1): Complex {
    return errorOf(this.jackknife(control, (read) => read(place)));
  }

  evaluate(series: ObservableSeries, read: (place: number) => Complex): Complex {
    const { times, layout, from } = this.estimators;
    const time = times[this.output];
    return series.evaluate(time, (id, row) => (time < from[id] ? MISSING : read(layout.starts[id] + 2 * row)));
  }

  private jackknife(control: 0 | 1, of: (read: (place: number) => Complex) => Complex): Estimate {
    const { rows, total } = this;
    const { span, residuals } = this.estimators.layout;
    let [row, weight]: [Float64Array | null, number] = [null, 0];
    const rest = (place: number): number => total[place] - (row ? row[place] : 0);
    const part = (place: number, variate: number): number => rest(place) - (control ? rest(variate) : 0);
    const read = (place: number): Complex =>
      complex(part(place, place + span) / weight, part(place + 1, place + span + 1) / weight);
    const without = (bin: Float64Array | null): Complex => {
      row = bin;
      weight = part(WEIGHT, residuals);
      return of(read);
    };
    const [re, im] = [deviations(rows.length), deviations(rows.length)];
    for (let bin = 0; bin < rows.length; bin++) ({ re: re[bin], im: im[bin] } = without(rows[bin]));
    for (const values of [re, im]) {
      let mean = 0;
      for (let bin = 0; bin < rows.length; bin++) mean += values[bin];
      mean /= rows.length;
      for (let bin = 0; bin < rows.length; bin++) values[bin] = (mean - values[bin]) * Math.sqrt(1 - 1 / rows.length);
    }
    return { value: without(null), re, im };
  }
}

export class Estimators {
  readonly series: readonly ObservableSeries[];
  readonly layout: RowLayout;
  /** The time from which each expectation has a value. */
  readonly from: readonly number[];

  constructor(
    private readonly description: Description,
    shape: TallyShape,
    readonly times: readonly number[],
  ) {
    const environment = bindDefinitions(description);
    this.series = expandObservables(description, environment);
    this.layout = rowLayout(shape);
    const tolerance = SAME_TIME * times[times.length - 1];
    this.from = description.expectations.map(
      (expectation) => largest(expectation.times.map((time) => evaluateConstant(time, environment).re)) - tolerance,
    );
  }

  /** The size of the operator whose expectation has this place in a row. */
  sizeAt(place: number): number {
    return this.description.expectations[this.layout.starts.findLastIndex((start) => start <= place)]?.size ?? 1;
  }

  at(tally: Tally, output: number): OutputEstimator {
    return new OutputEstimator(this, tally, output);
  }
}
