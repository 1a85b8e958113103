/**
 * A first look at the dynamics, with each mode taken as Gaussian and independent of the others. It suggests frames and
 * cutoffs, and no result depends on its being right.
 */
import { LindcError } from "../../core/errors.ts";
import { memo } from "../../core/memo.ts";
import { ascending } from "../../core/survey.ts";
import { sum } from "../../runtime/numerics/numbers.ts";
import { Coefficients, readSignals } from "./coefficients.ts";
import type { Dynamics } from "./dynamics.ts";
import { keyOf, type Power } from "./polynomial.ts";
import { advance, GOLDEN, type Inside, NODES, Stages, type Stepper } from "./steps.ts";

/** The largest |⟨a⟩|², ⟨a†a⟩ and ⟨a†a⟩ − |⟨a⟩|² over time. */
export interface Peaks {
  coherent: number;
  quanta: number;
  fluctuations: number;
}

export interface Pilot {
  readonly modes: readonly Peaks[];
  readonly total: Peaks;
  /** False if it stopped early, as it does when the model is stiff. */
  readonly isComplete: boolean;
  /** How many steps the fields took. */
  readonly steps: number;
}

const TOLERANCE = 1e-4;
/** Fields below this need not be followed. */
const NEGLIGIBLE = 1e-12;
const MOST = { steps: 2000, products: 3e7 };
/** With b = a − ⟨a⟩, the state of a mode is ⟨a⟩, ⟨b²⟩ and ⟨b†b⟩: five real numbers. */
const WIDTH = 5;

class GaussianModes implements Stepper {
  step: number;
  readonly skippedFrequency = 0;
  readonly stages: Stages;
  readonly rates = new Coefficients();
  /** The signals, and then the moments ⟨a†ᵖaᵠ⟩ that the rates need. */
  private readonly numbers: Float64Array;
  /** Each with the places of the three lower moments that Wick's theorem makes it of. */
  private readonly moments: (Power & { readonly place: number; readonly lower: readonly number[] })[] = [];
  private readonly places = new Map<string, number>();
  private peak = NEGLIGIBLE;

  constructor(private readonly dynamics: Dynamics) {
    const { initial, signals, until } = dynamics;
    this.step = (GOLDEN * until) / 1000;
    this.stages = new Stages(WIDTH * initial.length);
    for (const [mode, { field: z, mean, square }] of initial.entries()) {
      const centred = [
        square.re - (z.re * z.re - z.im * z.im),
        square.im - 2 * z.re * z.im,
        mean - z.re ** 2 - z.im ** 2,
      ];
      this.stages.value.set([z.re, z.im, ...centred], WIDTH * mode);
      for (const [up, down] of [
        [0, 1],
        [0, 2],
        [1, 1],
      ]) {
        this.rates.add(
          dynamics.rateOf({ mode, up, down }).map(({ weight, variables, monomial }) => ({
            weight,
            variables: [...variables, ...monomial.map((power) => this.variableOf(power))],
          })),
        );
      }
    }
    this.numbers = new Float64Array(2 * (signals.length + this.moments.length));
  }

  begin(time: number, inside: Inside): void {
    this.derivative(inside(time), this.stages.value, this.stages.slopes[0]);
  }

  attempt(time: number, h: number, inside: Inside): number {
    const { stages } = this;
    for (let stage = 0; stage < NODES.length; stage++) {
      stages.combine(stage, h);
      this.derivative(inside(time + NODES[stage] * h), stages.trial, stages.slopes[stage + 1]);
    }
    let error = 0;
    for (let i = 0; i < stages.trial.length; i++)
      error = Math.max(error, stages.errorAt(i, h) / (Math.min(1, this.peak) + Math.abs(stages.trial[i])));
    return error / TOLERANCE;
  }

  accept(): void {
    this.stages.accept();
    for (const value of this.stages.value) this.peak = Math.max(this.peak, Math.abs(value));
  }

  /** M(p, q) = ⟨a⟩ M(p, q − 1) + (q − 1) ⟨b²⟩ M(p, q − 2) + p ⟨b†b⟩ M(p − 1, q − 1), and M(q, p) is its conjugate. */
  private variableOf({ mode, up, down }: Power): number {
    if (up > down) return this.variableOf({ mode, up: down, down: up }) ^ 1;
    return memo(this.places, keyOf([{ mode, up, down }]), () => {
      const lower = [
        [up, down - 1],
        [up, down - 2],
        [up - 1, down - 1],
      ].map(([p, q]) => (p < 0 || q < 0 ? -1 : this.variableOf({ mode, up: p, down: q })));
      const place = 2 * (this.dynamics.signals.length + this.moments.length);
      this.moments.push({ mode, up, down, place, lower });
      return place;
    });
  }

  private derivative(time: number, state: Float64Array, slope: Float64Array): void {
    const { numbers } = this;
    readSignals(this.dynamics.signals, time, numbers);
    for (const { mode, up, down, place, lower } of this.moments) {
      let re = Number(down === 0);
      let im = 0;
      for (let k = 0; k < 3; k++) {
        if (lower[k] < 0) continue;
        const count = k === 0 ? 1 : k === 1 ? down - 1 : up;
        const x = count * state[WIDTH * mode + 2 * k];
        const y = k < 2 ? count * state[WIDTH * mode + 2 * k + 1] : 0;
        const u = numbers[lower[k] & ~1];
        const v = lower[k] & 1 ? -numbers[lower[k]] : numbers[lower[k] + 1];
        re += x * u - y * v;
        im += x * v + y * u;
      }
      numbers[place] = re;
      numbers[place + 1] = im;
    }
    const rates = this.rates.evaluate(numbers);
    for (let i = 0, k = 0; i < state.length; i += WIDTH, k += 6) {
      const x = rates[k];
      const y = rates[k + 1];
      slope[i] = x;
      slope[i + 1] = y;
      slope[i + 2] = rates[k + 2] - 2 * (state[i] * x - state[i + 1] * y);
      slope[i + 3] = rates[k + 3] - 2 * (state[i] * y + state[i + 1] * x);
      slope[i + 4] = rates[k + 4] - 2 * (state[i] * x + state[i + 1] * y);
    }
  }
}

function raise(peaks: Peaks, coherent: number, fluctuations: number): void {
  peaks.coherent = Math.max(peaks.coherent, coherent);
  peaks.quanta = Math.max(peaks.quanta, coherent + fluctuations);
  peaks.fluctuations = Math.max(peaks.fluctuations, fluctuations);
}

export function runPilot(dynamics: Dynamics): Pilot {
  const stepper = new GaussianModes(dynamics);
  const { value } = stepper.stages;
  const [total, ...modes] = [null, ...dynamics.initial].map(() => ({ coherent: 0, quanta: 0, fluctuations: 0 }));
  const watch = (): void => {
    const coherent = modes.map((_, mode) => value[WIDTH * mode] ** 2 + value[WIDTH * mode + 1] ** 2);
    const fluctuations = modes.map((_, mode) => value[WIDTH * mode + 4]);
    for (const [mode, peaks] of modes.entries()) raise(peaks, coherent[mode], fluctuations[mode]);
    raise(total, sum(coherent), sum(fluctuations));
  };
  watch();
  const stops = ascending([0, ...dynamics.stops, dynamics.until]);
  const mostSteps = Math.min(MOST.steps + stops.length, MOST.products / (NODES.length * (stepper.rates.size + 200)));
  let steps = 0;
  try {
    for (let k = 1; k < stops.length; k++) {
      for (const _ of advance(stepper, stops[k - 1], stops[k])) {
        watch();
        if (++steps > mostSteps) return { modes, total, isComplete: false, steps };
      }
    }
  } catch (error) {
    // The approximation may blow up where the model does not.
    if (!(error instanceof LindcError)) throw error;
    return { modes, total, isComplete: false, steps };
  }
  return { modes, total, isComplete: true, steps };
}
