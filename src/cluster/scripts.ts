/** The batch scripts of a submission. All run in its folder. */
import { join } from "node:path";
import type { ModelSource, TrainSettings } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { shellWord } from "../core/shell.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { packageRoot } from "../runtime/storage/package.ts";
import { RECORD, shardFile } from "./folder.ts";

function command(words: readonly string[]): string {
  return `exec ${[process.execPath, join(packageRoot(), "dist", "lindc.js"), ...words].map(shellWord).join(" ")}`;
}

/** The flags that give `lindc run` these options. */
export function flagsFor(
  { overrides = {} }: ModelSource,
  options: RunOptions & { readonly backend?: string },
): string[] {
  const { until, every, trajectories, dt, seed, backend, stepCheck, diffusionOnly, resample, controlVariate } = options;
  const values = Object.entries({ method: options.method, until, every, trajectories, dt, seed, backend }).filter(
    ([, value]) => value !== undefined,
  );
  return [
    ...Object.entries(overrides).map(([name, value]) => `--set=${name}=${value}`),
    ...values.map(([name, value]) => `--${name}=${value}`),
    ...[options.phaseSpace ?? []].flat().map((mode) => `--phase-space=${mode}`),
    stepCheck === false && "--no-step-check",
    options.exactCheck === false && "--no-exact-check",
    diffusionOnly === true && "--diffusion-only",
    resample !== undefined && (resample ? "--resample" : "--no-resample"),
    controlVariate === false && "--no-control-variate",
  ].filter((word) => word !== false);
}

/** The settings in the form that the command line gives them, and the flags that do so. */
export function trainingFlags(settings: TrainSettings = {}): { train: TrainSettings; flags: string[] } {
  const { network, hidden, layers, objective, iterations, window, refresh, ...rest } = settings;
  const [other] = Object.entries(rest).find(([, value]) => value !== undefined) ?? [];
  if (other) throw new UsageError(`A training job cannot be given ${other}. Put it in the model's train statement.`);
  const train = { network, hidden, layers, objective, iterations, window, refresh };
  const given = Object.entries(train).filter(([, value]) => value !== undefined);
  return { train, flags: given.map(([name, value]) => `--${name}=${value}`) };
}

/** A dry run of the same submission settles the gauge, records it in the folder, and builds the kernels. */
export const trainScript = (model: string, flags: readonly string[], count: number, out: string): string => `#!/bin/sh
${command(["submit", `./${model}`, ...flags])} \\
  --shards=${count} ${shellWord(`--out=${out}`)} --dir=. --dry-run --resume >/dev/null
`;

/** Slurm copies a script when it is submitted, so a gauge that a job has yet to settle is looked up as the task starts. */
const RECORDED_GAUGE = `"$(sed 's/.*"gauge":"\\([^"]*\\)".*/\\1/' ${RECORD})"`;

/** A task that was killed goes on from its checkpoint when it is submitted again. */
export const shardScript = (
  model: string,
  flags: readonly string[],
  gauge: string | null,
  count: number,
): string => `#!/bin/sh
k=$SLURM_ARRAY_TASK_ID
${command(["run", `./${model}`, ...flags])} --gauge=${gauge === null ? RECORDED_GAUGE : shellWord(gauge)} \\
  --shard="$k/${count}" --out="${shardFile("$k")}" --checkpoint="checkpoint-$k.json" --resume
`;

export const mergeScript = (out: string): string => `#!/bin/sh
${command(["merge", `--out=${out}`])} ${shardFile("*")}
`;
