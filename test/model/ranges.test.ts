import { describe, expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { readModel } from "../../src/api/files.ts";
import { run } from "../../src/api/run.ts";
import { compileBounds } from "../../src/core/bounds.ts";
import { bindDefinitions } from "../../src/core/environment.ts";
import { compileScalar } from "../../src/core/evaluate.ts";
import { jumpTimes } from "../../src/core/times.ts";
import { parse } from "../../src/parser/parse.ts";
import { printStatements } from "../../src/parser/print.ts";
import { errorsOf, load, meaning, messagesOf } from "./support.ts";

function observed(formula, declarations = "") {
  const model = load(`${declarations}\nmode a\nobserve x = ${formula}`);
  return { value: model.observables[0].value, environment: bindDefinitions(model) };
}

function constant(formula, declarations) {
  const { value, environment } = observed(formula, declarations);
  return compileScalar(value, environment)([], 0).re;
}

test.each([
  ["sum(m^3 for m in -2..3)", 27],
  ["sum(m for m in range(4)) + sum(m for m in range(2, 4))", 11],
  ["sum(1 for m in range(0)) + sum(1 for m in 3..2)", 0],
  ["sum(m.x for m in -3..1)", -5],
  ["sum(2^m for m in 0..5 if m == 0 or m > 3 and m != 5)", 17],
  ["sum(2^m for m in 0..5 if (m == 0 or m > 3) and not m == 5)", 17],
  ["sum(2^m for m in 0..5 if not (m < 2 or (m + 1) % 2 == 0))", 20],
  ["2 * 7 % 4 * 3 + -1 % 3", 8],
  ["min(1e30, 3, 2) + max(-1, -2) + floor(-0.5) + floor(0.3/0.1)", 3],
  ["erf(0.5) + erf(-3)", 0.5204998778130465 - 0.9999779095030014],
  ["asin(1) + acos(0) + atan(1) + atan2(-1, -1)", Math.PI / 2],
])("%s is %d", (formula, expected) => {
  expect(constant(formula)).toBeCloseTo(expected, 13);
  const { statements } = parse(`let x = ${formula}`);
  expect(meaning(parse(printStatements(statements)).statements)).toEqual(meaning(statements));
});

test("the new words are still names", () => {
  const names = "param or = 1, not = 2, min = 3, range = 4, spin = 5\nlattice s = chain(3)";
  expect(constant("or + (not) + min + range + spin + 1..x + sum(1 for i in s if not - i > or)", names)).toBe(17);
  expect(constant("sum(1 for i in range(range) if not i == not or i == or)", names)).toBe(3);
});

describe.each([
  ["min(t, 1.5)", [1.5]],
  ["max(1 - t, t - 2, 0)", [1, 1.5, 2]],
  ["floor(t) * t", [1, 2]],
  ["t % 1.25", [1.25, 2.5]],
  ["atan2(1 - t, -1)", [1]],
  ["erf(t - 1) + atan(3 * t)", []],
  ["asin(t/3) * acos(t/3 - 0.5)", []],
])("%s", (formula, jumps) => {
  test("breaks where it should, and keeps within its bounds in between", () => {
    const { value, environment } = observed(formula);
    const found = jumpTimes([{ scope: { indices: [], conditions: [] }, value }], environment, 2.9);
    expect(found).toEqual(jumps.map((time) => expect.closeTo(time, 12)));
    const at = (time) => compileScalar(value, environment)([], time).re;
    for (const [k, start] of [0, ...jumps].entries()) {
      const [from, to] = [start + 0.01, (jumps[k] ?? 2.9) - 0.01];
      const bounds = compileBounds(value, environment)([], from, to);
      for (let time = from; time < to - 0.01; time += 0.03) {
        for (const [x, { re }] of [
          [at(time), bounds.value],
          [(at(time + 0.01) - at(time)) / 0.01, bounds.slope],
        ])
          expect(Math.max(re.low - x, x - re.high)).toBeLessThan(1e-9);
      }
    }
  });
});

test.each([
  [
    "mode a[-2..2]\nhamiltonian sum(a[m + 1]' * a[m] + h.c. for m in -2..2)",
    "site 3 is not in the range -2..2 (at m = 2)",
  ],
  ["mode a[2..1]", "this range is empty"],
  ["mode a[0..1.5]", "the end of a range must be a whole number, not 1.5"],
  ["mode a\nparam x = max(1i, 0)", "an argument of `max` must be real"],
  ["mode a\nparam x = 1 % the loss rate", "`%` is the remainder of a division"],
])("%j is refused", (text, message) => expect(messagesOf(text)).toEqual([message]));

test.each(["spin s", "qubit q", "mode a\nhamiltonian sigmax", "mode a\ndissipator D(sigmam())"])(
  "%j points to an anharmonic mode",
  (text) => {
    expect(errorsOf(text)[0]).toMatchObject({
      message: expect.stringContaining("no spins"),
      hint: expect.stringContaining("anharmonic"),
    });
  },
);

test("the sidebands follow Bessel functions", { timeout: 120_000 }, async () => {
  const { observables } = await run(readModel("models/sidebands.lind"), { trajectories: 64, exactCheck: false });
  const factorial = (n) => (n === 0 ? 1 : n * factorial(n - 1));
  const bessel = (m) =>
    Array.from({ length: 12 }, (_, k) => ((-1) ** k * 0.875 ** (2 * k + m)) / factorial(k) / factorial(k + m)).reduce(
      (x, y) => x + y,
    );
  for (const m of [-2, 0, 1])
    expect(observables[`n[${m}]`].re.at(-1)).toBeCloseTo(4 * bessel(Math.abs(m)) ** 2 * Math.exp(-0.2), 3);
});

test("exact takes ranges, `or` and a square wave", { timeout: 120_000 }, async () => {
  const text = `mode a[-1..0]
    hamiltonian sum(m * (floor(t) % 2) * (a[m] + a[m]') for m in -1..0 if m < 0 or m > 5)
    observe y[m] = imag(<a[m]>) for m in -1..0`;
  const { observables } = await exact({ name: "wave.lind", text }, { until: 3.5, every: 3.5, threads: 1 });
  expect([-1, 0].map((m) => observables[`y[${m}]`].re[1])).toEqual([expect.closeTo(1.5, 4), expect.closeTo(0, 4)]);
});
