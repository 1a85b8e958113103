/** The observables as functions of a tally's rows, with their jackknife deviations and their sensitivities. */

import { abs, add, type Complex, complex, scale, subtract } from "../../core/complex.ts";
import type { Description } from "../../core/description.ts";
import { bindDefinitions } from "../../core/environment.ts";
import { evaluateConstant } from "../../core/evaluate.ts";
import { expandObservables, type ObservableSeries } from "../../core/observables.ts";
import { SAME_TIME } from "../../core/times.ts";
import { largest, norm, sum } from "../numerics/numbers.ts";
import { type RowLayout, rowLayout, type Tally, type TallyShape, totalAt, WEIGHT } from "./tally.ts";

/** A value, and for each bin a deviation. The root of the sum of their squares is the standard error. */
export interface Estimate {
  readonly value: Complex;
  readonly re: readonly number[];
  readonly im: readonly number[];
}

export const errorOf = ({ re, im }: Estimate): Complex => complex(norm(re), norm(im));

/** Adds errors, those of the real part and those of the imaginary part apart. */
export const inQuadrature = (errors: readonly Complex[]): Complex =>
  complex(norm(errors.map(({ re }) => re)), norm(errors.map(({ im }) => im)));

/** a x + b y */
export function combine(a: number, x: Estimate, b: number, y: Estimate): Estimate {
  const blend = (first: readonly number[], second: readonly number[]): number[] => {
    const blended = first.slice();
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

export const steepest = ({ byRe, byIm }: Slope): number => Math.max(abs(byRe), abs(byIm));

/** The size of the terms that make up an observable, against which its rounding counts. */
export const sizeOfParts = (slopes: readonly Slope[]): number =>
  sum(slopes.map((slope) => abs(slope.value) * steepest(slope)));

const MISSING = complex(Number.NaN, Number.NaN);
/** Slopes cost the square of their number, so an observable of more expectations than this goes without. */
const MOST_SLOPES = 256;

type Reader = (place: number) => Complex;

/** The means at one output over all bins but one, less their control variates if `control` is 1. */
class PartialMeans {
  private bin: Float64Array | null = null;
  private weight = Number.NaN;
  private readonly start: number;

  constructor(
    private readonly total: readonly number[],
    private readonly layout: RowLayout,
    output: number,
    private readonly control: 0 | 1,
  ) {
    this.start = output * layout.length;
  }

  leaveOut(bin: Float64Array | null): void {
    this.bin = bin;
    this.weight = this.sumAt(WEIGHT, this.layout.residuals);
  }

  at(place: number): Complex {
    const variate = place + this.layout.span;
    return complex(this.sumAt(place, variate) / this.weight, this.sumAt(place + 1, variate + 1) / this.weight);
  }

  private sumAt(place: number, variate: number): number {
    return this.control ? this.rest(place) - this.rest(variate) : this.rest(place);
  }

  private rest(place: number): number {
    return this.bin ? this.total[place] - this.bin[this.start + place] : this.total[place];
  }
}

/** One output time of a tally. */
export class OutputEstimator {
  readonly total: readonly number[];

  constructor(
    private readonly estimators: Estimators,
    readonly tally: Tally,
    private readonly output: number,
  ) {
    this.total = totalAt(tally, output, estimators.layout);
  }

  /** The jackknife over bins. `control` is 1 to subtract the control variates, else 0. */
  estimate(series: ObservableSeries, control: 0 | 1): Estimate {
    const time = this.estimators.times[this.output];
    return this.jackknife(control, (read) => {
      const expectations = this.byExpectation(read);
      return () => series.evaluate(time, expectations);
    });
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
    return errorOf(this.jackknife(control, (read) => () => read(place)));
  }

  evaluate(series: ObservableSeries, read: Reader): Complex {
    return series.evaluate(this.estimators.times[this.output], this.byExpectation(read));
  }

  private byExpectation(read: Reader): (id: number, row: number) => Complex {
    const { times, layout, from } = this.estimators;
    const time = times[this.output];
    return (id, row) => (time < from[id] ? MISSING : read(layout.starts[id] + 2 * row));
  }

  /** `of` is given a reader of the means, and what it returns is called with each bin left out in turn. */
  private jackknife(control: 0 | 1, of: (read: Reader) => () => Complex): Estimate {
    const { bins } = this.tally;
    const means = new PartialMeans(this.total, this.estimators.layout, this.output, control);
    const current = of((place) => means.at(place));
    const [re, im]: number[][] = [[], []];
    for (const bin of bins) {
      means.leaveOut(bin);
      const value = current();
      re.push(value.re);
      im.push(value.im);
    }
    const factor = Math.sqrt(1 - 1 / bins.length);
    for (const values of [re, im]) {
      let mean = 0;
      for (let bin = 0; bin < bins.length; bin++) mean += values[bin];
      mean /= bins.length;
      for (let bin = 0; bin < bins.length; bin++) values[bin] = (mean - values[bin]) * factor;
    }
    means.leaveOut(null);
    return { value: current(), re, im };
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

  /** The number of the expectation that has this place in a row. */
  idAt(place: number): number {
    return this.layout.starts.findLastIndex((start) => start <= place);
  }

  /** The size of its operator. */
  sizeAt(place: number): number {
    return this.description.expectations[this.idAt(place)]?.size ?? 1;
  }

  at(tally: Tally, output: number): OutputEstimator {
    return new OutputEstimator(this, tally, output);
  }
}
