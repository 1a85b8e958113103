import { mkdtempSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, test, vi } from "vitest";
import { chooseBackend, chooseTfjsBackend } from "../../src/api/auto.ts";
import { checkBackend } from "../../src/api/backend-check.ts";
import { nativeProblem } from "../../src/api/backends.ts";
import { run, runShard } from "../../src/api/run.ts";
import { train } from "../../src/api/train.ts";
import { LindcError } from "../../src/core/errors.ts";
import { openInterpreter } from "../../src/runtime/backends/interpreter/engine.ts";
import { mayHaveGpu, openDawn } from "../../src/runtime/backends/webgpu/dawn.ts";
import { openWebGpu } from "../../src/runtime/backends/webgpu/engine.ts";
import { Interrupted } from "../../src/runtime/monitor.ts";
import { ONE_MODE } from "../conformance/models.ts";

vi.mock("../../src/runtime/backends/webgpu/dawn.ts", () => ({ mayHaveGpu: vi.fn(), openDawn: vi.fn() }));
vi.mock("../../src/runtime/backends/webgpu/engine.ts", () => ({ openWebGpu: vi.fn() }));
vi.mock("../../src/runtime/backends/tfjs/cuda-probe.ts", () => ({ cudaProblem: () => "no CUDA" }));
vi.mock("../../src/api/backend-check.ts", () => ({ checkBackend: vi.fn() }));
vi.mock("../../src/api/backends.ts", async (original) => ({ ...(await original()), nativeProblem: vi.fn() }));
vi.setConfig({ testTimeout: 120_000 });

let cache = "";
const onNotice = vi.fn();

beforeEach(() => {
  cache = mkdtempSync(join(tmpdir(), "lindc-auto-"));
  vi.stubEnv("LINDC_CACHE", cache);
  for (const name of ["SLURM_JOB_GPUS", "SLURM_STEP_GPUS", "SLURM_GPUS_ON_NODE"]) vi.stubEnv(name, "");
  nativeProblem.mockResolvedValue(null);
});

afterEach(() => {
  vi.resetAllMocks();
  vi.restoreAllMocks();
  vi.unstubAllEnvs();
  rmSync(cache, { recursive: true });
});

/** A GPU with these multiples of the CPU's speed. The interpreter does its work. */
function withGpu({ simulation = 10, training = simulation, driver = "1.0", isSoftware = false, check = {} } = {}) {
  mayHaveGpu.mockReturnValue(true);
  openDawn.mockResolvedValue({ name: "a GPU", driver, isSoftware });
  openWebGpu.mockImplementation(async (program) => ({ ...openInterpreter(program), backend: "webgpu" }));
  checkBackend.mockImplementation(async ({ backend }, purpose) => ({
    agrees: true,
    difference: 1e-6,
    stepsPerSecond: 1,
    ...(backend.endsWith("gpu") && { stepsPerSecond: { simulation, training }[purpose], ...check }),
  }));
}

const notices = () => onNotice.mock.calls.join("\n");

describe("without a GPU", () => {
  test("auto takes native, and neither loads Dawn nor measures", async () => {
    expect(await chooseBackend({ onNotice })).toBe("native");
    for (const unused of [openDawn, checkBackend, onNotice]) expect(unused).not.toHaveBeenCalled();
    expect(readdirSync(cache)).toEqual([]);
  });

  test("a software adapter does not count as one", async () => {
    withGpu({ isSoftware: true });
    expect(await chooseBackend()).toBe("native");
    expect(checkBackend).not.toHaveBeenCalled();
  });

  test.each([
    ["linux", /on wasm.*no compiler/],
    ["win32", /^$/],
  ])("and without a compiler, auto takes wasm on %s", async (platform, notice) => {
    vi.spyOn(process, "platform", "get").mockReturnValue(platform);
    nativeProblem.mockResolvedValue("no compiler");
    expect(await chooseBackend({ onNotice })).toBe("wasm");
    expect(notices()).toMatch(notice);
  });
});

describe("with a GPU", () => {
  test.each([
    [0.3, "native", "tfjs-wasm"],
    [1.1, "native", "tfjs-wasm"],
    [2, "webgpu", "tfjs-webgpu"],
  ])("of %d times the CPU's speed, auto takes %s", async (simulation, backend, tfjs) => {
    withGpu({ simulation });
    expect([await chooseBackend(), await chooseTfjsBackend({})]).toEqual([backend, tfjs]);
  });

  test("simulation and training are judged apart", async () => {
    withGpu({ simulation: 5, training: 0.5 });
    expect([await chooseBackend({}, "simulation"), await chooseBackend({}, "training")]).toEqual(["webgpu", "native"]);
  });

  test("auto measures once, and again for a new driver or a damaged record", async () => {
    withGpu({ simulation: 5 });
    await chooseBackend();
    withGpu({ simulation: 0.1 });
    expect(await chooseBackend({ onNotice })).toBe("webgpu");
    expect([checkBackend.mock.calls.length, notices()]).toEqual([2, ""]);
    withGpu({ simulation: 0.1, driver: "2.0" });
    expect(await chooseBackend()).toBe("native");
    for (const name of readdirSync(join(cache, "backends"))) writeFileSync(join(cache, "backends", name), "{}");
    withGpu({ simulation: 5, driver: "2.0" });
    expect(await chooseBackend()).toBe("webgpu");
  });

  test.each([
    [{ agrees: false, difference: 0.02 }, /Running on native.*off by 2.0e-2.*doctor --check/],
    [{ agrees: false, stepsPerSecond: null, error: "The GPU was lost." }, /Running on native.*GPU was lost/],
  ])("that fails its check, auto takes the CPU and says why", async (check, notice) => {
    withGpu({ check });
    expect(await chooseBackend({ onNotice })).toBe("native");
    expect(notices()).toMatch(notice);
  });

  test("whose trial never came back, the next run takes the CPU", async () => {
    withGpu();
    checkBackend.mockReturnValue(new Promise(() => {}));
    void chooseBackend();
    await vi.waitFor(() => expect(checkBackend).toHaveBeenCalled(), 30_000);
    expect(await chooseBackend({ onNotice })).toBe("native");
    expect(notices()).toMatch(/did not finish/);
  });
});

describe("a run", () => {
  const small = {
    gauge: "none",
    until: 0.1,
    every: 0.1,
    dt: 0.05,
    trajectories: 64,
    stepCheck: false,
    exactCheck: false,
  };
  const backendOf = async (work) => (await work).run.backend;

  beforeEach(() => nativeProblem.mockResolvedValue("no compiler"));

  function interruptedIn(phase) {
    const controller = new AbortController();
    return { signal: controller.signal, onProgress: (now) => now.phase === phase && controller.abort() };
  }

  test("goes to the CPU if the GPU cannot build its program, unless the GPU was asked for", async () => {
    withGpu();
    openWebGpu.mockRejectedValue(new LindcError("The GPU refused the work."));
    expect(await backendOf(run(ONE_MODE, { ...small, onNotice }))).toBe("wasm");
    expect(notices()).toMatch(/Running on wasm, since webgpu failed: The GPU refused/);
    await expect(run(ONE_MODE, { ...small, backend: "webgpu" })).rejects.toThrow("refused the work");
  });

  test.each([false, true])("resumes on the back end of its checkpoint (named: %s)", async (isNamed) => {
    const options = {
      ...small,
      trajectories: 40_000,
      checkpoint: isNamed ? join(cache, "checkpoint.json") : undefined,
    };
    const controller = new AbortController();
    const onProgress = ({ phase, fraction }) => phase === "simulating" && fraction === 1 && controller.abort();
    await expect(run(ONE_MODE, { ...options, onProgress, signal: controller.signal })).rejects.toThrow(Interrupted);
    withGpu();
    expect(await backendOf(run(ONE_MODE, { ...options, resume: true, onNotice }))).toBe("wasm");
    expect(notices()).toMatch(/checkpoint was made on wasm/);
    expect(notices()).not.toMatch(/no checkpoint/);
    expect(await backendOf(run(ONE_MODE, { ...small, resume: true }))).toBe("webgpu");
  });

  test("resumes its training on the back end that began it", async () => {
    const options = { iterations: 3, trajectories: 128, hidden: 2, target: { until: 0.1, trajectories: 64 } };
    await expect(train(ONE_MODE, { ...options, ...interruptedIn("training") })).rejects.toThrow(Interrupted);
    withGpu({ simulation: 0.1, training: 10 });
    const resumed = await train(ONE_MODE, { ...options, resume: true, onNotice });
    expect(notices()).toMatch(/made on wasm, so the training goes on there/);
    expect(resumed.weights).toEqual((await train(ONE_MODE, { ...options, backend: "wasm" })).weights);
  });

  test("in shards takes the GPU just if Slurm gave it one, whatever the clock says", async () => {
    const shard = () => runShard(ONE_MODE, { ...small, onNotice }, { index: 1, count: 2 });
    withGpu({ simulation: 10 });
    expect(await backendOf(shard())).toBe("wasm");
    expect(notices()).toMatch(/give them all --backend webgpu/);
    vi.stubEnv("SLURM_JOB_GPUS", "0");
    withGpu({ simulation: 0.1 });
    expect(await backendOf(shard())).toBe("webgpu");
    withGpu({ driver: "2.0", check: { agrees: false, difference: 1 } });
    await expect(shard()).rejects.toThrow(/All shards of a run need one back end/);
  });
});
