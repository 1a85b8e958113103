/**
 * Turns an island's sums into rows of a tally.
 *
 * The tracked moments obey dm/dt = A m + u, where A is their closed block and u the probed rest. Integrating that with
 * the sampled u gives a prediction of m. The residual m − prediction has mean zero unless there is a boundary term or a
 * step error, so it is both a check and a control variate.
 */

import { type Complex, scale } from "../../core/complex.ts";
import type { Description } from "../../core/description.ts";
import { evaluateConstant } from "../../core/evaluate.ts";
import { memo } from "../../core/memo.ts";
import type { SimulationOutputs } from "../../core/recipe.ts";
import { dependsOnTime } from "../../core/traverse.ts";
import { expectationUnits } from "../../core/units.ts";
import {
  checkedOutputs,
  DIVERGED,
  EXPECTATIONS,
  LOST_WEIGHT,
  type RowLayout,
  rowLayout,
  shapeOfChecks,
  type TallyShape,
  TRAJECTORIES,
} from "../5-statistics/tally.ts";
import type { Inputs } from "../inputs/inputs.ts";
import { ComplexMatrix, phiFunctions } from "../numerics/complex-matrix.ts";
import { sum } from "../numerics/numbers.ts";
import type { IntegratorSettings } from "./integrator.ts";
import type { SumsEntry } from "./schedule.ts";

/** The non-zero entries of a complex matrix. */
class Sparse {
  private readonly places: number[] = [];
  private readonly values: number[] = [];

  constructor({ size, values }: ComplexMatrix) {
    for (let entry = 0; entry < size * size; entry++) {
      if (values[2 * entry] === 0 && values[2 * entry + 1] === 0) continue;
      this.places.push(2 * Math.floor(entry / size), 2 * (entry % size));
      this.values.push(values[2 * entry], values[2 * entry + 1]);
    }
  }

  /** target += matrix × source[offset…] */
  addProduct(target: Float64Array, source: Float64Array, offset: number): void {
    const { places, values } = this;
    for (let k = 0; k < places.length; k += 2) {
      const re = source[offset + places[k + 1]];
      const im = source[offset + places[k + 1] + 1];
      target[places[k]] += values[k] * re - values[k + 1] * im;
      target[places[k] + 1] += values[k] * im + values[k + 1] * re;
    }
  }
}

/** Over a panel, prediction ← carry × prediction + Σ weight × u, exactly so if u is a polynomial through the probes. */
interface PanelRule {
  readonly carry: Sparse;
  readonly weights: readonly Sparse[];
}

function panelRule(closed: ComplexMatrix, widths: readonly number[], timeUnit: number): PanelRule {
  const { combine } = ComplexMatrix;
  const h = sum(widths);
  const [carry, phi1, phi2, phi3] = phiFunctions(combine([h, closed]));
  // The kernels give u per their own unit of time.
  const span = h / timeUnit;
  // ∫ exp(A (h − s)) (c₀ + c₁ s/h + c₂ s²/h²) ds
  const integral = (c0: number, c1: number, c2: number): Sparse =>
    new Sparse(combine([span * c0, phi1], [span * c1, phi2], [2 * span * c2, phi3]));
  const x = widths[0] / h;
  const weights =
    widths.length === 1
      ? [integral(1, -1, 0), integral(0, 1, 0)]
      : [
          integral(1, -(1 + x) / x, 1 / x),
          integral(0, 1 / (x * (1 - x)), -1 / (x * (1 - x))),
          integral(0, -x / (1 - x), 1 / (1 - x)),
        ];
  return { carry: new Sparse(carry), weights };
}

/** A, for sums over domains in place of means. */
function closedBlock(inputs: Inputs<SimulationOutputs>): ComplexMatrix {
  const { tracked } = inputs.lowered.outputs;
  const block = new ComplexMatrix(tracked.length);
  const sizeOf = (moment: number): number => inputs.domainSizes[tracked[moment].domain];
  for (const [row, { closed }] of tracked.entries()) {
    for (const { moment, coefficient } of closed) {
      const value = evaluateConstant(coefficient, inputs.environment);
      block.addTo(row, moment, scale(value, sizeOf(row) / Math.max(1, sizeOf(moment))));
    }
  }
  return block;
}

export function tallyShape(
  inputs: Inputs<SimulationOutputs>,
  { times, checkEvery }: Pick<IntegratorSettings, "times" | "checkEvery">,
): TallyShape {
  const { expectations, expansions, tracked, symmetric } = inputs.lowered.outputs;
  return {
    outputs: times.length,
    expectations: expectations.map((buffer) => inputs.domainSizes[inputs.lowered.program.buffers[buffer].domain]),
    controlled: expansions.every((terms) => terms?.every(({ coefficient }) => !dependsOnTime(coefficient))),
    moments: tracked.map(({ name }) => name),
    ...(symmetric && { symmetric }),
    ...(checkEvery && { checkEvery }),
  };
}

/** The unit in which the kernels give each real and imaginary part of an output's expectations. */
export function unitsOfPlaces(description: Description, { expectations }: TallyShape): Float64Array {
  return Float64Array.from(
    expectationUnits(description).flatMap((unit, id) => Array<number>(2 * expectations[id]).fill(unit)),
  );
}

export class Reducer {
  private readonly layout: RowLayout;
  /** For each entry that is a panel. */
  private readonly rules: readonly (PanelRule | null)[];
  /** If only some outputs are checked: the layout of their rows of moments, and where each starts. */
  private readonly checks: { readonly layout: RowLayout; readonly starts: ReadonlyMap<number, number> };
  private readonly expansions: readonly (readonly { moment: number; adjoint: number; value: Complex }[])[];
  private readonly length: number;
  private readonly units: Float64Array;

  constructor(
    inputs: Inputs<SimulationOutputs>,
    shape: TallyShape,
    private readonly entries: readonly SumsEntry[],
    timeUnit: number,
  ) {
    this.layout = rowLayout(shape);
    this.units = unitsOfPlaces(inputs.description, shape);
    this.length = 2 * shape.moments.length;
    const closed = closedBlock(inputs);
    const known = new Map<string, PanelRule>();
    this.rules = entries.map((entry) =>
      entry.kind === "panel" ? memo(known, entry.widths.join(), () => panelRule(closed, entry.widths, timeUnit)) : null,
    );
    const [layout, first] = [rowLayout(shapeOfChecks(shape)), shape.outputs * this.layout.length];
    const checked = shape.checkEvery ? checkedOutputs(shape) : [];
    this.checks = { layout, starts: new Map(checked.map((output, check) => [output, first + check * layout.length])) };
    this.expansions = (shape.controlled ? inputs.lowered.outputs.expansions : []).map((terms) =>
      (terms ?? []).map((term) => ({ ...term, value: evaluateConstant(term.coefficient, inputs.environment) })),
    );
  }

  add(bin: Float64Array, sums: Float64Array, trajectories: number): void {
    const { length, layout, entries } = this;
    let prediction = new Float64Array(length);
    let spare = new Float64Array(length);
    let probe = -1;
    let removed = 0;
    let removedWeight = 0;
    const addMoments = (start: number, { moments, residuals, length: end }: RowLayout, weightSums: number): void => {
      for (let k = 0; k < TRAJECTORIES; k++) bin[start + k] += sums[weightSums + k];
      bin[start + DIVERGED] += removed;
      bin[start + LOST_WEIGHT] += removedWeight;
      bin[start + TRAJECTORIES] += trajectories;
      for (let k = 0; k < residuals - moments; k++) bin[start + moments + k] += sums[probe + k];
      for (let k = 0; k < end - residuals; k++) bin[start + residuals + k] += spare[k];
    };
    for (let number = 0; number < entries.length; number++) {
      const entry = entries[number];
      switch (entry.kind) {
        case "restart":
          for (let k = 0; k < length; k++) prediction[k] += sums[entry.probe + k] - (probe < 0 ? 0 : sums[probe + k]);
          probe = entry.probe;
          break;
        case "panel": {
          const { carry, weights } = this.rules[number] as PanelRule;
          carry.addProduct(spare.fill(0), prediction, 0);
          weights[0].addProduct(spare, sums, probe + length);
          for (let k = 0; k < entry.probes.length; k++) {
            probe = entry.probes[k];
            weights[k + 1].addProduct(spare, sums, probe + length);
          }
          [prediction, spare] = [spare, prediction];
          break;
        }
        case "removal":
          removed += sums[entry.weightSums + DIVERGED];
          removedWeight += sums[entry.weightSums + LOST_WEIGHT];
          break;
        case "output": {
          const [row, check] = [entry.output * layout.length, this.checks.starts.get(entry.output)];
          for (let k = 0; k < layout.span; k++)
            bin[row + EXPECTATIONS + k] += sums[entry.expectations + k] * this.units[k];
          for (let k = 0; k < length; k++) spare[k] = sums[probe + k] - prediction[k];
          addMoments(row, layout, entry.weightSums);
          if (check !== undefined) addMoments(check, this.checks.layout, entry.weightSums);
          this.addControls(bin, row, spare);
          break;
        }
      }
    }
  }

  private addControls(bin: Float64Array, row: number, residuals: Float64Array): void {
    const { layout, expansions } = this;
    for (let id = 0; id < expansions.length; id++) {
      const place = row + layout.starts[id] + layout.span;
      for (const { moment, adjoint, value } of expansions[id]) {
        const re = (residuals[2 * moment] + residuals[2 * adjoint]) / 2;
        const im = (residuals[2 * moment + 1] - residuals[2 * adjoint + 1]) / 2;
        bin[place] += value.re * re - value.im * im;
        bin[place + 1] += value.re * im + value.im * re;
      }
    }
  }
}
