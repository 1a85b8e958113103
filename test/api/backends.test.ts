import { afterEach, expect, test, vi } from "vitest";
import { chooseBackend } from "../../src/api/auto.ts";
import { checkBackend } from "../../src/api/backend-check.ts";
import { printAndOpen } from "../../src/api/backends.ts";
import { describeDoctor, doctor } from "../../src/api/doctor.ts";
import { LindcError, UsageError } from "../../src/core/errors.ts";
import { openInterpreter } from "../../src/runtime/backends/interpreter/engine.ts";
import { openDawn } from "../../src/runtime/backends/webgpu/dawn.ts";
import { openWebGpu } from "../../src/runtime/backends/webgpu/engine.ts";
import { randomCase } from "../conformance/random-program.ts";

vi.mock("../../src/runtime/backends/webgpu/dawn.ts", () => ({ mayHaveGpu: vi.fn(), openDawn: vi.fn() }));
vi.mock("../../src/runtime/backends/tfjs/cuda-probe.ts", () => ({ cudaProblem: () => "no CUDA" }));
vi.mock("../../src/runtime/backends/webgpu/engine.ts", () => ({ openWebGpu: vi.fn() }));
vi.setConfig({ testTimeout: 120_000 });

afterEach(() => {
  vi.resetAllMocks();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

test.each(["false", "no-such-compiler"])("with CC=%s, auto takes wasm and says why", async (compiler) => {
  vi.stubEnv("CC", compiler);
  const onNotice = vi.fn();
  expect(await chooseBackend({ onNotice })).toBe("wasm");
  expect(onNotice).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/on wasm.*C compiler/));
});

test("a check fails a GPU that is wrong only on a lattice, and reports one that throws", async () => {
  openWebGpu.mockImplementation(async (program) => {
    const { simulate, close } = openInterpreter(program);
    const key = program.domains.length > 1 ? 2 : 1;
    return { simulate: (job) => simulate({ ...job, key }), close };
  });
  const { agrees, difference } = await checkBackend({ backend: "webgpu" }, "simulation");
  expect([agrees, difference > 1e-3]).toEqual([false, true]);
  openWebGpu.mockRejectedValue(new TypeError("no driver"));
  expect(await checkBackend({ backend: "webgpu" }, "simulation")).toMatchObject({ agrees: false, error: "no driver" });
});

test("a slow first job of each size does not count against a back end's speed", async () => {
  let now = 0;
  const seen = new Set();
  vi.spyOn(performance, "now").mockImplementation(() => now);
  const simulate = async ({ islands }) => {
    now += seen.has(islands.length) ? 10 : 5000;
    seen.add(islands.length);
    return { sums: [new Float64Array()] };
  };
  openWebGpu.mockResolvedValue({ simulate, close() {} });
  const { stepsPerSecond } = await checkBackend({ backend: "webgpu" }, "simulation");
  expect(stepsPerSecond).toBeCloseTo((4096 * 256 * 32) / 0.01, 0);
});

test("an unknown back end is a usage error", () =>
  expect(printAndOpen(randomCase(1).program, { backend: "abacus" })).rejects.toThrow(UsageError));

test("doctor checks what works and says how to get the rest", async () => {
  openDawn.mockRejectedValue(new LindcError("install webgpu"));
  const report = await doctor({ check: true });
  const agreeing = report.backends.filter(({ check }) => check?.agrees).map(({ name }) => name);
  expect(agreeing).toEqual(["native", "wasm", "tfjs-wasm", "tfjs-cpu"]);
  expect(report.backends.filter(({ trainingCheck }) => trainingCheck?.agrees).map(({ name }) => name)).toEqual(
    agreeing,
  );
  expect(report).toMatchObject({ ok: true, autoTraining: "native", machine: { node: process.versions.node } });
  expect(describeDoctor(report)).toMatch(/^webgpu +unavailable +install webgpu$.*auto takes native/ms);
});
