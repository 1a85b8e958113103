import { readModel } from "../../api/files.ts";
import { type Submission, type SubmitOptions, submit } from "../../api/submit.ts";
import type { SimulationFlags } from "../flags.ts";
import { interruptibly } from "../progress.ts";
import { runOptionsOf } from "../settings.ts";
import { present } from "../terminal.ts";

type SubmitFlags = SimulationFlags &
  Pick<
    SubmitOptions,
    "shards" | "out" | "dir" | "sbatch" | "mergeSbatch" | "trainJob" | "resume" | "dryRun" | "realisations"
  >;

function describe({ dir, missing, trainJob, arrayJob, mergeJob }: Submission, { shards, out }: SubmitFlags): string {
  const toDo = `${missing.length} of ${shards} shards`;
  if (mergeJob === null) return `Wrote the scripts to ${dir}, and submitted nothing. ${toDo} are still to run.`;
  const running = arrayJob === null ? "All shards are there." : `Job ${arrayJob} runs ${toDo}.`;
  const training = trainJob === null ? "" : `Job ${trainJob} trains a gauge, if one is needed. `;
  return `${training}${running} Job ${mergeJob} merges them into ${out}.\nThe logs are in ${dir}. If a task fails, give this command again.`;
}

export async function submitCommand(path: string, flags: SubmitFlags): Promise<void> {
  const source = readModel(path, flags.set);
  const { shards, out, dir, sbatch, mergeSbatch, trainJob, dryRun, realisations } = flags;
  const options = { ...runOptionsOf(flags), shards, out, dir, sbatch, mergeSbatch, trainJob, dryRun, realisations };
  const submission = await interruptibly(flags, (monitor) => submit(source, { ...options, ...monitor }));
  present(flags, submission, () => describe(submission, flags));
}
