import { checkAlike, disorderAverage } from "../analysis/disorder-average.ts";
import { witnessed } from "../analysis/exact-check.ts";
import type { Result } from "../core/result.ts";
import { withPhaseSpace } from "../runtime/5-statistics/phase-space.ts";
import { resultOf } from "../runtime/5-statistics/result.ts";
import { type AnyShard, isOfDisorder, joinDisorderShards } from "../runtime/storage/disorder-shard.ts";
import { joinShards, type Named, type NamedShard } from "../runtime/storage/shard.ts";
import { withAdvice } from "./advice.ts";

/** The result that one run would have given. The names are for messages about missing or mismatched shards. */
export function merge(named: readonly Named<AnyShard>[]): Result {
  if (named.some(isOfDisorder)) {
    const samples = joinDisorderShards(named);
    for (const sample of samples) checkAlike(sample, samples[0]);
    return disorderAverage(samples);
  }
  const shards = named as readonly NamedShard[];
  const outcome = joinShards(shards);
  const judged = witnessed(resultOf(outcome), shards.find(({ shard }) => shard.witness)?.shard.witness);
  return withPhaseSpace(withAdvice(judged), outcome.evidence);
}
