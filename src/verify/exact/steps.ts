/** The Dormand–Prince pair, explicit Runge–Kutta of order 5 with an error estimate of order 4, and its choice of steps. */
import { LindcError } from "../../core/errors.ts";
import { brief } from "../../runtime/numerics/numbers.ts";

export const NODES = [1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1];
/** The last stage is the step itself, and its slope is the first of the next step. */
export const STAGES = [
  [1 / 5],
  [3 / 40, 9 / 40],
  [44 / 45, -56 / 15, 32 / 9],
  [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
  [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
  [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
];
export const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];

/** The number that is furthest from every fraction. */
export const GOLDEN = (Math.sqrt(5) - 1) / 2;

/** In radians. A step across less cannot have all its nodes at one phase. */
const MANY_TURNS = 100;

/** Keeps a time just inside the stretch between two stops, since a coefficient may jump at either. */
export type Inside = (time: number) => number;

export interface Stepper {
  /** The next step to try. */
  step: number;
  /** The fastest oscillation that the steps do not have to follow. */
  readonly skippedFrequency: number;
  /** Makes the first slope of a stretch. */
  begin(time: number, inside: Inside): void;
  /** The error of a step, over the error that is allowed. */
  attempt(time: number, h: number, inside: Inside): number;
  /** Takes the last attempt, which ended at `time`. */
  accept(time: number, inside: Inside): void;
}

/** Yields the time after each step. */
export function* advance(stepper: Stepper, from: number, to: number): Generator<number> {
  const margin = Math.min(4 * Number.EPSILON * to, (to - from) / 2);
  const inside = (time: number): number => Math.min(Math.max(time, from + margin), to - margin);
  stepper.begin(from, inside);
  for (let time = from; time < to; ) {
    const count = Math.max(1, Math.ceil((to - time) / stepper.step - 0.05));
    const even = (to - time) / count;
    // A round step could put every node at the same phase of a round frequency, and see no error.
    const isUneven = time === from && even * stepper.skippedFrequency > MANY_TURNS;
    const h = isUneven ? GOLDEN * even : even;
    const error = stepper.attempt(time, h, inside);
    const proposal = h * Math.min(5, Math.max(0.2, 0.85 * error ** -0.2) || 0.2);
    stepper.step = error <= 1 && count === 1 ? Math.max(stepper.step, proposal) : proposal;
    if (error <= 1) {
      time = count === 1 && !isUneven ? to : time + h;
      stepper.accept(time, inside);
      yield time;
    } else if (stepper.step < Number.EPSILON * to) {
      throw new LindcError(
        `The master equation cannot be followed past t = ${brief(time, 6)}: a coefficient is infinite there, or far too large.`,
      );
    }
  }
}

/** The stages of a step for a short vector. */
export class Stages {
  readonly value: Float64Array;
  readonly trial: Float64Array;
  readonly slopes: Float64Array[];

  constructor(length: number) {
    this.value = new Float64Array(length);
    this.trial = new Float64Array(length);
    this.slopes = ERROR.map(() => new Float64Array(length));
  }

  /** Puts the stage's argument in `trial`. */
  combine(stage: number, h: number): void {
    for (let i = 0; i < this.value.length; i++) this.trial[i] = this.value[i] + h * this.weighted(STAGES[stage], i);
  }

  errorAt(i: number, h: number): number {
    return Math.abs(h * this.weighted(ERROR, i));
  }

  accept(): void {
    this.value.set(this.trial);
    this.slopes[0].set(this.slopes[STAGES.length]);
  }

  private weighted(weights: readonly number[], i: number): number {
    let total = 0;
    for (let k = 0; k < weights.length; k++) total += weights[k] * this.slopes[k][i];
    return total;
  }
}
