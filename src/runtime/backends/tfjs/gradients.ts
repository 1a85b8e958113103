/** tfjs's own gradients of the operations that kernels use. Its core package ships them but registers none. */
import { addGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Add_grad.js";
import { batchMatMulGradConfig } from "@tensorflow/tfjs-core/dist/gradients/BatchMatMul_grad.js";
import { concatGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Concat_grad.js";
import { cosGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Cos_grad.js";
import { expGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Exp_grad.js";
import { identityGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Identity_grad.js";
import { logGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Log_grad.js";
import { maximumGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Maximum_grad.js";
import { minimumGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Minimum_grad.js";
import { multiplyGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Multiply_grad.js";
import { negGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Neg_grad.js";
import { reciprocalGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Reciprocal_grad.js";
import { reshapeGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Reshape_grad.js";
import { sinGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Sin_grad.js";
import { sqrtGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Sqrt_grad.js";
import { subGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Sub_grad.js";
import { sumGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Sum_grad.js";
import { transposeGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Transpose_grad.js";
import { unpackGradConfig } from "@tensorflow/tfjs-core/dist/gradients/Unpack_grad.js";
import { contract, select, tf } from "./ops.ts";

const LINEAR = [
  ...[addGradConfig, subGradConfig, negGradConfig, sumGradConfig, identityGradConfig],
  ...[reshapeGradConfig, transposeGradConfig, concatGradConfig, unpackGradConfig],
];
const PRODUCTS = [multiplyGradConfig, batchMatMulGradConfig];
const FUNCTIONS = [expGradConfig, logGradConfig, sinGradConfig, cosGradConfig, reciprocalGradConfig];
const EXTREMES = [minimumGradConfig, maximumGradConfig];

const SMALLEST_NORMAL = 2 ** -126;

/** tfjs forgets that the operands of these may have been broadcast. */
const withBroadcasting = (config: tf.GradConfig): tf.GradConfig => ({
  ...config,
  gradFunc: (dy, saved, attributes) => {
    const { a, b } = config.gradFunc(dy, saved, attributes);
    return { a: () => contract(a(), saved[0].shape), b: () => contract(b(), saved[1].shape) };
  },
});

const withFiniteFactors = (config: tf.GradConfig): tf.GradConfig => ({
  ...config,
  gradFunc: (dy, saved, attributes) =>
    config.gradFunc(
      dy,
      saved.map((x) => select(tf.abs(x), Infinity, x, 0)),
      attributes,
    ),
});

const withAbsorbingZero = (config: tf.GradConfig): tf.GradConfig => ({
  ...config,
  gradFunc: (dy, saved, attributes) => ({
    x: () => select(tf.abs(dy as tf.Tensor), SMALLEST_NORMAL, 0, config.gradFunc(dy, saved, attributes).x()),
  }),
});

/** The infinite slope at 0 is taken as 0. */
const finiteRoot: tf.GradConfig = {
  ...sqrtGradConfig,
  gradFunc: (dy, saved, attributes) => ({
    x: () => select(0, saved[0], sqrtGradConfig.gradFunc(dy, saved, attributes).x(), 0),
  }),
};

/**
 * A value that `select` did not choose has a zero gradient, but if that value is infinite the chain rule gives
 * 0 × ∞ = NaN. The guarded gradients give 0 there, at the cost of extra operations.
 */
export function useGradients(guarded: boolean): void {
  const nonlinear = guarded
    ? [...PRODUCTS.map(withFiniteFactors), ...FUNCTIONS.map(withAbsorbingZero), finiteRoot]
    : [...PRODUCTS, ...FUNCTIONS, sqrtGradConfig];
  for (const config of [...LINEAR, ...EXTREMES.map(withBroadcasting), ...nonlinear]) tf.registerGradient(config);
}
