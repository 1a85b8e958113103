import { witnessed } from "../analysis/exact-check.ts";
import type { Result } from "../core/result.ts";
import { resultOf } from "../runtime/5-statistics/result.ts";
import { joinShards, type NamedShard } from "../runtime/storage/shard.ts";
import { withAdvice } from "./advice.ts";

/** The result that one run would have given. The names are for messages about missing or mismatched shards. */
export const merge = (shards: readonly NamedShard[]): Result =>
  withAdvice(witnessed(resultOf(joinShards(shards)), shards.find(({ shard }) => shard.witness)?.shard.witness));
