import { identityBeyondText, type ModelSource } from "../core/description.ts";
import { VERSION } from "../core/provenance.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { DISORDER_SHARD_FORMAT, type DisorderShard } from "../runtime/storage/disorder-shard.ts";
import { fingerprint, sortedEntries } from "../runtime/storage/fingerprint.ts";
import { gaugeHash, readGauge } from "../runtime/storage/gauge.ts";
import type { ShardSpec } from "../runtime/storage/shard.ts";
import type { BackendOptions } from "./backends.ts";
import { checkShard } from "./run.ts";
import { studyEach } from "./study.ts";

type Options = RunOptions & BackendOptions & { readonly realisations: number };

/** What the shards must share. Each sample is a run of its own, so their machines and back ends may differ. */
function jobOf(source: ModelSource, options: Options): string {
  const { method, until, every, trajectories, dt, seed, gauge = "auto", train = {}, phaseSpace = [] } = options;
  const { stepCheck = true, diffusionOnly = false, resample, controlVariate = true } = options;
  return fingerprint([
    [source.text, sortedEntries(source.overrides ?? {}), ...identityBeyondText(source)],
    [method, until, every, trajectories, dt, seed, sortedEntries(train), [phaseSpace].flat()],
    [stepCheck, diffusionOnly, resample, controlVariate],
    ["auto", "none", "analytic", "neural"].includes(gauge) ? gauge : gaugeHash(readGauge(gauge)),
  ]);
}

/** Every `count`-th sample of an average over disorder, from number `index` on. */
export async function runDisorderShard(
  source: ModelSource,
  options: Options,
  shard: ShardSpec,
): Promise<DisorderShard> {
  checkShard(shard);
  const [{ realisations }, { index, count }, job] = [options, shard, jobOf(source, options)];
  const results = await studyEach(source, realisations, { ...options, isShard: true }, { index, count });
  return { format: DISORDER_SHARD_FORMAT, version: VERSION, index, count, realisations, job, results };
}
