import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { basename, format, join, parse, resolve } from "node:path";
import { flagsFor, mergeScript, shardFile, shardScript } from "../cluster/scripts.ts";
import { activeJobs, arrayRanges, sbatch } from "../cluster/slurm.ts";
import { type ModelSource, methodOf } from "../core/description.ts";
import { LindcError, UsageError } from "../core/errors.ts";
import { VERSION } from "../core/provenance.ts";
import { loadModel } from "../model/load.ts";
import { checkResultPath } from "../output/save.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { onFile, readVersioned, writeAtomically } from "../runtime/storage/files.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import { gaugeHash, readGauge, saveGauge } from "../runtime/storage/gauge.ts";
import { readShard } from "../runtime/storage/shard.ts";
import type { BackendOptions } from "./backends.ts";
import { prepareGauge } from "./run.ts";

export interface SubmitOptions extends Omit<RunOptions, "targetError" | "checkpoint">, BackendOptions {
  readonly shards: number;
  /** The merged result. */
  readonly out: string;
  /** For the model, gauge, scripts, shards and logs; by default `out` with the ending `.shards`. */
  readonly dir?: string;
  /** More options for sbatch, such as `--time=60`. */
  readonly sbatch?: readonly string[];
  readonly dryRun?: boolean;
}

export interface Submission {
  readonly dir: string;
  /** The shards that were still to run. */
  readonly missing: readonly number[];
  readonly arrayJob: string | null;
  readonly mergeJob: string | null;
}

export const SUBMISSION_FORMAT = "lindc-submission/1";
const RECORD = "submission.json";
const GAUGE = "gauge.json";

/** The gauge that an earlier submission of the same job settled on, or null if the folder is new. */
function earlierGauge(dir: string, job: string): string | null {
  if (!existsSync(dir)) return null;
  if (!existsSync(join(dir, RECORD))) {
    if (onFile("read", dir, () => readdirSync(dir)).length === 0) return null;
    throw new LindcError(`${dir} holds other files. Name a new folder with --dir.`);
  }
  const record = readVersioned(join(dir, RECORD), SUBMISSION_FORMAT, "submission");
  if (record.job === job) return String(record.gauge);
  throw new LindcError(`${dir} belongs to a run with another model or other settings. Name a new folder with --dir.`);
}

/** Trains, if a gauge is needed, once for all tasks. Gives the value of their `--gauge`. */
async function startFolder(
  dir: string,
  job: string,
  source: ModelSource,
  asked: string,
  options: SubmitOptions,
): Promise<string> {
  const trained = await prepareGauge(source, options);
  const gauge = trained ? GAUGE : asked === "analytic" ? asked : "none";
  onFile("write", dir, () => mkdirSync(dir, { recursive: true }));
  if (trained) saveGauge(join(dir, GAUGE), trained);
  writeAtomically(join(dir, RECORD), `${JSON.stringify({ format: SUBMISSION_FORMAT, job, gauge })}\n`);
  return gauge;
}

function isDone(dir: string, index: number): boolean {
  try {
    return readShard(join(dir, shardFile(index))).index === index;
  } catch (error) {
    if (error instanceof LindcError) return false;
    throw error;
  }
}

function enqueue(
  dir: string,
  name: string,
  missing: readonly number[],
  { threads, sbatch: extra = [] }: SubmitOptions,
): Submission {
  const common = [...extra, `--job-name=${name}`];
  const cores = threads === undefined ? [] : [`--cpus-per-task=${threads}`];
  const array = [...cores, ...common, `--array=${arrayRanges(missing)}`, "--output=shard-%a.log"];
  const arrayJob = missing.length === 0 ? null : sbatch(dir, "shard.sh", array);
  // The merge runs after a failure too: it then names the missing shards, where it would otherwise wait for ever.
  const after = arrayJob === null ? [] : [`--dependency=afterany:${arrayJob}`];
  return { dir, missing, arrayJob, mergeJob: sbatch(dir, "merge.sh", [...common, ...after, "--output=merge.log"]) };
}

/** Runs the shards that are not yet there as a Slurm job array, and merges all of them in a job that waits for it. */
export async function submit(source: ModelSource, options: SubmitOptions): Promise<Submission> {
  const { shards, out, dryRun, dir = format({ ...parse(out), base: undefined, ext: ".shards" }) } = options;
  if (!Number.isInteger(shards) || shards < 1)
    throw new UsageError(`shards must be a whole number from 1 up, not ${shards}`);
  const model = loadModel(source);
  const asked =
    methodOf(model, options.method) === "wigner" ? "none" : (options.gauge ?? model.simulate.gauge ?? "auto");
  await checkResultPath(out);
  const name = `lindc-${fingerprint(resolve(dir)).slice(0, 10)}`;
  const active = dryRun ? [] : activeJobs(name);
  if (active.length > 0) {
    throw new LindcError(
      `Slurm still has jobs for ${dir}: ${active.join(", ")}. Wait for them, or end them with scancel.`,
    );
  }
  const flags = flagsFor(source, options);
  const gaugeIdentity = ["auto", "none", "analytic", "neural"].includes(asked) ? asked : gaugeHash(readGauge(asked));
  const job = fingerprint([VERSION, source.text, flags, gaugeIdentity, options.train, shards]);
  const gauge = earlierGauge(dir, job) ?? (await startFolder(dir, job, source, asked, options));
  const file = `${basename(source.name, ".lind")}.lind`;
  writeAtomically(join(dir, file), source.text);
  writeAtomically(join(dir, "shard.sh"), shardScript(file, [...flags, `--gauge=${gauge}`], shards));
  writeAtomically(join(dir, "merge.sh"), mergeScript(resolve(out)));
  const missing = Array.from({ length: shards }, (_, k) => k + 1).filter((index) => !isDone(dir, index));
  return dryRun ? { dir, missing, arrayJob: null, mergeJob: null } : enqueue(dir, name, missing, options);
}
