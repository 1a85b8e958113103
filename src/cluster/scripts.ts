/** The batch scripts of a submission. Both run in its folder. */
import { join } from "node:path";
import type { ModelSource } from "../core/description.ts";
import { shellWord } from "../core/shell.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { packageRoot } from "../runtime/storage/package.ts";

export const shardFile = (index: number | string): string => `shard-${index}.json`;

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
    stepCheck === false && "--no-step-check",
    options.exactCheck === false && "--no-exact-check",
    diffusionOnly === true && "--diffusion-only",
    resample !== undefined && (resample ? "--resample" : "--no-resample"),
    controlVariate === false && "--no-control-variate",
  ].filter((word) => word !== false);
}

/** A task that was killed goes on from its checkpoint when it is submitted again. */
export const shardScript = (model: string, flags: readonly string[], count: number): string => `#!/bin/sh
k=$SLURM_ARRAY_TASK_ID
${command(["run", `./${model}`, ...flags])} \\
  --shard="$k/${count}" --out="${shardFile("$k")}" --checkpoint="checkpoint-$k.json" --resume --threads="\${SLURM_CPUS_PER_TASK:-1}"
`;

export const mergeScript = (out: string): string => `#!/bin/sh
${command(["merge", `--out=${out}`])} ${shardFile("*")}
`;
