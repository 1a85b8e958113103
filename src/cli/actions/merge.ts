import { merge } from "../../api/merge.ts";
import { readAnyShard } from "../../runtime/storage/disorder-shard.ts";
import { deliver, prepareOutputs } from "../deliver.ts";
import type { OutputFlags } from "../flags.ts";
import { expandWildcards } from "../wildcards.ts";

export async function mergeCommand(paths: readonly string[], flags: OutputFlags): Promise<void> {
  await prepareOutputs(flags);
  await deliver(merge(expandWildcards(paths).map((name) => ({ name, shard: readAnyShard(name) }))), flags);
}
