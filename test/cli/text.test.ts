import fc from "fast-check";
import { expect, test } from "vitest";
import { progressLine } from "../../src/cli/progress.ts";
import { sketch } from "../../src/cli/text/sketch.ts";
import { layOut } from "../../src/cli/text/table.ts";
import { axis, real, whole } from "../../src/cli/values.ts";
import { withError } from "../../src/output/numbers.ts";

test("numbers are read strictly", () => {
  expect([whole(1)("1e5"), real("-.5")]).toEqual([100_000, -0.5]);
  for (const text of ["", "1,5", "0x10", "Infinity", "1e999", "2 3"]) expect(() => real(text), text).toThrow();
  expect(() => whole(1)("1.5")).toThrow();
});

test("a range has round values and both its ends", () => {
  expect(axis("Delta=-3:3:61").values).toEqual(Array.from({ length: 61 }, (_, k) => (k - 30) / 10));
});

test("a printed value and error are close to the true ones", () => {
  const size = fc.double({ min: 1e-20, max: 1e20, noNaN: true });
  const property = fc.property(size, size, (value, error) => {
    const [shown, shownError] = withError(-value, error).split(" ± ").map(Number);
    expect(Math.abs(shown + value)).toBeLessThanOrEqual(Math.max(0.06 * error, 1e-7 * value));
    expect(Math.abs(shownError / error - 1)).toBeLessThan(0.06);
  });
  fc.assert(property, { seed: 1 });
});

test("a wide table is cut into blocks that each have the times and the marks", () => {
  const columns = Array.from({ length: 9 }, (_, k) => ({ title: `n[${k}]`, cells: ["1.00 ± 0.10", "-"] }));
  const blocks = layOut([{ title: "t", cells: ["0", "7"] }], columns, [false, true], 50);
  expect(blocks.map((lines) => lines[0].match(/n\[/g).length)).toEqual([3, 3, 3]);
  for (const lines of blocks) expect(lines[2]).toMatch(/^7 .{1,47}!$/);
});

test("the sketch of a rising line fills the corners that it should", () => {
  expect(sketch("y", [0, 1], [0, 1], 5, 2)).toEqual(["   y", "1 │⠀⡜", "0 │⡜⠀", "   01"]);
});

test("the time left counts only the work seen, as after a resume", () => {
  expect(progressLine({ phase: "training", fraction: 0.6 }, 0.5, 10)).toMatch(/^training █+░+ 60 %, 4[01] s left$/);
});
