import fc from "fast-check";
import { expect, test } from "vitest";
import { complex, divide, exp, subtract } from "../../../src/core/complex.ts";
import { paretoShape, tailLength } from "../../../src/runtime/5-statistics/pareto.ts";
import { scoreLimit } from "../../../src/runtime/5-statistics/residuals.ts";
import { ComplexMatrix, phiFunctions } from "../../../src/runtime/numerics/complex-matrix.ts";
import { eigenvectors, identity, invertPositive, multiply, transpose } from "../../../src/runtime/numerics/matrix.ts";
import { uniformPair } from "../../../src/runtime/numerics/random.ts";

const entry = fc.integer({ min: -300, max: 300 }).map((value) => value / 100);
const positiveMatrix = fc.array(entry, { minLength: 25, maxLength: 25 }).map((values) => {
  const root = { rows: 5, columns: 5, values: Float64Array.from(values) };
  const square = multiply(root, transpose(root));
  return { ...square, values: square.values.map((value, k) => value + (k % 6 === 0 ? 0.1 : 0)) };
});
const expectClose = (actual, expected) => {
  for (const [k, value] of expected.entries()) expect(actual[k]).toBeCloseTo(value, 6);
};

test("the φ functions of a number obey φₖ₊₁ = (φₖ − 1/k!) / z", () => {
  fc.assert(
    fc.property(entry, entry, (re, im) => {
      fc.pre(Math.hypot(re, im) > 0.05);
      const z = complex(re, 10 * im);
      const matrix = new ComplexMatrix(1);
      matrix.addTo(0, 0, z);
      let expected = exp(z);
      for (const [k, { values }] of phiFunctions(matrix).entries()) {
        expectClose(values, [expected.re, expected.im]);
        expected = divide(subtract(expected, complex([1, 1, 1 / 2, 1 / 6][k])), z);
      }
    }),
    { seed: 1 },
  );
});

test("the exponential of an antisymmetric matrix is a rotation", () => {
  const matrix = new ComplexMatrix(2);
  matrix.addTo(0, 1, complex(-5));
  matrix.addTo(1, 0, complex(5));
  expectClose(phiFunctions(matrix)[0].values, [Math.cos(5), 0, -Math.sin(5), 0, Math.sin(5), 0, Math.cos(5), 0]);
});

test("the inverse inverts, and the eigenvectors give the same determinant", () => {
  fc.assert(
    fc.property(positiveMatrix, (matrix) => {
      const { inverse, logDeterminant } = invertPositive(matrix);
      expectClose(multiply(matrix, inverse).values, identity(5).values);
      const vectors = eigenvectors(matrix);
      const { values } = multiply(transpose(vectors), matrix, vectors);
      expectClose(
        values,
        values.map((value, k) => (k % 6 === 0 ? value : 0)),
      );
      expect([0, 6, 12, 18, 24].reduce((total, k) => total + Math.log(values[k]), 0)).toBeCloseTo(logDeterminant, 6);
    }),
    { seed: 1 },
  );
});

test.each([0.2, 0.7, 1.3])("the Pareto fit finds a tail of shape %d", (shape) => {
  const squares = Float64Array.from({ length: 50_000 }, (_, k) => uniformPair(1, 0, k, 0)[0] ** (-2 * shape));
  const length = tailLength(squares.length);
  expect(Math.abs(paretoShape(squares, length) - shape)).toBeLessThan((3 * (1 + shape)) / Math.sqrt(length));
});

test("the Pareto fit declines equal values and short tails", () => {
  expect(paretoShape(new Float64Array(1000).fill(2), 90)).toBeNull();
  expect(
    paretoShape(
      Float64Array.from({ length: 50 }, (_, k) => k),
      tailLength(50),
    ),
  ).toBeNull();
});

test("the limit on a score is the quantile of Student's t", () => {
  expect(scoreLimit(10, 31, 0.01)).toBeCloseTo(3.646, 1);
  expect(scoreLimit(100, 1e6, 0.001)).toBeCloseTo(4.417, 1);
});

test.each([2000, 4096, 8192])("the pile-up in g2 of thermal light is no heavy tail, with %d values", (count) => {
  for (const seed of [1, 2, 3, 4]) {
    const squares = Float64Array.from({ length: count }, (_, k) => {
      const intensity = -Math.log(uniformPair(seed, 0, k, 0)[0]);
      return (intensity ** 2 - 4 * intensity + 2) ** 2;
    });
    expect(paretoShape(squares, tailLength(count))).toBeLessThan(0.7);
  }
});
