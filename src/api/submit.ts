import { mkdirSync } from "node:fs";
import { basename, dirname, format, join, parse, resolve } from "node:path";
import { missingShards, recordedGauge, recordGauge } from "../cluster/folder.ts";
import { enqueue, type JobOptions, type Jobs } from "../cluster/jobs.ts";
import { flagsFor, mergeScript, shardScript, trainingFlags, trainScript } from "../cluster/scripts.ts";
import { activeJobs, largestArray } from "../cluster/slurm.ts";
import { type ModelSource, methodOf } from "../core/description.ts";
import { LindcError, UsageError } from "../core/errors.ts";
import { VERSION } from "../core/provenance.ts";
import { loadModel } from "../model/load.ts";
import { checkResultPath } from "../output/save.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { planRun } from "../runtime/1-plan/plan.ts";
import { MOST_BINS } from "../runtime/4-sampling/population.ts";
import { monitorOf } from "../runtime/monitor.ts";
import { refuseTooManyShards, tooManyShards } from "../runtime/shards/count.ts";
import { prepareShards } from "../runtime/shards/preparation.ts";
import { onFile, writeAtomically } from "../runtime/storage/files.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import { type GaugeFile, gaugeHash, readGauge } from "../runtime/storage/gauge.ts";
import type { BackendOptions } from "./backends.ts";
import { dataCopies } from "./files.ts";
import { withCompiled } from "./pipeline.ts";
import { checkRealisations } from "./realisations.ts";

export interface SubmitOptions extends Omit<RunOptions, "targetError" | "checkpoint">, BackendOptions, JobOptions {
  readonly shards: number;
  /** Average over this many samples of the disorder. The shards share them out. */
  readonly realisations?: number;
  /** The merged result. */
  readonly out: string;
  /** For the model, gauge, scripts, shards and logs; by default `out` with the ending `.shards`. */
  readonly dir?: string;
  /** Computes nothing on this machine: a job of its own trains, if a gauge is needed. */
  readonly trainJob?: boolean;
  readonly dryRun?: boolean;
}

export interface Submission extends Jobs {
  readonly dir: string;
  /** The shards that were still to run. */
  readonly missing: readonly number[];
}

/** The values of `--gauge` that may call for training. */
const UNSETTLED = ["auto", "neural"];

function checkQueue(dir: string, name: string, shards: number): void {
  const active = activeJobs(name);
  if (active.length > 0) {
    throw new LindcError(
      `Slurm still has jobs for ${dir}: ${active.join(", ")}. Wait for them, or end them with scancel.`,
    );
  }
  const most = largestArray();
  if (shards <= most) return;
  const useful = most > MOST_BINS ? `, and a run has work for at most ${MOST_BINS} shards` : "";
  throw new UsageError(
    `This cluster's job arrays hold at most ${most} tasks (MaxArraySize)${useful}. ` +
      `Use --shards ${Math.min(most, MOST_BINS)} or fewer, with more --threads for each.`,
  );
}

/** A sample of the disorder is run whole. */
const partsOfRun = ({ shards, realisations }: SubmitOptions): number => (realisations === undefined ? shards : 1);

function prepareHere(source: ModelSource, options: SubmitOptions): Promise<GaugeFile | string> {
  return withCompiled(source, { ...options, isShard: true }, async (compiled) => {
    const plan = await planRun(compiled, options);
    const parts = partsOfRun(options);
    await refuseTooManyShards(plan, parts);
    return prepareShards(plan, parts, monitorOf(options));
  });
}

/** Runs the shards that are not yet there as a Slurm job array, and merges all of them in a job that waits for it. */
export async function submit(source: ModelSource, options: SubmitOptions): Promise<Submission> {
  const { shards, out, dryRun, trainJob, dir = format({ ...parse(out), base: undefined, ext: ".shards" }) } = options;
  if (!Number.isInteger(shards) || shards < 1)
    throw new UsageError(`shards must be a whole number from 1 up, not ${shards}`);
  const model = loadModel(source);
  const { realisations } = options;
  if (realisations !== undefined) checkRealisations(model, realisations, shards);
  const asked =
    methodOf(model, options.method) === "wigner" ? "none" : (options.gauge ?? model.simulate.gauge ?? "auto");
  await checkResultPath(out);
  const name = `lindc-${fingerprint(resolve(dir)).slice(0, 10)}`;
  if (!dryRun) checkQueue(dir, name, shards);

  const flags = [...flagsFor(source, options), ...(realisations ? [`--realisations=${realisations}`] : [])];
  const training = trainJob ? trainingFlags(options.train) : { train: options.train, flags: [] };
  const given = [...UNSETTLED, "none", "analytic"].includes(asked) ? asked : readGauge(asked);
  const gaugeIdentity = typeof given === "string" ? given : gaugeHash(given);
  // Released folders hold this hash, so its form must not change.
  const job = fingerprint([VERSION, source.text, flags, gaugeIdentity, training.train, shards, ...(source.data ?? [])]);
  let gauge = recordedGauge(dir, job);
  if (gauge === null || UNSETTLED.includes(gauge)) {
    if (trainJob && partsOfRun(options) > MOST_BINS) throw tooManyShards(shards, MOST_BINS);
    gauge = recordGauge(dir, job, trainJob ? given : await prepareHere(source, options));
  }

  const trains = UNSETTLED.includes(gauge);
  const file = `${basename(source.name, ".lind")}.lind`;
  const write = (name: string, text: string): void => writeAtomically(join(dir, name), text);
  write(file, source.text);
  for (const [name, text] of dataCopies(source)) {
    onFile("write", dir, () => mkdirSync(dirname(join(dir, name)), { recursive: true }));
    write(name, text);
  }
  if (trains)
    write("train.sh", trainScript(file, [...flags, ...training.flags, `--gauge=${gauge}`], shards, resolve(out)));
  write("shard.sh", shardScript(file, flags, trains ? null : gauge, shards));
  write("merge.sh", mergeScript(resolve(out)));
  const missing = missingShards(dir, shards);
  if (dryRun) return { dir, missing, trainJob: null, arrayJob: null, mergeJob: null };
  return { dir, missing, ...enqueue({ dir, name, trains, missing }, options) };
}
