import fc from "fast-check";
import { expect, test } from "vitest";
import { abs, add, complex, exp, multiply, subtract, ZERO } from "../../../src/core/complex.ts";
import { productFactor, symmetricFactor, symmetricFactorOfProducts } from "../../../src/runtime/numerics/low-rank.ts";
import { largest, range, sum } from "../../../src/runtime/numerics/numbers.ts";
import { twoStageFactor } from "../../../src/runtime/numerics/two-stage.ts";

const SEEDED = { seed: 5, numRuns: 60 };
const part = fc.integer({ min: -8, max: 8 }).map((value) => value / 4);
const number = fc.record({ re: part, im: part });

const entriesOf = (height, width, at, offset = 0) =>
  range(height).flatMap((row) => range(width).map((k) => ({ row, column: offset + k, ...at(row, k) })));
const total = (values) => values.reduce(add, ZERO);
const productAt = (factor, ...rows) =>
  total(factor.map((column) => multiply(...rows.map((row) => total(column.filter((entry) => entry.row === row))))));
const worstGap = (factor, entries) =>
  largest(entries.map((entry) => abs(subtract(productAt(factor, entry.row, entry.column), entry))));
const squaredNorm = (factor) => sum(factor.flat().map((entry) => abs(entry) ** 2));
const lengthOf = (factor) => factor.flat().length;

test("the symmetric factor of any sparse matrix gives A + Aᵀ, and is no larger than a noise for each entry", () => {
  const entry = fc.record({ row: fc.nat(6), column: fc.nat(6), re: part, im: part });
  fc.assert(
    fc.property(fc.array(entry, { maxLength: 60, size: "max" }), (entries) => {
      const at = (i, j) => total(entries.filter(({ row, column }) => row === i && column === j));
      const symmetric = entriesOf(7, 7, (i, j) => add(at(i, j), at(j, i)));
      const factor = symmetricFactor(entries);
      expect(worstGap(factor, symmetric)).toBeLessThan(1e-11);
      expect(squaredNorm(factor)).toBeLessThanOrEqual(1.01 * sum(symmetric.map(abs)));
    }),
    SEEDED,
  );
});

test("the symmetric factor of u vᵀ has two columns and the least norm, 2 |u| |v|, however unlike they are", () => {
  const factor = symmetricFactor(entriesOf(9, 4, (i, j) => complex(100 * (i + 1) * (j + 1), 0), 9));
  expect(factor).toHaveLength(2);
  expect(squaredNorm(factor) / (200 * Math.sqrt(285 * 30))).toBeCloseTo(1, 5);
});

test("products of vectors, alike or not, are factorised as their entries would be", () => {
  const vector = fc.array(number, { minLength: 5, maxLength: 5 });
  const pairs = fc.array(fc.tuple(fc.nat(2), fc.nat(2)), { maxLength: 4 });
  fc.assert(
    fc.property(fc.tuple(vector, vector, vector), pairs, (vectors, chosen) => {
      const at = (i, j) => total(chosen.map(([u, v]) => multiply(vectors[u][i], vectors[v][j])));
      const sparse = vectors.map((values) => values.map((value, row) => ({ row, ...value })));
      const factor = symmetricFactorOfProducts(chosen.map((pair) => pair.map((k) => sparse[k])));
      expect(
        worstGap(
          factor,
          entriesOf(5, 5, (i, j) => add(at(i, j), at(j, i))),
        ),
      ).toBeLessThan(1e-10);
    }),
    SEEDED,
  );
});

test("a product of rank two is found, whatever its factors", () => {
  const vector = fc.array(number, { minLength: 10, maxLength: 10 });
  fc.assert(
    fc.property(vector, vector, vector, vector, (a, b, c, d) => {
      const entries = entriesOf(10, 10, (i, j) => add(multiply(a[i], b[j]), multiply(c[i], d[j])), 10);
      const factor = productFactor(entries);
      expect(worstGap(factor, entries)).toBeLessThan(1e-11);
      expect(lengthOf(factor)).toBeLessThanOrEqual(40);
    }),
    SEEDED,
  );
});

test("a matrix of full rank costs no more than its entries", () => {
  const entries = entriesOf(8, 8, (i, j) => complex(1 / (1 + Math.abs(i - j)), i * j), 8);
  const factor = productFactor(entries);
  expect(worstGap(factor, entries)).toBe(0);
  expect(lengthOf(factor)).toBe(64 + 8);
});

const lazy = (height, width, at) => ({
  height,
  width,
  read(row, first, stride, into) {
    for (let k = first; k < width; k += stride) into.set(Object.values(at(row, k)), (2 * (k - first)) / stride);
  },
});
const turn = (share) => exp(complex(0, 2 * Math.PI * share));

test.each([
  ["a Fourier transform", 36, 2 * 36 * 6, (k, j) => turn((k * j) / 36)],
  [
    "one with weights and a shift",
    36,
    2 * 36 * 6,
    (k, j) => multiply(complex((j + 1) * (k + 2)), turn(((k - 17.5) * j) / 36)),
  ],
  ["one on 4 × 9 sites", 36, 36 * 13, (k, j) => turn(((k % 4) * (j % 4)) / 4 + ((k >> 2) * (j >> 2)) / 9)],
  ["one of prime length", 13, 13 * 14, (k, j) => turn((k * j) / 13)],
  ["phases that nearly repeat", 16, 16 * 17, (k, j) => turn((k * j) / 16.000001)],
])("two stages give %s", (_, size, most, at) => {
  const factor = twoStageFactor(lazy(size, size, at));
  expect(worstGap(factor, entriesOf(size, size, at, size))).toBeLessThan(1e-10);
  expect(lengthOf(factor)).toBeLessThanOrEqual(most);
});

test("a transform that is too large and has no stages is refused", () =>
  expect(() => twoStageFactor(lazy(2503, 2503, () => ZERO))).toThrow(/2503 sites .* too many terms/));
