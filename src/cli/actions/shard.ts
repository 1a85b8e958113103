import { mkdirSync } from "node:fs";
import { dirname } from "node:path";
import type { BackendOptions } from "../../api/backends.ts";
import { runDisorderShard } from "../../api/disorder-shard.ts";
import { runShard } from "../../api/run.ts";
import { shardPath } from "../../cluster/paths.ts";
import { shardFromEnvironment } from "../../cluster/rank.ts";
import type { ModelSource } from "../../core/description.ts";
import { UsageError } from "../../core/errors.ts";
import type { RunOptions } from "../../runtime/1-plan/options.ts";
import type { AnyShard } from "../../runtime/storage/disorder-shard.ts";
import { checkWritable, onFile } from "../../runtime/storage/files.ts";
import { type ShardSpec, saveShard } from "../../runtime/storage/shard.ts";
import type { RunFlags } from "../flags.ts";
import { interruptibly } from "../progress.ts";
import { saveOrRescue } from "../rescue.ts";
import { present, warn } from "../terminal.ts";

export async function runOneShard(
  source: ModelSource,
  options: RunOptions & BackendOptions,
  asked: ShardSpec | "auto",
  flags: RunFlags,
): Promise<void> {
  const [out, ...more] = flags.out ?? [];
  if (more.length > 0 || /\.(csv|npz|h5|hdf5)$/i.test(out ?? "")) {
    throw new UsageError("A shard is one JSON file. Give the other formats to lindc merge.");
  }
  if (flags.strict) {
    warn("warning: --strict has no effect on a shard, which is not judged by itself. Give it to lindc merge.");
  }
  const isAuto = asked === "auto";
  const part = isAuto ? shardFromEnvironment(process.env) : asked;
  const file = shardPath(out, source.name, part, isAuto);
  if (file !== out) onFile("write", file, () => mkdirSync(dirname(file), { recursive: true }));
  checkWritable(file);
  const checkpoint = options.checkpoint && shardPath(options.checkpoint, "checkpoint", part, isAuto);
  const { realisations } = flags;
  const shard = await interruptibly<AnyShard>(flags, (monitor) => {
    const all = { ...options, ...monitor, checkpoint };
    return realisations ? runDisorderShard(source, { ...all, realisations }, part) : runShard(source, all, part);
  });
  const save = (path: string): void => saveShard(path, shard);
  await saveOrRescue([() => save(file)], save);
  present(
    flags,
    { file, ...part },
    () => `Wrote shard ${part.index}/${part.count} to ${file}. Join all shards with lindc merge.`,
  );
}
