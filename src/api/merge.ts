import { witnessed } from "../analysis/exact-check.ts";
import type { Result } from "../core/result.ts";
import { withPhaseSpace } from "../runtime/5-statistics/phase-space.ts";
import { resultOf } from "../runtime/5-statistics/result.ts";
import { joinShards, type NamedShard } from "../runtime/storage/shard.ts";
import { withAdvice } from "./advice.ts";

/** The result that one run would have given. The names are for messages about missing or mismatched shards. */
export function merge(shards: readonly NamedShard[]): Result {
  const outcome = joinShards(shards);
  const judged = witnessed(resultOf(outcome), shards.find(({ shard }) => shard.witness)?.shard.witness);
  return withPhaseSpace(withAdvice(judged), outcome.evidence);
}
