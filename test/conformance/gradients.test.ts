/** The IR's adjoints, run by the interpreter and the fused back ends, against tfjs's own gradients and finite differences. */

import { describe, expect, test } from "vitest";
import { printAndOpen } from "../../src/api/backends.ts";
import { prepareTrainingTrial, relativeError } from "../../src/api/trial.ts";
import { withAdjoints } from "../../src/codegen/adjoint.ts";
import { openInterpreter } from "../../src/runtime/backends/interpreter/engine.ts";
import { needsAdapter } from "./adapter.ts";
import { dot, finiteSlope, gradientOf } from "./compare.ts";
import { BOND_NOISE, CHAIN, COMPACT, GRAPH, ONE_MODE } from "./models.ts";
import { dice, randomCase } from "./random-program.ts";

const TOLERANCE = 1e-4;

function training(source, gauge, extras = {}) {
  const { program, job } = prepareTrainingTrial(source, { gauge, dt: 0.05, windowSteps: 2, windows: 2, ...extras });
  const slots = program.blockSize;
  return { program, job: { ...job(0, slots), key: 7, islands: [{ number: 2, filled: slots }] } };
}

function random() {
  const { program, job } = randomCase(4, { resample: true });
  return { program: withAdjoints(program, ["step", "measure"]), job };
}

const CASES = {
  "a random program": random,
  "one mode, compact network": () => training(ONE_MODE, COMPACT),
  "one mode, compact network, resampling": () => training(ONE_MODE, COMPACT, { resample: true }),
  "bond noise, compact network": () => training(BOND_NOISE, COMPACT),
  "a lattice, graph network, the residual objective": () => training(CHAIN, GRAPH, { objective: "residual" }),
};

/** Shares are constants in a gradient, so finite differences do not apply where they depend on the weights. */
const SMOOTH = Object.keys(CASES).filter((name) => !name.includes("resampling"));

test.each(SMOOTH)("%s: the interpreter agrees with finite differences", { timeout: 120_000 }, async (name) => {
  const { program, job } = CASES[name]();
  const engine = openInterpreter(program);
  const { seed, gradient } = await gradientOf(engine, job);
  const direction = dice(3).reals(program.weightCount);
  expect(dot(gradient, direction) / (await finiteSlope(engine, job, seed, direction))).toBeCloseTo(1, 5);
});

async function expectSameGradient({ program, job }, backend, context) {
  const engine = await printAndOpen(program, { backend });
  context.onTestFinished(() => engine.close());
  const [actual, expected] = [await gradientOf(engine, job), await gradientOf(openInterpreter(program), job)];
  expect(Math.hypot(...expected.gradient)).toBeGreaterThan(0);
  expect(relativeError(actual.gradient, expected.gradient)).toBeLessThan(TOLERANCE);
}

describe.each(Object.keys(CASES))("%s", (name) => {
  test.for(["native", "wasm", "tfjs-wasm"])("on %s", { timeout: 300_000 }, (backend, context) =>
    expectSameGradient(CASES[name](), backend, context),
  );
});

test("one mode, compact network, resampling: on tfjs-webgpu", { timeout: 300_000 }, (context) => {
  needsAdapter(context);
  return expectSameGradient(training(ONE_MODE, COMPACT, { resample: true }), "tfjs-webgpu", context);
});

/** A software adapter takes long to build a shader, so the random program stands in for most lattices. */
const ON_WEBGPU = [
  "a random program",
  "one mode, compact network, resampling",
  "a lattice, graph network, the residual objective",
];

test.for(ON_WEBGPU)("%s: on webgpu", { timeout: 600_000 }, (name, context) => {
  needsAdapter(context);
  return expectSameGradient(CASES[name](), "webgpu", context);
});
