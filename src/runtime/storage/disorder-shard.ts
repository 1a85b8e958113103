/** A shard of an average over disorder holds whole results: those of every n-th sample. */
import { LindcError } from "../../core/errors.ts";
import type { Result } from "../../core/result.ts";
import { range } from "../numerics/numbers.ts";
import { readSealed } from "./sealed.ts";
import { inOrder, type Named, SHARD_FORMATS, type Shard, type ShardSpec } from "./shard.ts";

export const DISORDER_SHARD_FORMAT = "lindc-disorder-shard/1";

export interface DisorderShard extends ShardSpec {
  readonly format: typeof DISORDER_SHARD_FORMAT;
  /** Of the lindc that made it. */
  readonly version: string;
  readonly realisations: number;
  /** A hash of the model and the options. */
  readonly job: string;
  /** Of samples `index`, `index + count`, and so on. Only the first of all describes its model. */
  readonly results: readonly Result[];
}

export type AnyShard = Shard | DisorderShard;

export const readAnyShard = (path: string): AnyShard =>
  readSealed<AnyShard>(path, [...Object.values(SHARD_FORMATS), DISORDER_SHARD_FORMAT], "shard");

const MUST_AGREE: Readonly<Record<string, (shard: DisorderShard) => unknown>> = {
  "release of lindc": ({ version }) => version,
  "number of shards": ({ count }) => count,
  "number of realisations": ({ realisations }) => realisations,
  "model or the options": ({ job }) => job,
};

export const isOfDisorder = (named: Named<AnyShard>): named is Named<DisorderShard> =>
  named.shard.format === DISORDER_SHARD_FORMAT;

/** The results of all samples, in their order. */
export function joinDisorderShards(named: readonly Named<AnyShard>[]): Result[] {
  const [own, other] = [named.filter(isOfDisorder), named.find((each) => !isOfDisorder(each))];
  if (other)
    throw new LindcError(`${other.name} is not from the same run as ${own[0].name}: it has no --realisations.`);
  const shards = inOrder(own, MUST_AGREE);
  const [{ realisations, count }] = shards;
  return range(realisations).map((k) => shards[k % count].results[Math.floor(k / count)]);
}
