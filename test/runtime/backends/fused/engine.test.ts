import fc from "fast-check";
import { describe, expect, test, vi } from "vitest";
import { withAdjoints } from "../../../../src/codegen/adjoint.ts";
import { LindcError } from "../../../../src/core/errors.ts";
import { openInterpreter } from "../../../../src/runtime/backends/interpreter/engine.ts";
import { gradientOf } from "../../../conformance/compare.ts";
import { randomCase } from "../../../conformance/random-program.ts";
import { mismatch, networkJob, networkProgram } from "../native/programs.ts";
import { differentiate, expectAgreement, FUSED, open, withIslands } from "./engines.ts";

vi.setConfig({ testTimeout: 300_000 });

const narrow = networkProgram(7);

describe.each(FUSED)("%s", (backend) => {
  test.each([
    ["wide blocks in several chunks", { sites: 3, slots: 704 }],
    ["a padded tile", { sites: 7, slots: 80 }],
    ["several batches of tiles", { sites: 133, slots: 16 }],
  ])("agrees with the interpreter with %s", (_, shape) => expectAgreement(backend, narrow, shape));

  test("agrees with the interpreter with an empty domain", async () => {
    const job = networkJob(narrow, { sites: 0, slots: 16 });
    const { sums } = await (await open(backend, narrow)).simulate(job);
    expect(sums).toEqual((await openInterpreter(narrow.program).simulate(job)).sums);
  });

  test("random programs and their adjoints give the interpreter's numbers", async () => {
    const agrees = async (seed, slots) => {
      const random = randomCase(seed, { resample: true });
      const [program, job] = [withAdjoints(random.program, ["step", "measure"]), { ...random.job, slots }];
      const [engine, interpreter] = [await open(backend, { program }), openInterpreter(program)];
      const [actual, expected] = [await engine.simulate(job), await interpreter.simulate(job)];
      expect(mismatch(actual.sums[0], expected.sums[0])).toBeLessThan(1e-4);
      const [{ gradient }, exact] = [await gradientOf(engine, job), await gradientOf(interpreter, job)];
      expect(mismatch(gradient, exact.gradient)).toBeLessThan(1e-3);
    };
    await fc.assert(fc.asyncProperty(fc.nat(1000), fc.constantFrom(48, 64), agrees), {
      seed: 1,
      numRuns: 4,
      endOnFailure: true,
    });
  });

  test.each([7, 67])("the number of threads changes no bit, on %i sites", async (sites) => {
    const job = withIslands(networkJob(narrow, { sites, slots: 48 }), 7, 40);
    const one = await differentiate(await open(backend, narrow, { threads: 1 }), job);
    expect(await differentiate(await open(backend, narrow, { threads: 3 }), job)).toEqual(one);
  });

  test("checkpoints give the sums and the gradient of a whole tape", async () => {
    const job = networkJob(narrow, { sites: 3, slots: 704 });
    const taped = await differentiate(await open(backend, narrow), job);
    const recomputed = await differentiate(await open(backend, narrow, { tapeBytes: 0 }), job);
    expect(recomputed.sums).toEqual(taped.sums);
    expect(mismatch(recomputed.gradient, taped.gradient)).toBeLessThan(1e-5);
  });

  test("a job too large for the memory is a clear error, and the engine still works", async () => {
    const engine = await open(backend, narrow);
    const job = networkJob(narrow, { sites: 6, slots: 16 });
    const huge = { ...job, slots: 2 ** 30, binding: { ...job.binding, domainSizes: [1, 2 ** 20] } };
    await expect(engine.simulate(huge)).rejects.toThrow(LindcError);
    await expect(engine.simulate(huge)).rejects.toThrow(/not enough memory/);
    expect((await engine.simulate(job)).sums[0].every(Number.isFinite)).toBe(true);
  });
});
