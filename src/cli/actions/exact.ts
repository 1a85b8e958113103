import { type ExactOptions, exact } from "../../api/exact.ts";
import { readModel } from "../../api/files.ts";
import { deliver, prepareOutputs } from "../deliver.ts";
import type { ModelFlags, OutputFlags } from "../flags.ts";
import { withProgress } from "../progress.ts";

export async function exactCommand(path: string, flags: ModelFlags & OutputFlags & ExactOptions): Promise<void> {
  const source = readModel(path, flags.set);
  const { until, every, cutoff, tolerance, steady, threads, seed, realisations, phaseSpace } = flags;
  const options = { until, every, cutoff, tolerance, steady, threads, seed, realisations, phaseSpace };
  await prepareOutputs(flags);
  await deliver(await withProgress(flags, (monitor) => exact(source, { ...options, ...monitor })), flags);
}
