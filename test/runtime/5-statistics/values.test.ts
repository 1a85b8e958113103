import { expect, test } from "vitest";
import { complex } from "../../../src/core/complex.ts";
import { withoutStrays } from "../../../src/runtime/5-statistics/values.ts";

/** The errors that are left of these step errors, beside a sampling error of 3. */
function errorsWith(steps, certain = steps.map(() => 0)) {
  const column = steps.map((step) => ({ step: complex(step), error: complex(Math.hypot(3, step)) }));
  return withoutStrays(
    column,
    certain.map((size) => complex(size)),
  ).map(({ error }) => Number(error.re.toFixed(9)));
}

test("a doubtful step error counts only if it lasts", () => {
  expect(errorsWith([0, 0, 4, 0])).toEqual([3, 3, 3, 3]);
  expect(errorsWith([0, 4, 40, 0])).toEqual([3, 5, 5, 3]);
});

test("one that is certain counts alone, and so does that of the only output after the start", () => {
  expect(errorsWith([0, 0, 4, 0], [0, 0, 4, 0])).toEqual([3, 3, 5, 3]);
  expect(errorsWith([0, 4])).toEqual([3, 5]);
});
