import fc from "fast-check";
import { expect, test } from "vitest";
import { deriveModel, lower } from "../../../src/codegen/lower.ts";
import { loadModel } from "../../../src/model/load.ts";
import { timeline } from "../../../src/runtime/4-sampling/timeline.ts";
import { Inputs } from "../../../src/runtime/inputs/inputs.ts";
import { largest, range, sum } from "../../../src/runtime/numerics/numbers.ts";
import { PULSES } from "../../support/pulses.ts";
import { sourceOf } from "../../support/simulation.ts";

const TIMES = [0, 2.5, 5, 7.5, 10];

/** The steps of a chain with this drive, when the longest is the one first guessed or a share of it. */
function stepsFor(drive, { sites = 1, share = 1 } = {}) {
  const model = loadModel(
    sourceOf(`lattice s = chain(${sites})\nmode a[s]\nhamiltonian sum(${drive} * (a[i] + a[i]') for i in s)`),
  );
  const inputs = new Inputs(model, lower(deriveModel(model), { kind: "none" }, "simulation"));
  const longest = largest(timeline(inputs, TIMES, inputs.timeDependence(10).dt).map(({ dt }) => dt));
  return timeline(inputs, TIMES, share * longest).flatMap(({ start, dt, steps }) =>
    range(steps).map((step) => ({ middle: start + (step + 0.5) * dt, dt })),
  );
}

const integral = (steps, curve) => sum(steps.map(({ middle, dt }) => curve(middle) * dt));

test.each(PULSES)("a %s pulse of any width keeps its area, in a modest number of steps", (_, formula, shape, area) => {
  const pulses = fc.tuple(fc.integer({ min: 2000, max: 8000 }), fc.integer({ min: 15, max: 70 }));
  fc.assert(
    fc.property(pulses, ([place, narrowness]) => {
      const [centre, width] = [place / 1000, 10 ** (-narrowness / 10)];
      const steps = stepsFor(formula.replaceAll("X", `((t - ${centre}) / ${width})`));
      expect(Math.abs(integral(steps, (t) => shape((t - centre) / width)) / (area * width) - 1)).toBeLessThan(0.005);
      expect(steps.length).toBeLessThan(10_000);
    }),
    { seed: 1, numRuns: 12 },
  );
});

test("a weak pulse is found on a strong background, also inside a function", () => {
  for (const drive of ["(1e4 + P)", "(1e4 + P) * cos(t)", "sqrt(1e4 + t + P)"]) {
    const steps = stepsFor(drive.replace("P", "exp(-((t - 3.3) / 1e-5)^2)"));
    expect(integral(steps, (t) => Math.exp(-(((t - 3.3) / 1e-5) ** 2))) / 1e-5).toBeCloseTo(Math.sqrt(Math.PI), 2);
  }
});

test("each site's own pulse is found", () => {
  const steps = stepsFor("exp(-((t - 1 - 0.2 * i) / 1e-5)^2)", { sites: 40 });
  for (const site of range(40)) {
    const area = integral(steps, (t) => Math.exp(-(((t - 1 - 0.2 * site) / 1e-5) ** 2)));
    expect(area / 1e-5).toBeCloseTo(Math.sqrt(Math.PI), 2);
  }
});

test("the steps within a pulse shrink with the others", () => {
  const [whole, half] = [1, 0.5].map((share) => stepsFor("exp(-((t - 3) / 1e-4)^2)", { share }));
  const finest = (steps) => Math.min(...steps.map(({ dt }) => dt));
  expect(finest(whole) / finest(half)).toBeCloseTo(2, 1);
});

test("a gentle drive has no steps of its own", () => {
  expect(new Set(stepsFor("(cos(3 * t) + exp(-(t - 5)^2))").map(({ dt }) => dt)).size).toBe(1);
});

test("a fast carrier gets some tens of steps a period", () => {
  const perPeriod = stepsFor("cos(200 * pi * t)").length / 1000;
  expect(perPeriod).toBeGreaterThan(20);
  expect(perPeriod).toBeLessThan(200);
});
