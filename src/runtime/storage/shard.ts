/** A shard holds some bins of a run, with all that is needed to turn the bins of all shards into the result. */

import type { Description } from "../../core/description.ts";
import { LindcError } from "../../core/errors.ts";
import type { Witness } from "../../core/exact-check.ts";
import { VERSION } from "../../core/provenance.ts";
import type { Evidence } from "../5-statistics/evidence.ts";
import type { Outcome } from "../5-statistics/result.ts";
import type { TallyShape } from "../5-statistics/tally.ts";
import { range } from "../numerics/numbers.ts";
import { fingerprint } from "./fingerprint.ts";
import {
  type PackedClouds,
  type PackedTruncation,
  type PackedTwins,
  pack,
  packClouds,
  packTruncation,
  packTwins,
  unpack,
  unpackClouds,
  unpackTruncation,
  unpackTwins,
} from "./packing.ts";
import { readSealed, writeSealed } from "./sealed.ts";

/** Version 2 is for a `shape` with `checkEvery`. */
export const SHARD_FORMATS = { thinned: "lindc-shard/2", whole: "lindc-shard/1" } as const;

/** Share `index` of `count`, from 1. */
export interface ShardSpec {
  readonly index: number;
  readonly count: number;
}

/** `twins`, `tails`, `truncation` and `witness` count only in the first shard. Bin b is in shard b mod count + 1. */
export interface Shard
  extends ShardSpec,
    Omit<Outcome, "evidence">,
    Omit<Evidence, "tally" | "twins" | "truncation" | "clouds"> {
  readonly format: (typeof SHARD_FORMATS)[keyof typeof SHARD_FORMATS];
  /** Of the lindc that made it. */
  readonly version: string;
  readonly shape: TallyShape;
  readonly bins: readonly string[];
  readonly twins: PackedTwins | null;
  readonly witness?: Witness;
  readonly truncation?: PackedTruncation;
  /** Its `run` has all bins, and those of other shards are empty. */
  readonly clouds?: PackedClouds;
}

export const saveShard = (path: string, shard: ShardSpec & { readonly format: string }): void =>
  writeSealed(path, shard);
export const readShard = (path: string): Shard => readSealed<Shard>(path, Object.values(SHARD_FORMATS), "shard");

/** Leaves out the model's operators, which merging does not need. */
function onlyDescription(model: Description): Description {
  const { source, parameters, lattices, modes, initial, observables, simulate, train } = model;
  const expectations = model.expectations.map(({ free, times, size }) => ({ free, times, size }));
  return { source, parameters, lattices, modes, initial, expectations, observables, simulate, train };
}

export function shardOf({ description, run, loss, evidence }: Outcome, { index, count }: ShardSpec): Shard {
  const { tally, twins, truncation, clouds, ...rest } = evidence;
  return {
    format: tally.shape.checkEvery ? SHARD_FORMATS.thinned : SHARD_FORMATS.whole,
    version: VERSION,
    index,
    count,
    run,
    loss,
    description: onlyDescription(description),
    ...rest,
    shape: tally.shape,
    bins: tally.bins.filter((_, bin) => bin % count === index - 1).map(pack),
    twins: index === 1 ? packTwins(twins) : null,
    ...(truncation && { truncation: packTruncation(truncation) }),
    ...(clouds && { clouds: packClouds(clouds) }),
  };
}

export interface Named<Kind> {
  readonly name: string;
  readonly shard: Kind;
}

export type NamedShard = Named<Shard>;

const MUST_AGREE: Readonly<Record<string, (shard: Shard) => unknown>> = {
  "release of lindc": ({ version, format }) => [version, format],
  method: ({ run }) => run.method ?? "positive-p",
  "number of shards": ({ count }) => count,
  "edits to the simulator": ({ description }) => description.source.edited?.hash,
  model: ({ description, shape }) => [description.source.text, shape.expectations, shape.moments],
  "data files": ({ description }) => description.source.data,
  parameters: ({ description }) => description.parameters,
  "output times": ({ times }) => times,
  "number of trajectories": ({ run }) => run.trajectories,
  seed: ({ run }) => run.seed,
  gauge: ({ run }) => [run.gauge, run.gaugeHash, run.resampled],
  step: ({ run, steps, useControl }) => [run.dt, steps, useControl],
  "modes of --phase-space": ({ clouds }) => clouds?.modes,
  "back end": ({ run }) => run.backend,
};

/** Refuses shards that are missing, repeated, or differ in anything that `mustAgree` names. */
export function inOrder<Kind extends ShardSpec>(
  shards: readonly Named<Kind>[],
  mustAgree: Readonly<Record<string, (shard: Kind) => unknown>>,
): Kind[] {
  if (shards.length === 0) throw new LindcError("There are no shards to merge.");
  const [first] = shards;
  const byIndex = new Map<number, Named<Kind>>();
  for (const named of shards) {
    const { name, shard } = named;
    const mismatch = Object.entries(mustAgree).find(
      ([, of]) => fingerprint([of(shard)]) !== fingerprint([of(first.shard)]),
    );
    if (mismatch)
      throw new LindcError(`${name} is not from the same run as ${first.name}: they differ in the ${mismatch[0]}.`);
    const same = byIndex.get(shard.index);
    if (same)
      throw new LindcError(`Shard ${shard.index}/${shard.count} is repeated: it is in ${same.name} and in ${name}.`);
    byIndex.set(shard.index, named);
  }
  const { count } = first.shard;
  const missing = range(count)
    .filter((k) => !byIndex.has(k + 1))
    .map((k) => `${k + 1}/${count}`);
  if (missing.length > 0) {
    throw new LindcError(
      missing.length === 1 ? `Shard ${missing[0]} is missing.` : `Shards ${missing.join(", ")} are missing.`,
    );
  }
  return shards.map(({ shard }) => shard).sort((a, b) => a.index - b.index);
}

export function joinShards(named: readonly NamedShard[]): Outcome {
  const shards = inOrder(named, MUST_AGREE);
  const { description, run, loss, times, steps, weighting, useControl, biasedFrom, tails, shape, twins, count } =
    shards[0];
  const binCount = shards.reduce((total, { bins }) => total + bins.length, 0);
  const bins = range(binCount).map((bin) => unpack(shards[bin % count].bins[Math.floor(bin / count)]));
  const clouds = shards[0].clouds && {
    ...shards[0].clouds,
    run: range(binCount).map((bin) => shards[bin % count].clouds?.run[bin] ?? ""),
  };
  return {
    description,
    run,
    loss,
    evidence: {
      times,
      steps,
      weighting,
      useControl,
      biasedFrom,
      coarse: shards[0].coarse,
      tails,
      tally: { shape, bins },
      twins: unpackTwins(twins, shape),
      ...(shards[0].truncation && { truncation: unpackTruncation(shards[0].truncation) }),
      ...(clouds && { clouds: unpackClouds(clouds) }),
    },
  };
}
