/** The Dormand–Prince pair: explicit Runge–Kutta of order 5, with an error estimate of order 4. */
import { LindcError } from "../../core/errors.ts";
import type { Lindbladian } from "./lindbladian.ts";

const NODES = [1 / 5, 3 / 10, 4 / 5, 8 / 9, 1, 1];
const STAGES = [
  [1 / 5],
  [3 / 40, 9 / 40],
  [44 / 45, -56 / 15, 32 / 9],
  [19372 / 6561, -25360 / 2187, 64448 / 6561, -212 / 729],
  [9017 / 3168, -355 / 33, 46732 / 5247, 49 / 176, -5103 / 18656],
  [35 / 384, 0, 500 / 1113, 125 / 192, -2187 / 6784, 11 / 84],
];
const ERROR = [71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40];

/** A step this short, in units of the fastest rate, can only fail by rounding errors in a population that is zero. */
const SHORT_STEP = 0.02;

/** A step may err in ρᵢⱼ by tolerance × √((ρᵢᵢ + floor)(ρⱼⱼ + floor)), where the trace is 1. */
export interface Accuracy {
  readonly tolerance: number;
  readonly floor: number;
}

/** A matrix on its way through time. */
export interface Track {
  readonly density: Float64Array;
  /** The size of its entries, relative to those of ρ. */
  readonly scale: number;
  step: number;
}

/** target = start + h Σ weights[k] slopes[k], three slopes in a pass. */
function combine(
  target: Float64Array,
  start: Float64Array,
  h: number,
  weights: readonly number[],
  slopes: readonly Float64Array[],
): void {
  const used = weights.flatMap((weight, k) => (weight === 0 ? [] : k));
  for (let first = 0; first < used.length; first += 3) {
    const group = [0, 1, 2].map((k) => used.at(first + k));
    const [a, b, c] = group.map((k) => (k === undefined ? 0 : h * weights[k]));
    const [p, q, r] = group.map((k) => slopes[k ?? 0]);
    addThree(target, first === 0 ? start : target, a, p, b, q, c, r);
  }
}

// biome-ignore format: each weight beside its vector
function addThree(target: Float64Array, start: Float64Array, a: number, p: Float64Array, b: number, q: Float64Array, c: number, r: Float64Array): void {
  for (let i = 0; i < target.length; i++) target[i] = start[i] + a * p[i] + b * q[i] + c * r[i];
}

export class Integrator {
  private readonly slopes: Float64Array[];
  private readonly trial: Float64Array;
  /** Whose derivative the first slope holds, and when. */
  private primed: { readonly track: Track; readonly time: number } | null = null;

  constructor(
    private readonly generator: Pick<Lindbladian, "size" | "derivative" | "fastestRate">,
    private readonly accuracy: Accuracy,
  ) {
    const matrix = () => new Float64Array(generator.size ** 2);
    this.slopes = STAGES.map(matrix);
    this.trial = matrix();
  }

  /** Yields the time after each step. A coefficient may jump at an end, so it is then read from just inside. */
  *advance(track: Track, from: number, to: number, startsAtJump: boolean): Generator<number> {
    const margin = Math.min(4 * Number.EPSILON * to, (to - from) / 2);
    const inside = (time: number): number => Math.min(Math.max(time, from + margin), to - margin);
    const isPrimed = !startsAtJump && this.primed?.track === track && this.primed.time === from;
    if (!isPrimed) this.generator.derivative(inside(from), track.density, this.slopes[0]);
    let { floor } = this.accuracy;
    for (let time = from; time < to; ) {
      const count = Math.max(1, Math.ceil((to - time) / track.step - 0.05));
      const h = (to - time) / count;
      this.attempt(track, h, (node) => inside(time + node * h));
      const error = (h * this.largestError(track, floor)) / this.accuracy.tolerance;
      if (error > 1 && h * this.generator.fastestRate(inside(time)) < SHORT_STEP) floor = Math.min(1, 100 * floor);
      const proposal = h * Math.min(5, Math.max(0.2, 0.85 * error ** -0.2) || 0.2);
      track.step = error <= 1 && count === 1 ? Math.max(track.step, proposal) : proposal;
      if (error <= 1) {
        track.density.set(this.trial);
        [this.slopes[0], this.slopes[1]] = [this.slopes[1], this.slopes[0]];
        time = count === 1 ? to : time + h;
        yield time;
      } else if (track.step < Number.EPSILON * to) {
        throw new LindcError(
          `The master equation cannot be followed past t = ${Number(time.toPrecision(6))}: a coefficient is infinite there, or far too large.`,
        );
      }
    }
    this.primed = { track, time: to };
  }

  /** Leaves the step in `trial`, and the slope at its end in place of the second, which has no more weight by then. */
  private attempt(track: Track, h: number, timeAt: (node: number) => number): void {
    for (const [stage, weights] of STAGES.entries()) {
      combine(this.trial, track.density, h, weights, this.slopes);
      this.generator.derivative(timeAt(NODES[stage]), this.trial, this.slopes[stage + 1] ?? this.slopes[1]);
    }
  }

  private largestError({ density, scale }: Track, floor: number): number {
    const { size } = this.generator;
    const [k1, k7, k3, k4, k5, k6] = this.slopes;
    const [e1, , e3, e4, e5, e6, e7] = ERROR;
    const weights = new Float64Array(size).map((_, i) => (Math.abs(density[i * (size + 1)]) + scale * floor) ** -0.5);
    let largest = 0;
    for (let i = 0; i < size; i++) {
      for (let j = 0, n = i * size; j < size; j++, n++) {
        const error =
          Math.abs(e1 * k1[n] + e3 * k3[n] + e4 * k4[n] + e5 * k5[n] + e6 * k6[n] + e7 * k7[n]) *
          weights[i] *
          weights[j];
        if (Number.isNaN(error)) return error;
        if (error > largest) largest = error;
      }
    }
    return largest;
  }
}
