import { afterEach, expect, test, vi } from "vitest";
import { chooseBackend, printAndOpen } from "../../src/api/backends.ts";
import { describeDoctor, doctor } from "../../src/api/doctor.ts";
import { LindcError, UsageError } from "../../src/core/errors.ts";
import { mayHaveGpu, openDawn } from "../../src/runtime/backends/webgpu/dawn.ts";
import { randomCase } from "../conformance/random-program.ts";

vi.mock("../../src/runtime/backends/webgpu/dawn.ts", () => ({ mayHaveGpu: vi.fn(), openDawn: vi.fn() }));
vi.mock("../../src/runtime/backends/tfjs/cuda-probe.ts", () => ({ cudaProblem: () => "no CUDA" }));
vi.setConfig({ testTimeout: 120_000 });

afterEach(() => {
  vi.resetAllMocks();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
});

function withAdapter(isSoftware) {
  mayHaveGpu.mockReturnValue(true);
  openDawn.mockResolvedValue({ name: "an adapter", isSoftware });
}

test("auto takes native without loading Dawn when there is plainly no GPU", async () => {
  expect(await chooseBackend()).toBe("native");
  expect(openDawn).not.toHaveBeenCalled();
});

test.each([
  [false, "webgpu"],
  [true, "native"],
])("with an adapter whose isSoftware is %s, auto takes %s", async (isSoftware, backend) => {
  withAdapter(isSoftware);
  expect(await chooseBackend()).toBe(backend);
});

test.each(["false", "no-such-compiler"])("with CC=%s, auto takes wasm and says why", async (compiler) => {
  vi.stubEnv("CC", compiler);
  const onNotice = vi.fn();
  expect(await chooseBackend({ onNotice })).toBe("wasm");
  expect(onNotice).toHaveBeenCalledExactlyOnceWith(expect.stringMatching(/on wasm.*C compiler/));
});

test("on Windows auto takes wasm without a notice", async () => {
  vi.spyOn(process, "platform", "get").mockReturnValue("win32");
  const onNotice = vi.fn();
  expect(await chooseBackend({ onNotice })).toBe("wasm");
  expect(onNotice).not.toHaveBeenCalled();
});

test("an unknown back end is a usage error", () =>
  expect(printAndOpen(randomCase(1).program, { backend: "abacus" })).rejects.toThrow(UsageError));

test("doctor checks what works and says how to get the rest", async () => {
  openDawn.mockRejectedValue(new LindcError("install webgpu"));
  const report = await doctor({ check: true });
  const agreeing = report.backends.filter(({ check }) => check?.agrees).map(({ name }) => name);
  expect(agreeing).toEqual(["native", "wasm", "tfjs-wasm", "tfjs-cpu"]);
  expect(report.ok).toBe(true);
  expect(describeDoctor(report)).toMatch(/^webgpu +unavailable +install webgpu$.*auto takes native/ms);
});
