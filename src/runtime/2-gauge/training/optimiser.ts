import type { Layer } from "../../../core/recipe.ts";
import { eigenvectors, identity, type Matrix, multiply, transpose, zeros } from "../../numerics/matrix.ts";
import { pack, unpack } from "../../storage/packing.ts";
import type { TrainingPlan } from "./plan.ts";

const MOMENTUM = 0.9;
const MEMORY = 0.99;
const BASIS_EVERY = 5;
/** Eigenvectors of a wider side would cost more than the gradient, so it keeps its plain basis. */
const WIDEST_ROTATED = 40;

const squared = (matrix: Matrix): Matrix => ({ ...matrix, values: matrix.values.map((value) => value * value) });

function relax({ values }: Matrix, towards: Matrix, keep: number): void {
  for (let k = 0; k < values.length; k++) values[k] += (1 - keep) * (towards.values[k] - values[k]);
}

/** The running second moment of the gradient along one side of a layer, and its eigenvectors. */
interface Side {
  readonly moment: Matrix;
  readonly basis: Matrix;
}

/**
 * Adam for one layer, its bias row included. RMSProp is Adam without momentum. SOAP (Vyas and co-workers, 2024) is Adam in
 * the eigenbases of E[g gᵀ] and E[gᵀ g].
 */
class LayerOptimiser {
  private readonly mean: Matrix;
  private readonly variance: Matrix;
  private readonly left: Side | null;
  private readonly right: Side | null;
  private readonly momentum: number;

  constructor(
    readonly layer: Layer,
    kind: TrainingPlan["optimiser"],
  ) {
    const side = (size: number): Side | null =>
      kind === "soap" && size <= WIDEST_ROTATED ? { moment: zeros(size), basis: identity(size) } : null;
    this.mean = zeros(layer.inputs + 1, layer.outputs);
    this.variance = zeros(layer.inputs + 1, layer.outputs);
    this.left = side(layer.inputs + 1);
    this.right = side(layer.outputs);
    this.momentum = kind === "rmsprop" ? 0 : MOMENTUM;
  }

  get arrays(): Float64Array[] {
    const sides = [this.left, this.right].flatMap((side) => (side ? [side.moment, side.basis] : []));
    return [this.mean, this.variance, ...sides].map(({ values }) => values);
  }

  /** `count` is 1 for the first gradient. */
  direction(allGradients: Float64Array, count: number): Float64Array {
    const { mean, variance, left, right, layer } = this;
    const gradient = { ...mean, values: allGradients.subarray(layer.offset, layer.offset + mean.values.length) };
    const into = (matrix: Matrix): Matrix =>
      multiply(left ? multiply(transpose(left.basis), matrix) : matrix, ...(right ? [right.basis] : []));
    relax(mean, gradient, this.momentum);
    relax(variance, squared(into(gradient)), MEMORY);
    const [meanBias, varianceBias] = [this.momentum, MEMORY].map((keep) => 1 - keep ** count);
    const values = into(mean).values.map(
      (value, k) => value / meanBias / (Math.sqrt(variance.values[k] / varianceBias) + 1e-12),
    );
    const scaled = { ...mean, values };
    const direction = multiply(
      left ? multiply(left.basis, scaled) : scaled,
      ...(right ? [transpose(right.basis)] : []),
    );
    if (left) relax(left.moment, multiply(gradient, transpose(gradient)), MEMORY);
    if (right) relax(right.moment, multiply(transpose(gradient), gradient), MEMORY);
    if (count % BASIS_EVERY === 1) this.renewBases();
    return direction.values;
  }

  /** The variances are carried over into the new bases. */
  private renewBases(): void {
    const { variance, left, right } = this;
    const renew = (side: Side): Matrix => {
      const turn = eigenvectors(multiply(transpose(side.basis), side.moment, side.basis));
      side.basis.values.set(multiply(side.basis, turn).values);
      return squared(turn);
    };
    if (left) variance.values.set(multiply(transpose(renew(left)), variance).values);
    if (right) variance.values.set(multiply(variance, renew(right)).values);
  }
}

export class Optimiser {
  private readonly layers: readonly LayerOptimiser[];

  constructor(layers: readonly Layer[], kind: TrainingPlan["optimiser"], stored?: readonly string[]) {
    this.layers = layers.map((layer) => new LayerOptimiser(layer, kind));
    if (stored) for (const [k, array] of this.arrays.entries()) array.set(unpack(stored[k]));
  }

  private get arrays(): Float64Array[] {
    return this.layers.flatMap(({ arrays }) => arrays);
  }

  store(): string[] {
    return this.arrays.map(pack);
  }

  step(weights: Float64Array, gradient: Float64Array, count: number, learningRate: number): void {
    for (const optimiser of this.layers) {
      const direction = optimiser.direction(gradient, count);
      for (let k = 0; k < direction.length; k++) weights[optimiser.layer.offset + k] -= learningRate * direction[k];
    }
  }
}
