/** Steps the fields, ρ and the matrices that have split off from it, all together. */
import type { Weighted } from "./density/machine.ts";
import { Fields } from "./fields.ts";
import type { Lindbladian } from "./lindbladian.ts";
import { Picture } from "./picture.ts";
import { ERROR, GOLDEN, type Inside, NODES, STAGES, type Stepper } from "./steps.ts";

/** A step this short, in units of the fastest rate, can only fail by rounding errors in a population that is zero. */
const SHORT_STEP = 0.02;
/** The populations at a cutoff are evidence of convergence, so they are followed however small they are. */
const EDGE = { relative: 1e-2, absolute: 1e-14 };

/** A step may err in ρᵢⱼ by tolerance × √((ρᵢᵢ + floor)(ρⱼⱼ + floor)), where the trace is 1. */
export interface Accuracy {
  readonly tolerance: number;
  readonly floor: number;
}

/** A packed matrix on its way through time. */
export interface Track {
  density: Float64Array;
  trial: Float64Array;
  readonly slopes: Float64Array[];
  /** The size of its entries, relative to those of ρ. */
  readonly scale: number;
}

/** The packed matrices of one track. */
export const TRACK_VECTORS = 2 + STAGES.length;

/** The last slope is kept in place of the second, which has no more weight by then. */
const weighted = (weights: readonly number[], h: number, slopes: readonly Float64Array[]): Weighted[] => {
  const terms: Weighted[] = [];
  for (let k = 0; k < weights.length; k++) if (weights[k] !== 0) terms.push([h * weights[k], slopes[k] ?? slopes[1]]);
  return terms;
};

export class Integrator implements Stepper {
  step: number;
  /** ρ comes first. */
  readonly tracks: Track[] = [];
  readonly fields: Fields;
  readonly picture: Picture;
  /** Whether the first slopes are those of the current state and equation. */
  private isPrimed = false;
  private floor = 1;
  private lastStep = 0;
  private readonly weights: Float64Array;
  private readonly edgeStates: readonly number[];

  constructor(
    private readonly lindbladian: Lindbladian,
    private readonly accuracy: Accuracy,
  ) {
    const { frame, layout, operator } = lindbladian;
    this.step = (GOLDEN * frame.dynamics.until) / 1000;
    this.fields = new Fields(frame.fields.map(({ mode }) => frame.dynamics.initial[mode].field));
    this.picture = new Picture(layout, operator.drift);
    this.weights = layout.machine.doubles(layout.size);
    const onEdges = layout.basis.edges.flatMap(({ states }) => [...states]);
    this.edgeStates = [...new Set(onEdges)].filter((state) => layout.orbits.carrierOf[state] === 0);
  }

  get skippedFrequency(): number {
    return Math.max(this.picture.skippedFrequency, this.fields.fastest);
  }

  add(density: Float64Array, scale: number): Track {
    const vector = () => this.lindbladian.layout.vector();
    const track = { density, trial: vector(), slopes: STAGES.map(vector), scale };
    this.tracks.push(track);
    this.isPrimed = false;
    return track;
  }

  /** The largest real or imaginary part in a matrix. */
  largestIn(packed: Float64Array): number {
    return this.lindbladian.layout.largest(packed, this.weights.fill(1));
  }

  begin(time: number, inside: Inside): void {
    this.floor = this.accuracy.floor;
    if (!this.isPrimed || this.lindbladian.frame.dynamics.jumpTimes.has(time)) this.prime(time, inside);
  }

  attempt(time: number, h: number, inside: Inside): number {
    const { lindbladian, tracks, fields, picture } = this;
    const { machine } = lindbladian.layout;
    fields.begin(h);
    for (let stage = 0; stage < STAGES.length; stage++) {
      for (const { density, trial, slopes } of tracks)
        machine.combine(trial, [...weighted(STAGES[stage], h, slopes), [1, density]]);
      fields.enter(stage, h);
      const phases = picture.phasesAt(time, NODES[stage] * h);
      lindbladian.load(inside(time + NODES[stage] * h), fields.stageValues, tracks[0].trial, phases, fields.stageRates);
      if (phases) picture.subtract();
      fields.leave(stage);
      for (const { trial, slopes } of tracks) lindbladian.operator.apply(trial, slopes[stage + 1] ?? slopes[1]);
    }
    machine.work += 3000 * tracks.length;
    this.lastStep = h;
    const { tolerance } = this.accuracy;
    const error = Math.max(
      fields.error(h, Math.sqrt(this.floor)) / tolerance,
      ...tracks.map((track) => this.errorOf(track, h)),
    );
    if (error > 1 && h * this.fastestRate() < SHORT_STEP) this.floor = Math.min(1, 100 * this.floor);
    return error;
  }

  accept(time: number, inside: Inside): void {
    const { tracks, fields, lindbladian } = this;
    for (const track of tracks) {
      [track.density, track.trial] = [track.trial, track.density];
      [track.slopes[0], track.slopes[1]] = [track.slopes[1], track.slopes[0]];
    }
    fields.accept(this.lastStep);
    fields.setOwnRates((field) => lindbladian.ownRate(field));
    const step = this.picture.review(
      time,
      this.step,
      tracks.map(({ density }) => density),
    );
    if (step === null) return;
    this.step = step;
    this.prime(time, inside);
  }

  private prime(time: number, inside: Inside): void {
    const { lindbladian, tracks, fields, picture } = this;
    const phases = picture.phasesAt(time);
    lindbladian.load(inside(time), fields.values, tracks[0].density, phases, fields.rates);
    if (phases) picture.subtract();
    fields.setOwnRates((field) => lindbladian.ownRate(field));
    for (const { density, slopes } of tracks) lindbladian.operator.apply(density, slopes[0]);
    this.isPrimed = true;
  }

  private errorOf(track: Track, h: number): number {
    const { layout } = this.lindbladian;
    const { weights, floor } = this;
    const { density, trial, slopes, scale } = track;
    // The third slope is not needed again, whether or not the step is taken.
    const errors = slopes[2];
    layout.machine.combine(errors, weighted(ERROR, h, slopes));
    for (let i = 0; i < weights.length; i++)
      weights[i] = 1 / Math.sqrt(Math.abs(layout.population(density, i)) + scale * floor);
    let error = layout.largest(errors, weights) / this.accuracy.tolerance;
    for (const state of track === this.tracks[0] ? this.edgeStates : []) {
      const allowed = EDGE.absolute + EDGE.relative * Math.abs(layout.population(trial, state));
      error = Math.max(error, Math.abs(layout.population(errors, state)) / allowed);
    }
    return error;
  }

  /** The largest entry of K, or the fastest turning of a field or a phase. */
  private fastestRate(): number {
    const { values } = this.lindbladian.operator.drift;
    let rate = this.skippedFrequency;
    for (let k = 0; k < values.length; k++) rate = Math.max(rate, Math.abs(values[k]));
    return rate;
  }
}
