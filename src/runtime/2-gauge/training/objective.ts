/** The loss of a rollout, and its derivative with respect to the rollout's sums. */

import { type Complex, complex, conjugate, divide, multiply, scale } from "../../../core/complex.ts";
import type { TrainingOutputs } from "../../../core/recipe.ts";
import { timeUnitFor } from "../../../core/units.ts";
import type { Inputs } from "../../inputs/inputs.ts";
import { invertPositive, type Matrix, multiply as product, zeros } from "../../numerics/matrix.ts";
import { range, sum } from "../../numerics/numbers.ts";
import type { TrainingPlan } from "./plan.ts";
import type { ResidualWindow } from "./rollout.ts";

/** Keeps the covariance invertible where two residuals are almost the same. */
const DIAGONAL_GAIN = 1.001;
const WINDOWS_PAST_ONSET = 2;

/** The channels of one domain. */
interface Family {
  readonly elements: number;
  /** Real components of the residual. */
  readonly size: number;
}

export class Objective {
  private readonly families: readonly Family[];
  private readonly trajectories: number;

  constructor(
    inputs: Inputs<TrainingOutputs>,
    private readonly plan: TrainingPlan,
  ) {
    const { program, outputs } = inputs.lowered;
    this.trajectories = plan.islands * plan.slots;
    this.families = outputs.residuals.map((buffer) => ({
      elements: inputs.domainSizes[program.buffers[buffer].domain],
      size: program.buffers[buffer].channels - 1,
    }));
  }

  /** The mean over windows. `sums` are added up over the islands. */
  evaluate(all: readonly ResidualWindow[], sums: Float64Array): { loss: number; seed: Float64Array } {
    // Once diverged trajectories dominate E|Ω|², later windows hold nothing new, and would outweigh those where it began.
    const onset = all.findIndex(({ spread }) => sums[spread + 2] > this.plan.patience * sums[spread]);
    const windows = onset < 0 ? all : all.slice(0, onset + WINDOWS_PAST_ONSET);
    const seed = new Float64Array(sums.length);
    const losses = windows.map((window) =>
      this.plan.objective === "residual"
        ? this.residualLoss(window, sums, seed)
        : this.varianceLoss(window, sums, seed),
    );
    return { loss: sum(losses) / windows.length, seed: seed.map((value) => value / windows.length) };
  }

  /** The mean and the regularised covariance of a window's residuals, with all sites pooled. */
  private covariance({ size, elements }: Family, sums: Float64Array, gram: number) {
    const count = this.trajectories * Math.max(1, elements);
    const mean: Matrix = {
      rows: size,
      columns: 1,
      values: sums.slice(gram + 1, gram + 1 + size).map((total) => total / count),
    };
    const covariance = zeros(size);
    for (let i = 0; i < size; i++) {
      for (let j = 0; j < size; j++) {
        const value = sums[gram + (i + 1) * (size + 1) + j + 1] / count - mean.values[i] * mean.values[j];
        covariance.values[i * size + j] = i === j ? DIAGONAL_GAIN * value + this.plan.floor : value;
      }
    }
    return { count, mean, ...invertPositive(covariance) };
  }

  /** log det Σ / dimension + spreadWeight log E|Ω|² + tailWeight log E[|Ω|² tail] */
  private varianceLoss({ grams, spread }: ResidualWindow, sums: Float64Array, seed: Float64Array): number {
    const dimension = sum(this.families.map(({ size }) => size));
    const determinants = this.families.map((family, number) => {
      const { size } = family;
      const { count, mean, inverse, logDeterminant } = this.covariance(family, sums, grams[number]);
      for (let i = 0; i < size; i++) inverse.values[i * (size + 1)] *= DIAGONAL_GAIN;
      const pull = product(inverse, mean).values;
      for (let i = 0; i < size; i++) {
        seed[grams[number] + i + 1] = (-2 * pull[i]) / (dimension * count);
        for (let j = 0; j < size; j++) {
          seed[grams[number] + (i + 1) * (size + 1) + j + 1] = inverse.values[i * size + j] / (dimension * count);
        }
      }
      return logDeterminant / dimension;
    });
    const spreads = [this.plan.spreadWeight, this.plan.tailWeight].map((weight, k) => {
      seed[spread + k] = weight / sums[spread + k];
      return weight * Math.log(sums[spread + k] / this.trajectories);
    });
    return sum([...determinants, ...spreads]);
  }

  /** The paper's μᵀ Σ⁻¹ μ on each site, with normalised weights and no gradient through Σ. */
  private residualLoss({ grams, moments }: ResidualWindow, sums: Float64Array, seed: Float64Array): number {
    const { dt, windowSteps, constants } = this.plan;
    const perWindow = 1 / (windowSteps * dt * constants.scales.rate);
    const at = (place: number): Complex => complex(sums[place], sums[place + 1]);
    const sites = sum(this.families.map(({ elements }) => elements));
    let loss = 0;
    for (const [number, family] of this.families.entries()) {
      const { size, elements } = family;
      const { inverse } = this.covariance(family, sums, grams[number]);
      for (const element of range(elements)) {
        // μ = Σ factor × (sum at place) / (sum of weights)
        const terms = moments.flatMap((places, step) => {
          const weight = places[number] + element * (2 + 2 * size);
          const edge = step === 0 ? -1 : step === windowSteps ? 1 : 0;
          return range(size / 2).flatMap((channel) => [
            { channel, weight, place: weight + 2 + 2 * channel, factor: edge * perWindow },
            {
              channel,
              weight,
              place: weight + 2 + size + 2 * channel,
              factor: (-(edge === 0 ? dt : dt / 2) * perWindow) / timeUnitFor(dt),
            },
          ]);
        });
        const mean = zeros(size, 1);
        for (const { channel, weight, place, factor } of terms) {
          addTo(mean.values, 2 * channel, scale(divide(at(place), at(weight)), factor));
        }
        const pull = product(inverse, mean).values;
        loss += sum(pull.map((value, k) => value * mean.values[k])) / sites;
        for (const { channel, weight, place, factor } of terms) {
          const slope = scale(complex(pull[2 * channel], pull[2 * channel + 1]), (2 * factor) / sites);
          const bySum = divide(slope, conjugate(at(weight)));
          addTo(seed, place, bySum);
          addTo(seed, weight, multiply(bySum, scale(conjugate(divide(at(place), at(weight))), -1)));
        }
      }
    }
    return loss;
  }
}

function addTo(values: Float64Array, place: number, { re, im }: Complex): void {
  values[place] += re;
  values[place + 1] += im;
}
