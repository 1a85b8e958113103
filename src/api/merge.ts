import { resultOf } from "../runtime/outcome.ts";
import type { Result } from "../runtime/result.ts";
import { joinShards, type NamedShard } from "../runtime/shard.ts";

/** The result that one run would have given. The names are for messages about missing or mismatched shards. */
export const merge = (shards: readonly NamedShard[]): Result => resultOf(joinShards(shards));
