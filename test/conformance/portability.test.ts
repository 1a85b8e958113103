import { mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { run } from "../../src/api/run.ts";
import { train } from "../../src/api/train.ts";
import { relativeError } from "../../src/api/trial.ts";
import { loadKoffi } from "../../src/runtime/backends/native/files.ts";
import { saveGauge } from "../../src/runtime/storage/gauge.ts";
import { needs, onPath } from "../support/needs.ts";
import { needsAdapter } from "./adapter.ts";
import { ARM_COMPILER, emulatedKoffi } from "./arm.ts";
import { ONE_MODE } from "./models.ts";

vi.mock("../../src/runtime/backends/native/files.ts", { spy: true });

const folder = mkdtempSync(join(tmpdir(), "lindc-portability-"));
const target = { until: 0.1, every: 0.1, trajectories: 64 };
const options = { ...target, dt: 0.05, gauge: join(folder, "gauge.json"), resample: false, stepCheck: false };
const fieldOf = ({ observables: { field } }) => [...field.re, ...field.im];
let expected = [];

beforeAll(async () => {
  const settings = { iterations: 60, trajectories: 256, hidden: 4, dt: 0.05, target };
  saveGauge(options.gauge, await train(ONE_MODE, { ...settings, backend: "native" }));
  expected = fieldOf(await run(ONE_MODE, { ...options, backend: "native" }));
}, 300_000);

afterAll(() => rmSync(folder, { recursive: true }));

test("the trained gauge changes the trajectories", { timeout: 120_000 }, async () => {
  const plain = await run(ONE_MODE, { ...options, gauge: "none", backend: "native" });
  expect(relativeError(fieldOf(plain), expected)).toBeGreaterThan(1e-4);
});

test.for(["wasm", "tfjs-wasm", "tfjs-webgpu", "webgpu"])(
  "a gauge trained on native gives the same run on %s",
  { timeout: 600_000 },
  async (backend, context) => {
    if (backend.endsWith("webgpu")) needsAdapter(context);
    const result = await run(ONE_MODE, { ...options, backend });
    expect(result.run.backend).toBe(backend);
    expect(relativeError(fieldOf(result), expected)).toBeLessThan(1e-5);
  },
);

test("built for ARM and emulated, native gives the same run and the same training", async (context) => {
  needs(context, onPath(ARM_COMPILER, "qemu-aarch64"), "gcc-aarch64-linux-gnu, libc6-dev-arm64-cross and qemu-user");
  const short = { iterations: 3, trajectories: 64, hidden: 4, dt: 0.05, target, backend: "native" };
  const here = await train(ONE_MODE, short);
  const koffi = emulatedKoffi(folder);
  loadKoffi.mockReturnValue(koffi);
  vi.stubEnv("CC", `${ARM_COMPILER} -D__builtin_convertvector=nope`);
  vi.stubEnv("LINDC_CFLAGS", "-mcpu=neoverse-n1");
  context.onTestFinished(() => void [loadKoffi.mockReset(), vi.unstubAllEnvs()]);
  const result = await run(ONE_MODE, { ...options, backend: "native" });
  expect(relativeError(fieldOf(result), expected)).toBeLessThan(1e-5);
  expect(relativeError((await train(ONE_MODE, short)).weights, here.weights)).toBeLessThan(1e-4);
  expect([...koffi.passes].sort()).toEqual([0, 1, 2]);
});
