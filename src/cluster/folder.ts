/** The folder of a submission: which run it belongs to, its gauge, and the shards that it holds. */
import { existsSync, mkdirSync, readdirSync } from "node:fs";
import { join } from "node:path";
import { LindcError } from "../core/errors.ts";
import { range } from "../runtime/numerics/numbers.ts";
import { readAnyShard } from "../runtime/storage/disorder-shard.ts";
import { onFile, readVersioned, writeAtomically } from "../runtime/storage/files.ts";
import { type GaugeFile, saveGauge } from "../runtime/storage/gauge.ts";

export const SUBMISSION_FORMAT = "lindc-submission/1";
export const RECORD = "submission.json";
const GAUGE = "gauge.json";

export const shardFile = (index: number | string): string => `shard-${index}.json`;

/** The tasks' `--gauge` from an earlier submission of the same job, or null if the folder is new. */
export function recordedGauge(dir: string, job: string): string | null {
  if (!existsSync(dir)) return null;
  if (!existsSync(join(dir, RECORD))) {
    if (onFile("read", dir, () => readdirSync(dir)).length === 0) return null;
    throw new LindcError(`${dir} holds other files. Name a new folder with --dir.`);
  }
  const record = readVersioned(join(dir, RECORD), SUBMISSION_FORMAT, "submission");
  if (record.job === job) return String(record.gauge);
  throw new LindcError(`${dir} belongs to a run with another model or other settings. Name a new folder with --dir.`);
}

/** Gives the tasks' `--gauge`. */
export function recordGauge(dir: string, job: string, found: GaugeFile | string): string {
  const gauge = typeof found === "string" ? found : GAUGE;
  onFile("write", dir, () => mkdirSync(dir, { recursive: true }));
  if (typeof found !== "string") saveGauge(join(dir, GAUGE), found);
  writeAtomically(join(dir, RECORD), `${JSON.stringify({ format: SUBMISSION_FORMAT, job, gauge })}\n`);
  return gauge;
}

function isDone(dir: string, index: number): boolean {
  try {
    return readAnyShard(join(dir, shardFile(index))).index === index;
  } catch (error) {
    if (error instanceof LindcError) return false;
    throw error;
  }
}

export const missingShards = (dir: string, count: number): number[] =>
  range(count)
    .map((k) => k + 1)
    .filter((index) => !isDone(dir, index));
