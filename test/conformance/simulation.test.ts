/** Every back end gives the interpreter's numbers on the same noise. */
import { describe, expect, test } from "vitest";
import { openEngine } from "../../src/api/backends.ts";
import { prepareTrial, relativeError } from "../../src/api/trial.ts";
import { openInterpreter } from "../../src/runtime/interpreter/engine.ts";
import { needsAdapter } from "./adapter.ts";
import { BOND_NOISE, CHAIN, COMPACT, GRAPH, NONE, ONE_MODE, PULSED } from "./models.ts";
import { randomCase } from "./random-program.ts";

const BACKENDS = ["native", "tfjs-wasm", "tfjs-webgpu", "webgpu"];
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
  "bond noise, no gauge": () => lowered(BOND_NOISE, NONE),
  "a lattice, compact network, resampling": () => lowered(CHAIN, COMPACT, { resampleEvery: 0.05 }),
  "a lattice, graph network": () => lowered(CHAIN, GRAPH),
};

describe.each(Object.keys(CASES))("%s", (name) => {
  test.for(BACKENDS)("on %s", { timeout: 300_000 }, async (backend, context) => {
    if (backend.endsWith("webgpu")) needsAdapter(context);
    const { program, job } = CASES[name]();
    const expected = await openInterpreter(program).simulate(job);
    const engine = await openEngine(program, { backend });
    context.onTestFinished(() => engine.close());
    const actual = await engine.simulate(job);
    expect(engine.backend).toBe(backend);
    for (const island of job.islands.keys()) {
      expect(relativeError(actual.sums[island], expected.sums[island])).toBeLessThan(TOLERANCE);
      expect(relativeError(actual.samples[island], expected.samples[island])).toBeLessThan(TOLERANCE);
    }
  });
});
