import fc from "fast-check";
import { expect, test } from "vitest";
import { halvedNormalPair, keyFor, normalPair, threefry } from "../../../src/runtime/numerics/random.ts";

test("Threefry gives the published answer for zeros", () => {
  expect(threefry(0, 0, 0, 0)).toEqual([0x9d1c5ec6, 0x8bd50731]);
});

test("normal draws have the moments of a Gaussian, and neighbours are uncorrelated", () => {
  const count = 100_000;
  const mean = (of) => Array.from({ length: count }, (_, k) => of(k)).reduce((a, b) => a + b) / count;
  const draw = (trajectory, step = 0, source = 0) => normalPair(7, source, trajectory, step);
  const limit = 4 / Math.sqrt(count);
  expect(Math.abs(mean((k) => draw(k)[0] ** 2) - 1)).toBeLessThan(Math.SQRT2 * limit);
  expect(Math.abs(mean((k) => draw(k)[1] ** 4) - 3)).toBeLessThan(Math.sqrt(96) * limit);
  for (const other of [(k) => draw(k)[1], (k) => draw(k + 1)[0], (k) => draw(k, 1)[0], (k) => draw(k, 0, 1)[0]]) {
    expect(Math.abs(mean((k) => draw(k)[0] * other(k)))).toBeLessThan(limit);
  }
});

test("two half steps add up to the whole step's increment", () => {
  fc.assert(
    fc.property(fc.nat(), fc.nat(), fc.nat(2 ** 24), (key, trajectory, step) => {
      const halves = [0, 1].map((half) => halvedNormalPair(key, 3, trajectory, 2 * step + half));
      expect((halves[0][1] + halves[1][1]) * Math.SQRT1_2).toBeCloseTo(normalPair(key, 3, trajectory, step)[1], 12);
    }),
    { seed: 1 },
  );
});

test("each use of a seed has noise of its own", () => {
  const keys = [1, 2, 2 ** 32 + 1].flatMap((seed) =>
    ["simulation", "training", "validation"].map((use) => keyFor(seed, use)),
  );
  expect(new Set(keys).size).toBe(keys.length);
});
