/** Which back ends work on this machine, and whether they give the right numbers. */

import { messageOf } from "../core/errors.ts";
import type { BackendName, Engine } from "../runtime/backends/engine.ts";
import { Builder } from "../runtime/backends/native/build.ts";
import { cudaProblem } from "../runtime/backends/tfjs/cuda-probe.ts";
import { openDawn } from "../runtime/backends/webgpu/dawn.ts";
import { chooseBackend, nativeProblem, printAndOpen, problemWith } from "./backends.ts";
import { prepareTrial, relativeError, type Trial } from "./trial.ts";

export interface DoctorOptions {
  /** Runs a small case on each back end that works. */
  readonly check?: boolean;
  readonly threads?: number;
}

export interface BackendCheck {
  readonly agrees: boolean;
  /** From the float64 interpreter on the same noise, relative to the largest sum. Null if there was no number. */
  readonly difference: number | null;
  /** Steps of one trajectory. */
  readonly stepsPerSecond: number | null;
}

export interface BackendStatus {
  readonly name: BackendName;
  readonly works: boolean;
  /** What it runs on, or how to get it. */
  readonly detail: string;
  readonly check?: BackendCheck;
}

export interface DoctorReport {
  /** What `--backend auto` takes. */
  readonly auto: BackendName;
  readonly backends: readonly BackendStatus[];
  /** False if a check failed. */
  readonly ok: boolean;
}

const KERR_OSCILLATOR = `mode a
hamiltonian 0.5 * a'^2 * a^2 + 0.5 * (a + a')
dissipator D(a)
initial a = coherent(1)
observe field = <a>
`;

/** Far above the rounding of float32, and far below the effect of one wrong random number. */
const TOLERANCE = 1e-4;
const SLOTS = 256;
const TIMING_SECONDS = 0.5;
const MOST_ISLANDS = 4096;

async function nativeStatus(): Promise<Omit<BackendStatus, "name">> {
  const problem = await nativeProblem();
  return { works: problem === null, detail: problem ?? (await new Builder().describeCompiler()) };
}

async function wasmStatus(): Promise<Omit<BackendStatus, "name">> {
  const { SharedMemory } = await import("../runtime/backends/wasm/memory.ts");
  const problem = await problemWith(async () => new SharedMemory().release());
  return { works: problem === null, detail: problem ?? "fused WebAssembly, on every core" };
}

async function adapterStatus(): Promise<Omit<BackendStatus, "name">> {
  try {
    const { name, isSoftware } = await openDawn();
    return { works: true, detail: isSoftware ? `${name}, a software adapter: slow, and never taken by auto` : name };
  } catch (error) {
    return { works: false, detail: messageOf(error) };
  }
}

async function listBackends(): Promise<BackendStatus[]> {
  const [native, adapter, cuda] = [await nativeStatus(), await adapterStatus(), cudaProblem()];
  return [
    { name: "native", ...native },
    { name: "wasm", ...(await wasmStatus()) },
    { name: "webgpu", ...adapter },
    { name: "tfjs-webgpu", ...adapter },
    { name: "tfjs-gpu", works: cuda === null, detail: cuda ?? "TensorFlow on CUDA" },
    { name: "tfjs-wasm", works: true, detail: "TensorFlow.js in WebAssembly, on one core" },
    { name: "tfjs-cpu", works: true, detail: "plain JavaScript on one core" },
  ];
}

/** Grows the job until it takes long enough to time. */
async function measureSpeed(engine: Engine, trial: Trial): Promise<number> {
  for (let islands = engine.threads; ; islands *= 4) {
    const start = performance.now();
    await engine.simulate(trial.job(islands, SLOTS));
    const seconds = (performance.now() - start) / 1000;
    if (seconds > TIMING_SECONDS || islands >= MOST_ISLANDS) return (islands * SLOTS * trial.steps) / seconds;
  }
}

async function checked(
  status: BackendStatus,
  trial: Trial,
  expected: Float64Array,
  threads?: number,
): Promise<BackendStatus> {
  let engine: Engine | undefined;
  try {
    engine = await printAndOpen(trial.program, { backend: status.name, threads });
    const difference = relativeError((await engine.simulate(trial.job(1, SLOTS))).sums[0], expected);
    const stepsPerSecond = await measureSpeed(engine, trial);
    const agrees = difference <= TOLERANCE;
    return {
      ...status,
      check: { agrees, difference: Number.isFinite(difference) ? difference : null, stepsPerSecond },
    };
  } catch (error) {
    return {
      ...status,
      works: false,
      detail: messageOf(error),
      check: { agrees: false, difference: null, stepsPerSecond: null },
    };
  } finally {
    engine?.close();
  }
}

async function checkAll(statuses: readonly BackendStatus[], threads?: number): Promise<BackendStatus[]> {
  const gauge = { kind: "compact", hidden: 16, layers: 2, refresh: 1 } as const;
  const trial = prepareTrial(
    { name: "doctor.lind", text: KERR_OSCILLATOR },
    { gauge, times: [0, 0.32], dt: 0.02, stride: 8 },
  );
  const { sums } = await (await printAndOpen(trial.program, { backend: "interpreter" })).simulate(trial.job(1, SLOTS));
  const results: BackendStatus[] = [];
  for (const status of statuses) results.push(status.works ? await checked(status, trial, sums[0], threads) : status);
  return results;
}

export async function doctor({ check = false, threads }: DoctorOptions = {}): Promise<DoctorReport> {
  const statuses = await listBackends();
  const backends = check ? await checkAll(statuses, threads) : statuses;
  return { auto: await chooseBackend(), backends, ok: backends.every((status) => status.check?.agrees !== false) };
}

function describeCheck({ agrees, difference, stepsPerSecond }: BackendCheck): string {
  if (stepsPerSecond === null) return "FAILED to run the check";
  const verdict = agrees ? "agrees with the reference to" : "DISAGREES with the reference by";
  return `${verdict} ${difference?.toExponential(1) ?? "NaN"}; ${stepsPerSecond.toExponential(1)} steps a second`;
}

export function describeDoctor({ auto, backends }: DoctorReport): string {
  const line = (name: string, state: string, text: string): string => `${name.padEnd(13)}${state.padEnd(13)}${text}`;
  const lines = backends.flatMap(({ name, works, detail, check }) => [
    line(name, works ? "available" : "unavailable", detail),
    ...(check ? [line("", "", describeCheck(check))] : []),
  ]);
  return [...lines, "", `--backend auto takes ${auto}.`].join("\n");
}
