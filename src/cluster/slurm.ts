/** The two Slurm commands that a submission needs. Neither goes through a shell. */
import { spawnSync } from "node:child_process";
import { LindcError } from "../core/errors.ts";

function call(program: string, words: readonly string[], cwd?: string): string {
  const { error, status, stdout, stderr } = spawnSync(program, words, { cwd, encoding: "utf8" });
  if (error) throw new LindcError(`Cannot run ${program} (${error.message}). Submit from a machine that has Slurm.`);
  if (status !== 0) throw new LindcError(`${program} failed: ${stderr.trim()}`);
  return stdout.trim();
}

/** Submits a script from its folder, and gives the job's number. */
export const sbatch = (folder: string, script: string, options: readonly string[]): string =>
  call("sbatch", ["--parsable", ...options, script], folder).split(";")[0];

/** The jobs of this name that wait or run. */
export function activeJobs(name: string): string[] {
  const lines = call("squeue", ["--noheader", `--name=${name}`, "--states=PENDING,RUNNING,SUSPENDED", "--format=%F"]);
  return [...new Set(lines.split(/\s+/).filter(Boolean))];
}

/** 1,2,3,7 as 1-3,7. */
export function arrayRanges(indices: readonly number[]): string {
  const starts = indices.filter((index, k) => indices[k - 1] !== index - 1);
  const ends = indices.filter((index, k) => indices[k + 1] !== index + 1);
  return starts.map((start, k) => (start === ends[k] ? `${start}` : `${start}-${ends[k]}`)).join(",");
}
