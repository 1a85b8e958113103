import fc from "fast-check";
import { expect, test } from "vitest";
import { largestMedian } from "../../../src/runtime/1-plan/largest-median.ts";
import { largest, median, range } from "../../../src/runtime/numerics/numbers.ts";

test("passing over lines changes no largest median", () => {
  const value = fc.oneof(fc.integer({ min: -4, max: 4 }), fc.float(), fc.constantFrom(0, Number.NaN));
  const agrees = (values, length, skipsZeros) => {
    const starts = range(Math.floor(values.length / length)).map((line) => line * length);
    const lines = starts.map((start) => values.slice(start, start + length).filter((x) => x || !skipsZeros));
    const expected = largest(lines.map((line) => median(line.map(Math.abs))));
    expect(largestMedian(Float32Array.from(values), starts, length, skipsZeros)).toBe(expected);
  };
  const lengths = fc.integer({ min: 1, max: 6 });
  fc.assert(fc.property(fc.array(value, { minLength: 24 }), lengths, fc.boolean(), agrees), { seed: 1, numRuns: 500 });
});
