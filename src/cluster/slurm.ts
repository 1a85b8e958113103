/** The Slurm commands that a submission needs. None goes through a shell. */
import { spawnSync } from "node:child_process";
import { LindcError } from "../core/errors.ts";

/** A job in any other state, such as COMPLETING, CONFIGURING or REQUEUED, may still write to its folder. */
const ENDED = /^(BOOT_FAIL|CANCELLED|COMPLETED|DEADLINE|FAILED|NODE_FAIL|OUT_OF_MEMORY|PREEMPTED|REVOKED|TIMEOUT)$/;

function call(program: string, words: readonly string[], cwd?: string, env?: NodeJS.ProcessEnv): string {
  const { error, status, stdout, stderr } = spawnSync(program, words, { cwd, env, encoding: "utf8" });
  if (error) throw new LindcError(`Cannot run ${program} (${error.message}). Submit from a machine that has Slurm.`);
  if (status !== 0) throw new LindcError(`${program} failed: ${stderr.trim()}`);
  return stdout.trim();
}

/** Submits a script from its folder, and gives the job's number. */
export const sbatch = (folder: string, script: string, options: readonly string[], env = process.env): string =>
  call("sbatch", ["--parsable", ...options, script], folder, env).split(";")[0];

/** The jobs of this name that have not ended. */
export function activeJobs(name: string): string[] {
  const lines = call("squeue", ["--noheader", "--all", `--name=${name}`, "--states=all", "--format=%F %T"]).split("\n");
  const jobs = lines.map((line) => line.trim().split(/\s+/)).filter(([job, state]) => job && !ENDED.test(state));
  return [...new Set(jobs.map(([job]) => job))];
}

/** The most tasks in an array that counts from 1. If the site does not say, sbatch has the last word. */
export function largestArray(): number {
  const settings = spawnSync("scontrol", ["show", "config"], { encoding: "utf8" }).stdout ?? "";
  const limit = (pattern: RegExp): number => Number(pattern.exec(settings)?.[1] ?? Infinity);
  return Math.max(0, Math.min(limit(/^MaxArraySize\s*=\s*(\d+)/m) - 1, limit(/\bmax_array_tasks=(\d+)/)));
}

/** 1,2,3,7 as 1-3,7. */
export function arrayRanges(indices: readonly number[]): string {
  const starts = indices.filter((index, k) => indices[k - 1] !== index - 1);
  const ends = indices.filter((index, k) => indices[k + 1] !== index + 1);
  return starts.map((start, k) => (start === ends[k] ? `${start}` : `${start}-${ends[k]}`)).join(",");
}
