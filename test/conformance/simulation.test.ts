/** Every back end gives the interpreter's numbers on the same noise. */
import { describe, expect, test } from "vitest";
import { printAndOpen } from "../../src/api/backends.ts";
import { prepareTrial, relativeError } from "../../src/api/trial.ts";
import { openInterpreter } from "../../src/runtime/backends/interpreter/engine.ts";
import { needsAdapter } from "./adapter.ts";
import { withExactRoots } from "./compare.ts";
import { ANY_ORDER, BOND_NOISE, CATS, CHAIN, COMB, COMPACT, GRAPH, NONE, ONE_MODE, PULSED } from "./models.ts";
import { randomCase } from "./random-program.ts";

const BACKENDS = ["native", "wasm", "tfjs-wasm", "tfjs-webgpu", "webgpu"];
/** About a hundred roundings of float32. */
const TOLERANCE = 1e-5;

function lowered(source, gauge, extras = {}) {
  const options = { gauge, times: [0, 0.05, 0.1], dt: 0.05, stride: 1, contributions: true, ...extras };
  const { program, job } = prepareTrial(source, options);
  const islands = [
    { number: 0, filled: 2 * program.blockSize },
    { number: 5, filled: program.blockSize + 3 },
  ];
  return { program, job: { ...job(0, 2 * program.blockSize), islands } };
}

const CASES = {
  "a random program": () => randomCase(11, { resample: true, twins: true }),
  "one mode, compact network, twins, resampling": () => lowered(ONE_MODE, COMPACT, { twin: true, resampleEvery: 0.05 }),
  "time dependence, no gauge, twins": () => lowered(PULSED, NONE, { twin: true }),
  "a correlation in any order, compact network, twins, a map": () =>
    lowered(ANY_ORDER, COMPACT, { twin: true, mapped: [{ name: "a", mode: 0, site: 0 }] }),
  "bond noise, no gauge": () => lowered(BOND_NOISE, NONE),
  "cats, parities and projectors": () => lowered(CATS, NONE),
  "a lattice, compact network, resampling": () => lowered(CHAIN, COMPACT, { resampleEvery: 0.05 }),
  "a lattice, graph network": () => lowered(CHAIN, GRAPH),
};

async function expectAgreement({ program, job }, backend, tolerance, context) {
  const expected = await openInterpreter(program).simulate(job);
  const engine = await printAndOpen(program, { backend });
  context.onTestFinished(() => engine.close());
  const actual = await engine.simulate(job);
  expect(engine.backend).toBe(backend);
  for (const island of job.islands.keys()) {
    expect(relativeError(actual.sums[island], expected.sums[island])).toBeLessThan(tolerance);
    expect(relativeError(actual.samples[island], expected.samples[island])).toBeLessThan(tolerance);
  }
}

describe.each(Object.keys(CASES))("%s", { timeout: 300_000 }, (name) => {
  test.for(BACKENDS)("on %s", (backend, context) => {
    if (backend.endsWith("webgpu")) needsAdapter(context);
    const { program, job } = CASES[name]();
    // Only native makes use of the slack in roughRsqrt, which would hide other faults.
    return expectAgreement(
      { program: backend === "native" ? withExactRoots(program) : program, job },
      backend,
      TOLERANCE,
      context,
    );
  });
});

// Its many loops take a GPU's software adapter too long to build.
test.for(["native", "wasm", "tfjs-wasm"])(
  "multiple sums, no gauge, twins: on %s",
  { timeout: 300_000 },
  (backend, context) => expectAgreement(lowered(COMB, NONE, { twin: true }), backend, TOLERANCE, context),
);

test(
  "rough roots on native move a gauged run by less than the 1e-4 that they may be off",
  { timeout: 300_000 },
  (context) => expectAgreement(lowered(CHAIN, GRAPH), "native", 1e-4, context),
);
