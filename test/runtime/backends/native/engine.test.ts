import { spawnSync } from "node:child_process";
import { afterEach, describe, expect, test, vi } from "vitest";
import { printC } from "../../../../src/codegen/c/print.ts";
import { LindcError } from "../../../../src/core/errors.ts";
import { openInterpreter } from "../../../../src/runtime/backends/interpreter/engine.ts";
import { openNative } from "../../../../src/runtime/backends/native/engine.ts";
import { needs, onPath } from "../../../support/needs.ts";
import { mismatch, networkJob, networkProgram, scattered } from "./programs.ts";

vi.setConfig({ testTimeout: 120_000 });
afterEach(() => vi.unstubAllEnvs());

const open = ({ program }, options) => openNative(program, printC(program), options);

async function differentiate(engine, job) {
  const { sums, pullBack } = await engine.differentiate(job);
  return { sums, gradient: await pullBack(scattered(sums[0].length, 1)) };
}

async function expectAgreement(network, shape) {
  const engines = [await open(network), openInterpreter(network.program)];
  const twins = networkJob(network, { ...shape, twin: true });
  const [records, expected] = await Promise.all(engines.map((engine) => engine.simulate(twins)));
  for (const island of [0, 1]) {
    expect(mismatch(records.sums[island], expected.sums[island])).toBeLessThan(1e-4);
    expect(mismatch(records.samples[island], expected.samples[island])).toBeLessThan(2e-4);
  }
  const [actual, exact] = await Promise.all(engines.map((engine) => differentiate(engine, networkJob(network, shape))));
  expect(Math.max(...exact.gradient)).toBeGreaterThan(1);
  expect(mismatch(actual.gradient, exact.gradient)).toBeLessThan(5e-4);
}

const narrow = networkProgram(7);
const wide = networkProgram(70);

describe("agrees with the interpreter", () => {
  test.each([
    ["wide blocks in several chunks", { sites: 3, slots: 704 }],
    ["a padded tile", { sites: 7, slots: 80 }],
    ["several batches of tiles", { sites: 133, slots: 16 }],
  ])("with %s", (_, shape) => expectAgreement(narrow, shape));

  test("with an empty domain", async () => {
    const job = networkJob(narrow, { sites: 0, slots: 16 });
    const { sums } = await (await open(narrow)).simulate(job);
    expect(sums).toEqual((await openInterpreter(narrow.program).simulate(job)).sums);
  });

  const macros = spawnSync("cc", ["-march=native", "-dM", "-E", "-x", "c", "/dev/null"]).stdout;
  /** A later compiler, without the built-in functions and the syntax that came after GCC 8. */
  const LATER = ["convertvector", "has_attribute", "assoc_barrier"].map((name) => `-D__builtin_${name}=nope`);
  const GCC_8 = `cc ${LATER.join(" ")} -Werror=implicit-function-declaration -Werror=c11-c2x-compat`;
  const targets = [
    { CC: "cc" },
    { CC: GCC_8 },
    { CC: GCC_8, LINDC_CFLAGS: "-DLINDC_PORTABLE" },
    ...(macros.includes("__AVX2__") ? [{ CC: "cc", LINDC_CFLAGS: "-march=haswell" }] : []),
    ...(process.arch === "x64" ? [{ CC: "cc", LINDC_CFLAGS: "-march=x86-64" }] : []),
    { CC: "clang" },
  ];
  test.for(targets)("with wide layers, built by %o", async (environment, context) => {
    needs(context, onPath(environment.CC.split(" ")[0]), environment.CC);
    for (const [name, value] of Object.entries(environment)) vi.stubEnv(name, value);
    await expectAgreement(wide, { sites: 3, slots: 16 });
  });
});

test("the number of threads changes no bit", async () => {
  const job = networkJob(narrow, { sites: 7, slots: 48 });
  const many = { ...job, islands: Array.from({ length: 7 }, (_, number) => ({ number, filled: 40 })) };
  const one = await differentiate(await open(narrow, { threads: 1 }), many);
  expect(await differentiate(await open(narrow, { threads: 3 }), many)).toEqual(one);
});

test("checkpoints give the sums and the gradient of a whole tape", async () => {
  const job = networkJob(narrow, { sites: 3, slots: 704 });
  const taped = await differentiate(await open(narrow), job);
  const recomputed = await differentiate(await open(narrow, { tapeBytes: 0 }), job);
  expect(recomputed.sums).toEqual(taped.sums);
  expect(mismatch(recomputed.gradient, taped.gradient)).toBeLessThan(1e-5);
});

test("a job too large for the memory is a clear error, and the engine still works", async () => {
  const engine = await open(narrow);
  const job = networkJob(narrow, { sites: 6, slots: 16 });
  const huge = { ...job, slots: 2 ** 30, binding: { ...job.binding, domainSizes: [1, 2 ** 20] } };
  await expect(engine.simulate(huge)).rejects.toThrow(LindcError);
  await expect(engine.simulate(huge)).rejects.toThrow(/not enough memory/);
  expect((await engine.simulate(job)).sums[0].every(Number.isFinite)).toBe(true);
});
