import { expect } from "vitest";

/** `truth` gives [re, im] or null at each time. */
export function expectSeries({ time, observables }, name, truth, tolerance = 1e-5) {
  for (const [k, t] of time.entries()) {
    const [found, expected] = [[observables[name].re[k], observables[name].im[k]], truth(t, k)];
    if (expected === null) expect(found).toEqual([null, null]);
    else
      expect(Math.hypot((found[0] ?? Number.NaN) - expected[0], found[1] - (expected[1] ?? 0))).toBeLessThan(tolerance);
  }
}

export const polar = (size, angle) => [size * Math.cos(angle), size * Math.sin(angle)];

/** Every value of one result against another, relative to values above 1. */
export function expectSame(result, other, tolerance = 2e-5) {
  expect([...result.trust.reasons, ...other.trust.reasons]).toEqual([]);
  for (const [name, { re, im }] of Object.entries(other.observables)) {
    const size = Math.max(1, ...re.map(Math.abs));
    expectSeries(result, name, (_, k) => (re[k] === null ? null : [re[k], im[k]]), tolerance * size);
  }
}
