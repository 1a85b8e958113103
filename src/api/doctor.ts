/** Which back ends work on this machine, and whether they give the right numbers. */

import { cpus, release } from "node:os";
import { messageOf } from "../core/errors.ts";
import { VERSION } from "../core/provenance.ts";
import type { BackendName } from "../runtime/backends/engine.ts";
import { Builder } from "../runtime/backends/native/build.ts";
import { cudaProblem } from "../runtime/backends/tfjs/cuda-probe.ts";
import { availableThreads } from "../runtime/backends/threads.ts";
import { type Dawn, openDawn } from "../runtime/backends/webgpu/dawn.ts";
import { glibcVersion } from "../runtime/backends/webgpu/load-failure.ts";
import { CUDA_DEVICE, deviceOf, explainAuto } from "./auto.ts";
import type { BackendCheck } from "./backend-check.ts";
import { nativeProblem, problemWith } from "./backends.ts";
import { checkAfresh } from "./measured-choice.ts";

export interface DoctorOptions {
  /** Simulates and trains a small case on each back end that works. `auto` then goes by these measurements. */
  readonly check?: boolean;
  readonly threads?: number;
}

export interface BackendStatus {
  readonly name: BackendName;
  readonly works: boolean;
  /** What it runs on, or how to get it. */
  readonly detail: string;
  /** Of a simulation. */
  readonly check?: BackendCheck;
  readonly trainingCheck?: BackendCheck;
}

export interface DoctorReport {
  /** What `--backend auto` takes to simulate and to train, and why. */
  readonly auto: BackendName;
  readonly autoTraining: BackendName;
  readonly reasons: readonly string[];
  readonly backends: readonly BackendStatus[];
  /** False if a check failed. */
  readonly ok: boolean;
  readonly machine: ReturnType<typeof describeMachine>;
  /** WebGPU's, if there is one. */
  readonly adapter: ReturnType<typeof describeAdapter> | null;
}

const describeMachine = (threads = availableThreads()) => ({
  lindc: VERSION,
  node: process.versions.node,
  system: `${process.platform} ${release()} ${process.arch}`,
  glibc: glibcVersion() ?? null,
  processor: cpus()[0]?.model ?? null,
  threads,
});

function describeAdapter({ adapter, name, driver, isSoftware }: Dawn) {
  const { vendor, architecture } = adapter.info;
  const { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupsPerDimension } = adapter.limits;
  const limits = { maxBufferSize, maxStorageBufferBindingSize, maxComputeWorkgroupsPerDimension };
  return { name, vendor, architecture, driver, isSoftware, limits };
}

/** `device` is what `auto` knows a GPU by. */
type Listed = BackendStatus & { readonly device?: string };

function adapterStatus(dawn: Dawn | string): Omit<Listed, "name"> {
  if (typeof dawn === "string") return { works: false, detail: dawn };
  const detail = dawn.isSoftware ? `${dawn.name}, a software adapter: slow, and never taken by auto` : dawn.name;
  return { works: true, detail, device: deviceOf(dawn) };
}

async function wasmStatus(): Promise<Omit<BackendStatus, "name">> {
  const { SharedMemory } = await import("../runtime/backends/wasm/memory.ts");
  const problem = await problemWith(async () => new SharedMemory().release());
  return { works: problem === null, detail: problem ?? "fused WebAssembly, on every core" };
}

async function listBackends(dawn: Dawn | string): Promise<Listed[]> {
  const [native, cuda] = [await nativeProblem(), cudaProblem()];
  return [
    { name: "native", works: native === null, detail: native ?? (await new Builder().describeCompiler()) },
    { name: "wasm", ...(await wasmStatus()) },
    { name: "webgpu", ...adapterStatus(dawn) },
    { name: "tfjs-webgpu", ...adapterStatus(dawn) },
    { name: "tfjs-gpu", works: cuda === null, detail: cuda ?? "TensorFlow on CUDA", device: CUDA_DEVICE },
    { name: "tfjs-wasm", works: true, detail: "TensorFlow.js in WebAssembly, on one core" },
    { name: "tfjs-cpu", works: true, detail: "plain JavaScript on one core" },
  ];
}

async function checked(status: BackendStatus, device: string, threads?: number): Promise<BackendStatus> {
  const candidate = { backend: status.name, device };
  const check = await checkAfresh(candidate, "simulation", threads);
  const trainingCheck = await checkAfresh(candidate, "training", threads);
  return { ...status, ...(check.error !== undefined && { works: false, detail: check.error }), check, trainingCheck };
}

export async function doctor({ check = false, threads }: DoctorOptions = {}): Promise<DoctorReport> {
  const dawn = await openDawn().catch(messageOf);
  const backends: BackendStatus[] = [];
  for (const { device = "", ...status } of await listBackends(dawn)) {
    backends.push(check && status.works ? await checked(status, device, threads) : status);
  }
  const choices = [await explainAuto({ threads }, "simulation"), await explainAuto({ threads }, "training")];
  return {
    auto: choices[0].backend,
    autoTraining: choices[1].backend,
    reasons: [...new Set(choices.map(({ reason }) => reason))],
    backends,
    ok: backends.every(({ check, trainingCheck }) => check?.agrees !== false && trainingCheck?.agrees !== false),
    machine: describeMachine(threads),
    adapter: typeof dawn === "string" ? null : describeAdapter(dawn),
  };
}

function describeCheck({ agrees, difference, stepsPerSecond, error }: BackendCheck): string {
  if (stepsPerSecond === null) return `FAILED to run the check: ${error}`;
  const verdict = agrees ? "agrees with the reference to" : "DISAGREES with the reference by";
  return `${verdict} ${difference?.toExponential(1) ?? "NaN"}; ${stepsPerSecond.toExponential(1)} steps a second`;
}

export function describeDoctor({ auto, autoTraining, reasons, backends }: DoctorReport): string {
  const line = (name: string, state: string, text: string): string => `${name.padEnd(13)}${state.padEnd(13)}${text}`;
  const lines = backends.flatMap(({ name, works, detail, check, trainingCheck }) => [
    line(name, works ? "available" : "unavailable", detail),
    ...(check ? [line("", "simulation", describeCheck(check))] : []),
    ...(trainingCheck ? [line("", "training", describeCheck(trainingCheck))] : []),
  ]);
  const training = autoTraining === auto ? "" : `, and trains on ${autoTraining}`;
  return [...lines, "", `--backend auto takes ${auto}${training}. ${reasons.join(" ")}`].join("\n");
}
