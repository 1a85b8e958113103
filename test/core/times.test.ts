import { describe, expect, it } from "vitest";
import { bindDefinitions } from "../../src/core/environment.ts";
import { cellEdges, jumpTimes, outputTimes, peakTimes } from "../../src/core/times.ts";
import { loadModel } from "../../src/model/load.ts";
import { coefficientsOf } from "../../src/verify/fock/system.ts";

function find(search, coefficient, until = 10) {
  const text = `lattice s = chain(2)\nmode a[s]\nhamiltonian sum((${coefficient}) * a[i]' * a[i] for i in s)`;
  const model = loadModel({ name: "m", text });
  return search(coefficientsOf(model), bindDefinitions(model), until);
}

describe("outputTimes", () => {
  it("gives clean decimals and always ends at until", () => {
    expect(outputTimes(0.35, 0.1)).toEqual([0, 0.1, 0.2, 0.3, 0.35]);
    expect(outputTimes(0.3, 0.1)).toEqual([0, 0.1, 0.2, 0.3]);
    expect(outputTimes(1, 1e12)).toEqual([0, 1]);
  });

  it("refuses absurd counts", () => {
    expect(() => outputTimes(1, 1e-9)).toThrow(/more than/);
  });
});

describe("jumpTimes", () => {
  const halfWidth = 1e-6 * Math.sqrt(Math.LN2);
  it.each([
    ["step(t - pi) * step(pi + 1e-9 - t)", [Math.PI, Math.PI + 1e-9]],
    ["step(1e-12 - (t - pi)^2)", [Math.PI - 1e-6, Math.PI + 1e-6]],
    ["step(exp(-((t - pi) / 1e-6)^2) - 0.5)", [Math.PI - halfWidth, Math.PI + halfWidth]],
    ["step(t - 1 - i)", [1, 2]],
    ["step(sin(200 * pi * t + pi/2))", Array.from({ length: 2000 }, (_, k) => (k + 0.5) / 200)],
    ["cos(t)", []],
    ["step(t - 8 * step(t - 3) - 1)", [1, 3, 9]],
    ["step(t * (cos(t) - cos(t)))", []],
    ["step(tanh((t - 3) / 1e-6) - tanh((t - 3.0001) / 1e-6) - 1)", [3, 3.0001]],
  ])("finds the edges of %s", (coefficient, expected) => {
    const found = find(jumpTimes, coefficient);
    expect(found).toHaveLength(expected.length);
    expect(Math.max(0, ...found.map((time, k) => Math.abs(time - expected[k])))).toBeLessThan(1e-14);
  });
});

describe("cellEdges", () => {
  it.each(["t * (cos(t) - cos(t))", "3 * t + 1", "step(t - 2)"])("leaves %s whole", (coefficient) => {
    expect(find(cellEdges, coefficient)).toEqual([]);
  });

  it("gives a carrier a few cells a period, and none outside its envelope", () => {
    expect(find(cellEdges, "cos(200 * pi * t)").length).toBeGreaterThan(4000);
    expect(find(cellEdges, "cos(200 * pi * t)").length).toBeLessThan(16000);
    expect(find(cellEdges, "cos(1e7 * t) * exp(-((t - 3) / 1e-6)^2)").length).toBeLessThan(200);
  });
});

it("peakTimes finds a narrow smooth pulse", () => {
  expect(find(peakTimes, "t + exp(-((t - pi) / 1e-7)^2)").some((time) => Math.abs(time - Math.PI) < 1e-9)).toBe(true);
});
