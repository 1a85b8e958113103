/**
 * The steps of the fields. With z′ = λ z + f, each is written z = c + e^(iωs) w, where ω = Im λ and s is the time since
 * the start of the step, and w is stepped. The centre c is −f/λ if f is steady, as a drive is, and 0 if f turns with z.
 * Either way the fast rotation is exact.
 */
import { abs, type Complex, complex, divide, exp, multiply, scale, subtract, ZERO } from "../../core/complex.ts";
import { largest } from "../../runtime/numerics/numbers.ts";
import { NODES, Stages } from "./steps.ts";

/** A step that turns a field by less than this needs no help. */
const SMALL_ANGLE = 0.1;
/** In rounding errors. A field above this is left as it is. */
const FAINT = 1e6;

const at = (values: Float64Array, k: number): Complex => complex(values[2 * k], values[2 * k + 1]);

export class Fields {
  /** At the start of the step, and at the current stage. */
  readonly values: Float64Array;
  readonly rates: Float64Array;
  readonly stageValues: Float64Array;
  readonly stageRates: Float64Array;
  /** The largest |ω| of the last attempt. */
  fastest = 0;
  private readonly stages: Stages;
  private readonly centres: Float64Array;
  /** e^(iωs) */
  private readonly turns: Float64Array;
  private readonly frequencies: Float64Array;
  private readonly ownRates: Complex[];
  private readonly isSteady: boolean[];

  constructor(initial: readonly Complex[]) {
    const zeros = () => new Float64Array(2 * initial.length);
    this.values = Float64Array.from(initial.flatMap(({ re, im }) => [re, im]));
    [this.rates, this.stageValues, this.stageRates] = [zeros(), zeros(), zeros()];
    [this.centres, this.turns] = [zeros(), zeros()];
    this.frequencies = new Float64Array(initial.length);
    this.stages = new Stages(2 * initial.length);
    this.ownRates = initial.map(() => ZERO);
    this.isSteady = initial.map(() => true);
  }

  setOwnRates(ownRate: (field: number) => Complex): void {
    for (let k = 0; k < this.ownRates.length; k++) this.ownRates[k] = ownRate(k);
  }

  begin(h: number): void {
    const { stages, values, rates, centres, frequencies } = this;
    this.fastest = 0;
    for (let k = 0; k < frequencies.length; k++) {
      const own = this.ownRates[k];
      const omega = Math.abs(own.im) * h > SMALL_ANGLE ? own.im : 0;
      const centre = omega !== 0 && this.isSteady[k] ? subtract(at(values, k), divide(at(rates, k), own)) : ZERO;
      frequencies[k] = omega;
      this.fastest = Math.max(this.fastest, Math.abs(own.im));
      centres[2 * k] = centre.re;
      centres[2 * k + 1] = centre.im;
      stages.value[2 * k] = values[2 * k] - centre.re;
      stages.value[2 * k + 1] = values[2 * k + 1] - centre.im;
      stages.slopes[0][2 * k] = rates[2 * k] + omega * stages.value[2 * k + 1];
      stages.slopes[0][2 * k + 1] = rates[2 * k + 1] - omega * stages.value[2 * k];
    }
  }

  /** Sets `stageValues`. */
  enter(stage: number, h: number): void {
    const { stages, centres, turns, frequencies, stageValues } = this;
    stages.combine(stage, h);
    for (let k = 0, i = 0; k < frequencies.length; k++, i += 2) {
      turns[i] = Math.cos(frequencies[k] * NODES[stage] * h);
      turns[i + 1] = Math.sin(frequencies[k] * NODES[stage] * h);
      stageValues[i] = centres[i] + turns[i] * stages.trial[i] - turns[i + 1] * stages.trial[i + 1];
      stageValues[i + 1] = centres[i + 1] + turns[i] * stages.trial[i + 1] + turns[i + 1] * stages.trial[i];
    }
  }

  /** Reads `stageRates`: w′ = e^(−iωs) z′ − iω w. */
  leave(stage: number): void {
    const { stages, turns, frequencies, stageRates: rates } = this;
    const slope = stages.slopes[stage + 1];
    for (let k = 0, i = 0; k < frequencies.length; k++, i += 2) {
      slope[i] = turns[i] * rates[i] + turns[i + 1] * rates[i + 1] + frequencies[k] * stages.trial[i + 1];
      slope[i + 1] = turns[i] * rates[i + 1] - turns[i + 1] * rates[i] - frequencies[k] * stages.trial[i];
    }
  }

  /** The largest error, relative to √|z|, or to |z| + `floor` where that is less. */
  error(h: number, floor: number): number {
    let error = 0;
    for (let i = 0; i < this.values.length; i++) {
      const size = abs(at(this.stageValues, i >> 1));
      error = Math.max(error, this.stages.errorAt(i, h) / (floor + Math.min(size, Math.sqrt(size))));
    }
    return error;
  }

  /**
   * The fields, each moved by the rounding error of the largest in a direction of the caller's. A field that has cancelled
   * to rounding errors would otherwise come out the same in every solution, and pass for converged.
   */
  blurred(angle: number): Float64Array {
    const { values } = this;
    const blur = 2 * Number.EPSILON * largest(values.map(Math.abs));
    return values.map((part, i) =>
      abs(at(values, i >> 1)) < FAINT * blur ? part + (part && blur * Math.cos(angle + i)) : part,
    );
  }

  accept(h: number): void {
    for (const [k, own] of this.ownRates.entries()) {
      const before = subtract(at(this.rates, k), multiply(own, at(this.values, k)));
      const after = subtract(at(this.stageRates, k), multiply(own, at(this.stageValues, k)));
      const turned = multiply(before, exp(scale(complex(0, own.im), h)));
      this.isSteady[k] = abs(subtract(after, before)) < abs(subtract(after, turned));
    }
    this.values.set(this.stageValues);
    this.rates.set(this.stageRates);
  }
}
