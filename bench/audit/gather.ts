/** Solves, trains and runs an audit's case, and keeps each product, so that a changed verdict needs no new simulation. */
import { existsSync, mkdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { exact } from "../../src/api/exact.ts";
import { runShard } from "../../src/api/run.ts";
import { train } from "../../src/api/train.ts";
import type { TrainSettings } from "../../src/core/description.ts";
import type { Result } from "../../src/core/result.ts";
import { resultOf } from "../../src/runtime/5-statistics/result.ts";
import { writeAtomically } from "../../src/runtime/storage/files.ts";
import { fingerprint } from "../../src/runtime/storage/fingerprint.ts";
import { saveGauge } from "../../src/runtime/storage/gauge.ts";
import { joinShards, readShard, saveShard } from "../../src/runtime/storage/shard.ts";
import type { AuditCase, Kind } from "./models.ts";

export interface Gathering {
  /** Holds the folders exact, gauges and runs. */
  readonly folder: string;
  readonly threads?: number;
  readonly training: TrainSettings;
}

/** The path of a product, which is made if it is not there yet. */
async function kept(folder: string, name: string, identity: unknown, make: (path: string) => Promise<void>) {
  mkdirSync(folder, { recursive: true });
  const path = join(folder, `${name}-${fingerprint(identity).slice(0, 8)}.json`);
  if (!existsSync(path)) await make(path);
  return path;
}

export async function exactOf({ source }: AuditCase, { folder }: Gathering): Promise<Result> {
  const path = await kept(join(folder, "exact"), source.name, source.text, async (path) =>
    writeAtomically(path, JSON.stringify(await exact(source))),
  );
  return JSON.parse(readFileSync(path, "utf8"));
}

/** The run is kept as its only shard, which holds all its evidence and no verdict. */
export async function runOf(kind: Kind, { seed, source, trajectories }: AuditCase, gathering: Gathering) {
  const { folder, threads, training } = gathering;
  const gauge =
    kind === "ungauged"
      ? "none"
      : await kept(join(folder, "gauges"), source.name, [source.text, training], async (path) =>
          saveGauge(path, await train(source, { ...training, seed, threads })),
        );
  const identity = [source.text, trajectories, kind !== "ungauged" && readFileSync(gauge, "utf8")];
  const path = await kept(join(folder, "runs"), source.name, identity, async (path) =>
    saveShard(
      path,
      await runShard(source, { gauge, trajectories, seed, threads, exactCheck: false }, { index: 1, count: 1 }),
    ),
  );
  return resultOf(joinShards([{ name: path, shard: readShard(path) }]));
}
