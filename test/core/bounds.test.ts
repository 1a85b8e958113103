import fc from "fast-check";
import { expect, test } from "vitest";
import { compileBounds } from "../../src/core/bounds.ts";
import { abs } from "../../src/core/complex.ts";
import { compileScalar } from "../../src/core/evaluate.ts";
import { FUNCTION_BOUNDS } from "../../src/core/function-bounds.ts";
import { FUNCTIONS } from "../../src/core/functions.ts";

const NOTHING = { parameters: new Map(), lattices: new Map() };
const number = (value) => ({ kind: "number", value });
const call = (name, argument) => ({ kind: "call", name, argument });
const TIME = { kind: "time" };

const CONTINUOUS = Object.keys(FUNCTIONS).filter((name) => !FUNCTION_BOUNDS[name].isFlat);

const { scalar } = fc.letrec((tie) => {
  const pair = fc.tuple(tie("scalar"), tie("scalar"));
  return {
    scalar: fc.oneof(
      { maxDepth: 4 },
      fc.constantFrom(TIME, TIME, TIME, { kind: "imaginaryUnit" }, number(-1.7), number(0.6)),
      pair.map((terms) => ({ kind: "add", terms })),
      pair.map((factors) => ({ kind: "multiply", factors })),
      pair.map(([numerator, denominator]) => ({ kind: "divide", numerator, denominator })),
      fc
        .tuple(tie("scalar"), fc.constantFrom(TIME, ...[2, 3, -1, -2, 1.5].map(number)))
        .map(([base, exponent]) => ({ kind: "power", base, exponent })),
      fc.tuple(fc.constantFrom(...CONTINUOUS), tie("scalar")).map((parts) => call(...parts)),
    ),
  };
});

const isOutside = (value, { low, high }, slack) => value < low - slack || value > high + slack;

test("bounds hold every value and every mean slope of any formula without jumps", () => {
  const stretch = fc.tuple(fc.integer({ min: 1, max: 3000 }), fc.constantFrom(1, 0.1, 0.01));
  let finite = 0;
  fc.assert(
    fc.property(scalar, stretch, (formula, [place, width]) => {
      const from = place / 997;
      const at = compileScalar(formula, NOTHING);
      const { value, slope } = compileBounds(formula, NOTHING)([], from, from + width);
      const values = [0, 1, 2, 3, 4].map((k) => at([], from + (k * width) / 4));
      const slack = 1e-9 * Math.max(1, ...values.map(abs));
      finite += Number.isFinite(value.re.high + slope.re.low);
      for (const part of ["re", "im"]) {
        for (const [k, here] of values.entries()) {
          expect(isOutside(here[part], value[part], slack)).toBe(false);
          const rise = k > 0 ? (4 * (here[part] - values[k - 1][part])) / width : Number.NaN;
          expect(isOutside(rise, slope[part], slack / width)).toBe(false);
        }
      }
    }),
    { seed: 1, numRuns: 2000 },
  );
  expect(finite).toBeGreaterThan(1700);
});

test("an overflow on the way does not spoil a value, and a pole stays one", () => {
  const growing = call("exp", { kind: "multiply", factors: [number(1e4), TIME] });
  const over = (numerator, denominator) => compileScalar({ kind: "divide", numerator, denominator }, NOTHING);
  expect(over(growing, { kind: "add", terms: [number(1), growing] })([], 1)).toEqual({ re: 1, im: 0 });
  expect(Number.isFinite(over(growing, TIME)([], 0).re)).toBe(false);
  expect(Number.isFinite(over(growing, TIME)([], 1).re)).toBe(false);
});

test.each(["asin", "acos"])("%s has no value past 1", (name) => {
  expect(compileScalar(call(name, TIME), NOTHING)([], 1.5).re).toBeNaN();
});
