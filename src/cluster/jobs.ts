/** Submits the scripts of a folder, each to start after the one before: training, shards, merge. */
import { LindcError } from "../core/errors.ts";
import { shellWord } from "../core/shell.ts";
import { arrayRanges, sbatch } from "./slurm.ts";

export interface JobOptions {
  /** The cores of each task, and of the training job. */
  readonly threads?: number;
  /** More options for sbatch, such as `--time=60`. The merge gets none that ask for GPUs or whole nodes. */
  readonly sbatch?: readonly string[];
  /** More options for the merge alone, such as another partition. */
  readonly mergeSbatch?: readonly string[];
}

export interface Jobs {
  readonly trainJob: string | null;
  readonly arrayJob: string | null;
  readonly mergeJob: string | null;
}

export interface Work {
  readonly dir: string;
  /** Of all its jobs. */
  readonly name: string;
  readonly trains: boolean;
  readonly missing: readonly number[];
}

/** Whether an option of sbatch, perhaps abbreviated, or one of its variables asks for GPUs or whole nodes. */
const isCostly = (word: string): boolean =>
  word.startsWith("-G") || /^(--|SBATCH_)(gpu|gres|tres|exclus|[a-z]+.per.gpu)/i.test(word);

/** A value may follow its option as a word of its own. */
const withoutCostly = (options: readonly string[]): string[] =>
  options.filter((word, k) => !isCostly(word.startsWith("-") ? word : (options[k - 1] ?? "")));

/** If sbatch refuses a job while an earlier one is in the queue, the user must hear of that one. */
function following(earlier: string | null, submit: () => string, advice: string): string {
  try {
    return submit();
  } catch (error) {
    if (earlier === null || !(error instanceof LindcError)) throw error;
    throw new LindcError(`${error.message}\n${advice}`);
  }
}

export function enqueue({ dir, name, trains, missing }: Work, options: JobOptions): Jobs {
  const { threads, sbatch: extra = [], mergeSbatch = [] } = options;
  const computing = [...(threads === undefined ? [] : [`--cpus-per-task=${threads}`]), ...extra, `--job-name=${name}`];
  const trainJob = trains ? sbatch(dir, "train.sh", [...computing, "--output=train.log"]) : null;

  const afterTraining = trainJob === null ? [] : [`--dependency=afterok:${trainJob}`, "--kill-on-invalid-dep=yes"];
  const array = [...computing, ...afterTraining, `--array=${arrayRanges(missing)}`, "--output=shard-%a.log"];
  const noArray = `Job ${trainJob} is training, but no shards were submitted. When it ends, give this command again.`;
  const arrayJob = missing.length === 0 ? null : following(trainJob, () => sbatch(dir, "shard.sh", array), noArray);

  // The merge runs after a failure too: it then names the missing shards, where it would otherwise wait for ever.
  const afterArray = arrayJob === null ? [] : [`--dependency=afterany:${arrayJob}`];
  const merge = [...withoutCostly(extra), ...mergeSbatch, `--job-name=${name}`, ...afterArray, "--output=merge.log"];
  const variables = Object.fromEntries(Object.entries(process.env).filter(([variable]) => !isCostly(variable)));
  const noMerge =
    `The array is running as job ${arrayJob}, but no job will merge it. When it ends, merge with:\n` +
    `  cd ${shellWord(dir)} && sh merge.sh\n` +
    "--merge-sbatch gives the merge job options of its own, such as another partition.";
  return {
    trainJob,
    arrayJob,
    mergeJob: following(arrayJob, () => sbatch(dir, "merge.sh", merge, variables), noMerge),
  };
}
