import type { BackendOptions } from "../../api/backends.ts";
import { readModel } from "../../api/files.ts";
import { study } from "../../api/study.ts";
import type { ModelSource } from "../../core/description.ts";
import { UsageError } from "../../core/errors.ts";
import type { Document } from "../../output/documents.ts";
import { collectGarbage } from "../../runtime/4-sampling/garbage.ts";
import { checkWritable } from "../../runtime/storage/files.ts";
import { deliver, prepareOutputs } from "../deliver.ts";
import type { RunFlags } from "../flags.ts";
import { interruptibly } from "../progress.ts";
import { runOptionsOf } from "../settings.ts";

export async function runModel(source: ModelSource, flags: RunFlags, folder: BackendOptions = {}): Promise<void> {
  const options = { ...runOptionsOf(flags), ...folder };
  if (flags.shard) return (await import("./shard.ts")).runOneShard(source, options, flags.shard, flags);
  const { sweep: axes, steady, spectrum: spectra, omega, samplesAt, compareExact } = flags;
  if (omega && !spectra) throw new UsageError("--omega needs --spectrum.");
  if (samplesAt && !flags.json && !flags.out?.some((path) => !/\.csv$/i.test(path))) {
    throw new UsageError("--samples-at needs a place for the samples: --out with .npz, .h5 or .json.");
  }
  await prepareOutputs(flags);
  if (flags.checkpoint !== undefined) checkWritable(flags.checkpoint);
  const document = await interruptibly<Document>(flags, async (monitor) => {
    const all = { ...options, ...monitor, steady, spectra, omega, compareExact, realisations: flags.realisations };
    return axes ? (await import("../../api/sweep.ts")).sweep(source, axes, all) : study(source, { ...all, samplesAt });
  });
  if ("time" in document) collectGarbage(document.time.length);
  await deliver(document, flags);
}

export const runCommand = (path: string, flags: RunFlags): Promise<void> => runModel(readModel(path, flags.set), flags);
