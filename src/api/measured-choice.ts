/** Chooses between a machine's GPU and its CPU by trying both, once. */

import { readFileSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import { VERSION } from "../core/provenance.ts";
import type { BackendName } from "../runtime/backends/engine.ts";
import { availableThreads } from "../runtime/backends/threads.ts";
import { cacheDirectory } from "../runtime/storage/cache.ts";
import { writeAtomically } from "../runtime/storage/files.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import type { BackendCheck } from "./backend-check.ts";
import type { BackendOptions, Purpose } from "./backends.ts";

export interface Candidate {
  readonly backend: BackendName;
  /** The device and its driver. A change of either calls for a new trial. */
  readonly device: string;
}

export interface Choice {
  readonly backend: BackendName;
  /** One sentence. */
  readonly reason: string;
  /** Set if a GPU is there and does not work. */
  readonly hasFailed?: boolean;
}

/** A GPU has to build its shaders in every run, so it must be clearly faster. */
const GPU_MARGIN = 1.25;

/** What could not be stored lasts as long as the process. */
const unstored = new Map<string, BackendCheck>();

const pathOf = (key: string): string => join(cacheDirectory("backends"), `${key}.json`);

/** Equal nodes of a cluster share an entry. */
const keyOf = (candidate: Candidate, purpose: Purpose, threads = availableThreads()): string =>
  fingerprint([VERSION, cpus()[0]?.model, threads, candidate.backend, candidate.device, purpose]);

function recall(key: string): BackendCheck | undefined {
  try {
    const check = JSON.parse(readFileSync(pathOf(key), "utf8"));
    const isWhole = check.agrees === false || (check.agrees === true && check.stepsPerSecond > 0);
    return isWhole ? check : undefined;
  } catch {
    return unstored.get(key);
  }
}

function store(key: string, check: BackendCheck): void {
  try {
    writeAtomically(pathOf(key), JSON.stringify(check));
  } catch {
    unstored.set(key, check);
  }
}

/** What stays in the cache if a driver hangs or takes the process down, so that the next run goes round it. */
const UNFINISHED: BackendCheck = {
  ...{ agrees: false, difference: null, stepsPerSecond: null, startSeconds: null },
  error: "its trial did not finish",
};

/** Checks a back end, and keeps the outcome for `measuredChoice`. */
export async function checkAfresh(candidate: Candidate, purpose: Purpose, threads?: number): Promise<BackendCheck> {
  const { checkBackend } = await import("./backend-check.ts");
  const key = keyOf(candidate, purpose, threads);
  if (candidate.device !== "") store(key, UNFINISHED);
  const check = await checkBackend({ backend: candidate.backend, threads }, purpose);
  store(key, check);
  return check;
}

const failureOf = ({ error, difference }: BackendCheck): string =>
  error?.split("\n")[0].replace(/\.$/, "") ?? `its numbers are off by ${difference?.toExponential(1) ?? "NaN"}`;

/** Unless `isTimed`, the first GPU that gives the right numbers is taken, and no clock decides. */
export async function measuredChoice(
  gpus: readonly Candidate[],
  cpu: BackendName,
  purpose: Purpose,
  { threads, onNotice, isTimed }: Pick<BackendOptions, "threads" | "onNotice"> & { readonly isTimed: boolean },
): Promise<Choice> {
  let isFirst = true;
  const checkOf = async (candidate: Candidate): Promise<BackendCheck> => {
    const known = recall(keyOf(candidate, purpose, threads));
    if (known) return known;
    if (isFirst) onNotice?.(`Trying this machine's GPU for ${purpose}. This is done once.`);
    isFirst = false;
    return checkAfresh(candidate, purpose, threads);
  };
  const [working, failures]: [{ backend: BackendName; speed: number }[], string[]] = [[], []];
  for (const gpu of gpus) {
    const check = await checkOf(gpu);
    if (check.agrees) working.push({ backend: gpu.backend, speed: check.stepsPerSecond ?? 0 });
    else failures.push(`${gpu.backend} failed its check: ${failureOf(check)}`);
  }
  if (working.length === 0) {
    return { backend: cpu, reason: `${failures.join("; ")}. \`lindc doctor --check\` tries again.`, hasFailed: true };
  }
  if (!isTimed) return { backend: working[0].backend, reason: `${working[0].backend} gives the right numbers.` };
  const [{ backend, speed }] = working.toSorted((a, b) => b.speed - a.speed);
  const ratio = speed / ((await checkOf({ backend: cpu, device: "" })).stepsPerSecond ?? 0);
  return {
    backend: ratio > GPU_MARGIN ? backend : cpu,
    reason: `In ${purpose}, ${backend} has ${Number(ratio.toPrecision(2))} times the speed of ${cpu}.`,
  };
}
