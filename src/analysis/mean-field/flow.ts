/** Follows the mean field in time, by the Bogacki–Shampine pair. */
import { ascending, type Stretch, stretchesBetween } from "../../core/curve.ts";
import { cellEdges, jumpTimes } from "../../core/times.ts";
import type { Fields, MeanField } from "./equations.ts";

const TOLERANCE = 1e-5;

/** Where the flow has got to, with the mean and the standard deviation of each field's |α|² over the last lap. */
export interface Orbit {
  readonly fields: Fields;
  readonly occupations: Float64Array;
  readonly swings: Float64Array;
}

/** A lap runs through the same stretch of the coefficients, `repeats` times. */
export class Flow {
  /** How many steps have been tried. */
  steps = 0;
  private readonly cells: readonly Stretch[];

  constructor(
    private readonly field: MeanField,
    private readonly stretch: Stretch,
    private readonly repeats: number,
  ) {
    const { start, end } = stretch;
    const stops = [jumpTimes, cellEdges].flatMap((find) => find(field.coefficients, field.environment, end));
    this.cells = stretchesBetween(ascending([start, ...stops.filter((time) => time > start), end]));
  }

  /** Null if it would take the count of steps past `mostSteps`, as a flow to infinity does. */
  lap(from: Fields, mostSteps: number): Orbit | null {
    const { field, stretch, repeats } = this;
    let fields: Fields = from.slice();
    let [trial, k1, k2, k3, k4] = [0, 1, 2, 3, 4].map((): Fields => new Float64Array(field.length));
    const [totals, squares] = [0, 1].map(() => new Float64Array(field.length / 2));
    const duration = repeats * (stretch.end - stretch.start);
    let [wanted, elapsed, weights] = [duration / 1e3, 0, 0];
    for (let repeat = 0; repeat < repeats; repeat++) {
      for (const { start, end } of this.cells) {
        const margin = 1e-9 * (end - start);
        field.rates(fields, start + margin, k1);
        for (let time = start; time < end - margin; ) {
          if (++this.steps > mostSteps) return null;
          const h = Math.min(wanted, end - time, duration / 32);
          for (let k = 0; k < trial.length; k++) trial[k] = fields[k] + 0.5 * h * k1[k];
          field.rates(trial, time + 0.5 * h, k2);
          for (let k = 0; k < trial.length; k++) trial[k] = fields[k] + 0.75 * h * k2[k];
          field.rates(trial, time + 0.75 * h, k3);
          for (let k = 0; k < trial.length; k++) trial[k] = fields[k] + (h * (2 * k1[k] + 3 * k2[k] + 4 * k3[k])) / 9;
          field.rates(trial, Math.min(time + h, end - margin), k4);
          let error = 0;
          for (let k = 0; k < trial.length; k++) {
            const size = 1 + Math.abs(fields[k]) + Math.abs(fields[k ^ 1]);
            error = Math.max(error, Math.abs((h * (-5 * k1[k] + 6 * k2[k] + 8 * k3[k] - 9 * k4[k])) / 72) / size);
          }
          const proposal = h * (Math.min(4, Math.max(0.1, 0.9 * Math.cbrt(TOLERANCE / error))) || 0.1);
          wanted = error <= TOLERANCE && h < wanted ? Math.max(wanted, proposal) : proposal;
          if (!(error <= TOLERANCE)) continue;
          // With a smooth window, the average over a cycle hardly depends on where the lap cuts it.
          const weight = h * Math.sin((Math.PI * (elapsed + h / 2)) / duration) ** 2;
          for (let k = 0; k < totals.length; k++) {
            const occupation = trial[2 * k] ** 2 + trial[2 * k + 1] ** 2;
            totals[k] += weight * occupation;
            squares[k] += weight * occupation ** 2;
          }
          [fields, trial, k1, k4] = [trial, fields, k4, k1];
          [time, elapsed, weights] = [time + h, elapsed + h, weights + weight];
        }
      }
    }
    const occupations = totals.map((total) => total / weights);
    const swings = squares.map((square, k) => Math.sqrt(Math.max(0, square / weights - occupations[k] ** 2)));
    return { fields, occupations, swings };
  }
}
