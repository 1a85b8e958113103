import { expect, test } from "vitest";
import { exact } from "../../src/api/exact.ts";
import { run } from "../../src/api/run.ts";
import { messagesOf } from "../model/support.ts";
import { PULSES } from "../support/pulses.ts";
import { sourceOf } from "../support/simulation.ts";

const placed = (formula, width = 1e-3) => formula.replaceAll("X", `((t - 61.3) / ${width})`);
const driven = (drive) =>
  sourceOf(`mode a\nhamiltonian ${drive} * (a + a')\nobserve shift = imag(<a>)\nsimulate until = 100, every = 50`);
const lossy = (rate) =>
  `lattice s = chain(400)\nmode a[s]\ndissipator sum((${rate}) * D(a[i]) for i in s)\nsimulate until = 100`;

test.each(PULSES)(
  "a narrow %s pulse of area 1 shifts the field by 1, in exact and in run",
  async (_, formula, __, area) => {
    const source = driven(`${1e3 / area} * ${placed(formula)}`);
    expect((await exact(source, { threads: 1 })).observables.shift.re[2]).toBeCloseTo(-1, 4);
    const { re, errRe } = (await run(source, { trajectories: 64 })).observables.shift;
    expect(errRe[2]).toBeLessThan(1e-3);
    expect(Math.abs(re[2] + 1)).toBeLessThan(3 * errRe[2] + 1e-5);
  },
);

test.each(PULSES)("a rate that a narrow %s pulse takes just below zero is refused", (_, formula, shape) => {
  const top = Math.max(...Array.from({ length: 81 }, (_, k) => shape(k / 4)));
  expect(messagesOf(lossy(`${0.999 * top} - ${placed(formula)}`))[0]).toMatch(/is negative.* t = 61\.3/);
  expect(messagesOf(lossy(`${1.001 * top} - ${placed(formula)}`))).toEqual([]);
});

test("a dip on one site of many is found, and one that another term fills is allowed", () => {
  expect(messagesOf(lossy("1 - step(i - 399) * 2 * exp(-((t - i/7) / 1e-4)^2)"))[0]).toMatch(/i = 399, t = 57/);
  const split = (rate) => `mode a\ndissipator ${rate} * D(a) - ${placed("exp(-X^2)")} * D(a)\nsimulate until = 100`;
  expect([messagesOf(split(1.001)).length, messagesOf(split(0.999)).length]).toEqual([0, 1]);
});

test.each([
  "t^2 - 2 * t + 1",
  "1 + cos(3 * t)",
  "tanh((t - 5) / 0.01) - tanh((t - 6) / 0.01)",
  "(sin(t - 50) / (t - 50))^2",
])("the rate %s, which only touches zero, is allowed", (rate) => expect(messagesOf(lossy(rate))).toEqual([]));

test.each([1e-11, 1e-20])("a pulse of width %d is refused, not lost", async (width) => {
  await expect(run(driven(`${1 / width} * ${placed("exp(-X^2)", width)}`))).rejects.toThrow(/too brief/);
});
