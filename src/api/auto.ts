/** What `--backend auto` means. A machine with no GPU measures nothing, and loads nothing to find that out. */

import { LindcError } from "../core/errors.ts";
import type { BackendName } from "../runtime/backends/engine.ts";
import { cudaProblem } from "../runtime/backends/tfjs/cuda-probe.ts";
import { type Dawn, mayHaveGpu, openDawn } from "../runtime/backends/webgpu/dawn.ts";
import { type BackendOptions, nativeProblem, type Purpose } from "./backends.ts";
import type { Candidate, Choice } from "./measured-choice.ts";

export const deviceOf = ({ name, driver }: Dawn): string => `${name}, ${driver}`;
export const CUDA_DEVICE = "CUDA";

/** A software adapter is never taken for a GPU. */
async function findGpus(): Promise<Candidate[]> {
  if (!mayHaveGpu()) return [];
  const dawn = await openDawn().catch(() => null);
  const gpus: Candidate[] = dawn && !dawn.isSoftware ? [{ backend: "webgpu", device: deviceOf(dawn) }] : [];
  const hasCuda = process.platform === "linux" && cudaProblem() === null;
  return hasCuda ? [...gpus, { backend: "tfjs-gpu", device: CUDA_DEVICE }] : gpus;
}

export async function chooseCpu({ onNotice }: BackendOptions = {}): Promise<BackendName> {
  const problem = await nativeProblem();
  if (problem === null) return "native";
  // On Windows there is nothing to put right.
  if (process.platform !== "win32") onNotice?.(`Running on wasm. The native back end can be faster, but ${problem}.`);
  return "wasm";
}

/** All tasks of a job array are given the same. */
const slurmGaveGpu = (): boolean =>
  ["SLURM_JOB_GPUS", "SLURM_STEP_GPUS", "SLURM_GPUS_ON_NODE"].some((name) => process.env[name]);

/** Shards on different nodes must agree without meeting, so neither a clock nor what a node happens to have may decide. */
async function chooseAmong(gpus: Candidate[], cpu: BackendName, purpose: Purpose, options: BackendOptions) {
  const { isShard = false, onNotice } = options;
  if (gpus.length === 0) return { backend: cpu, reason: "No GPU can be used." };
  if (isShard && !slurmGaveGpu()) {
    const reason = `Shards run on ${cpu} unless Slurm gives them a GPU. To use this one, give them all --backend ${gpus[0].backend}.`;
    onNotice?.(reason);
    return { backend: cpu, reason };
  }
  const { measuredChoice } = await import("./measured-choice.ts");
  const choice = await measuredChoice(gpus, cpu, purpose, { ...options, isTimed: !isShard });
  if (choice.hasFailed && isShard) {
    throw new LindcError(`${choice.reason} All shards of a run need one back end: name it with --backend.`);
  }
  if (choice.hasFailed) onNotice?.(`Running on ${cpu}, since ${choice.reason}`);
  return choice;
}

/** Resolves "auto", and says why. */
export async function explainAuto(options: BackendOptions, purpose: Purpose): Promise<Choice> {
  const notices: string[] = [];
  const cpu = await chooseCpu({ onNotice: (notice) => notices.push(notice) });
  const choice = await chooseAmong(await findGpus(), cpu, purpose, options);
  if (choice.backend === cpu) for (const notice of notices) options.onNotice?.(notice);
  return choice;
}

export async function chooseBackend(options: BackendOptions = {}, purpose: Purpose = "simulation") {
  const { backend = "auto" } = options;
  return backend === "auto" ? (await explainAuto(options, purpose)).backend : backend;
}

/** For code that only tfjs can run. */
export async function chooseTfjsBackend(options: BackendOptions): Promise<BackendName> {
  const gpus = (await findGpus()).map(
    (gpu): Candidate => (gpu.backend === "webgpu" ? { ...gpu, backend: "tfjs-webgpu" } : gpu),
  );
  return (await chooseAmong(gpus, "tfjs-wasm", "simulation", options)).backend;
}
