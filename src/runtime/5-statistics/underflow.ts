/** The error of a product of operators that has fallen out of the range of float32, and of all that is made from it. */
import { abs, type Complex, scale } from "../../core/complex.ts";
import type { ObservableSeries } from "../../core/observables.ts";
import { NEGLIGIBLE } from "../../core/units.ts";
import { type Estimators, inQuadrature, type OutputEstimator, type Slope } from "./estimators.ts";
import { EXPECTATIONS } from "./tally.ts";

/** In an operator's size: a little above the smallest normal number, and where that no longer counts beside rounding. */
const [SMALLEST, SAFE] = [1e-37, 1e-28];

/** It is shown the outputs in order. A part that has been 0 all along, on every site, is taken to be exactly 0. */
export class Underflow {
  /** For the real and the imaginary part of each expectation. */
  private readonly hasBeenNonZero: Uint8Array;
  private output = -1;

  constructor(private readonly estimators: Estimators) {
    this.hasBeenNonZero = new Uint8Array(2 * estimators.layout.starts.length);
  }

  advance({ total }: OutputEstimator): void {
    const { starts, span } = this.estimators.layout;
    for (const [id, start] of starts.entries()) {
      for (let place = start; place < (starts[id + 1] ?? EXPECTATIONS + span); place++)
        if (total[place] !== 0) this.hasBeenNonZero[2 * id + ((place - start) & 1)] = 1;
    }
    this.output++;
  }

  errorOf(series: ObservableSeries, slopes: readonly Slope[]): Complex {
    const { estimators, output } = this;
    const unit = series.unitAt(estimators.times[output]);
    const changes = slopes.flatMap(({ place, value, byRe, byIm }) => {
      const size = estimators.sizeAt(place);
      if (abs(value) > SAFE * size) return [];
      const id = estimators.idAt(place);
      // A zero that is divided by something tiny, as in the g2 of a very dim mode, is never taken on trust.
      const counts = (slope: Complex, part: number): boolean =>
        (output > 0 && this.hasBeenNonZero[2 * id + part] === 1) ||
        (part === 0 && SMALLEST * size * abs(slope) > NEGLIGIBLE * unit);
      return [byRe, byIm].filter(counts).map((slope) => scale(slope, SMALLEST * size));
    });
    return inQuadrature(changes);
  }
}
