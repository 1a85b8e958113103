/** The flags that several commands share. */

import { type Command, Option } from "commander";
import { METHODS, type ModelSource, type SimulateDefaults, type TrainSettings } from "../core/description.ts";
import type { Axis } from "../output/documents.ts";
import type { Checkpointing, RunOptions } from "../runtime/1-plan/options.ts";
import type { BackendName } from "../runtime/backends/engine.ts";
import type { ShardSpec } from "../runtime/storage/shard.ts";
import type { PrintFlags } from "./terminal.ts";
import { axis, grid, nonNegative, override, positive, repeated, shard, whole } from "./values.ts";

export interface ModelFlags extends PrintFlags {
  readonly set?: ModelSource["overrides"];
}

export interface OutputFlags extends PrintFlags {
  readonly out?: readonly string[];
  readonly plot?: readonly string[];
  readonly strict?: boolean;
}

interface MachineFlags {
  readonly backend?: BackendName | "auto";
  readonly threads?: number;
}

type MethodFlags = Pick<
  RunOptions,
  "phaseSpace" | "stepCheck" | "exactCheck" | "diffusionOnly" | "resample" | "controlVariate"
>;

export interface SimulationFlags
  extends ModelFlags,
    MachineFlags,
    MethodFlags,
    SimulateDefaults,
    Omit<TrainSettings, keyof SimulateDefaults> {}

export interface RunFlags extends SimulationFlags, OutputFlags, Checkpointing {
  readonly targetError?: number;
  readonly compareExact?: boolean;
  readonly realisations?: number;
  readonly steady?: number;
  readonly spectrum?: readonly string[];
  readonly omega?: readonly number[];
  readonly samplesAt?: readonly number[];
  readonly sweep?: readonly Axis[];
  readonly shard?: ShardSpec | "auto";
}

export interface TrainFlags
  extends ModelFlags,
    MachineFlags,
    TrainSettings,
    Pick<SimulateDefaults, "method">,
    Checkpointing {
  readonly out: string;
  readonly every?: number;
}

const BACKENDS = ["auto", "native", "wasm", "webgpu", "tfjs-wasm", "tfjs-webgpu", "tfjs-gpu", "tfjs-cpu"];

export const flag = <Value>(name: string, help: string, read?: (text: string, earlier: Value) => Value): Option =>
  read ? new Option(name, help).argParser(read) : new Option(name, help);

const group = (title: string, ...options: Option[]): Option[] => options.map((option) => option.helpGroup(`${title}:`));

export function withFlags(command: Command, ...options: (Option | Option[])[]): Command {
  const common = [
    flag("--json", "print one JSON document and nothing else"),
    flag("-q, --quiet", "no progress or notices"),
  ];
  for (const option of [...options.flat(), ...common]) command.addOption(option);
  return command;
}

export const setFlag = (): Option => flag("--set <name=value>", "override a parameter (repeatable)", override);
export const methodFlag = (): Option =>
  flag("--method <name>", "the equations (default: the model's, else positive-p)").choices(METHODS);
export const seedFlag = (): Option => flag("--seed <n>", "the seed of the random numbers", whole(0));
export const realisationsFlag = (): Option =>
  flag("--realisations <n>", "average over this many samples of the disorder", whole(2));
export const phaseSpaceFlag = (functions: string): Option =>
  flag("--phase-space <mode>", `the ${functions} of a or a[3] at the last time (repeatable)`, repeated(String));
export const threadsFlag = (): Option =>
  flag("--threads <n>", "CPU threads (default: all that are allotted)", whole(1, 1024));

export const timeFlags = (): Option[] => [
  flag("--until <t>", "the last time", positive),
  flag("--every <t>", "the time between outputs", positive),
];

const machineFlags = (): Option[] => [flag("--backend <name>", "where to compute").choices(BACKENDS), threadsFlag()];

const samplingFlags = (): Option[] => [
  ...timeFlags(),
  flag("--trajectories <n>", "how many trajectories", whole(1)),
  flag("--dt <step>", "fix the step (default: chosen for the error)", positive),
  seedFlag(),
  ...machineFlags(),
];

const networkFlags = (): Option[] =>
  group(
    "Training",
    flag("--network <kind>", "the gauge's network").choices(["compact", "gnn"]),
    flag("--hidden <h>", "the network's width", whole(1)),
    flag("--layers <n>", "the network's depth", whole(1)),
    flag("--objective <kind>", "the loss").choices(["auto", "residual"]),
    flag("--iterations <n>", "steps of the optimiser", whole(0)),
    flag("--window <t>", "the time over which each residual of the loss is taken", positive),
    flag("--refresh <k>", "work the gauge out anew every k steps", whole(1)),
  );

const checkpointFlags = (): Option[] => [
  flag("--resume", "go on from the checkpoint of the same command"),
  flag("--checkpoint <file>", "where to keep the checkpoint (default: the cache)"),
];

export const outputFlags = (): Option[] =>
  group(
    "Output",
    flag("-o, --out <file>", "also write .json, .csv, .npz or .h5 (repeatable)", repeated(String)),
    flag("--plot <file>", "also draw .svg, .png or .html (repeatable)", repeated(String)),
    flag("--strict", "exit with 3 unless the result is reliable to its last time"),
  );

export const simulationFlags = (): Option[] => [
  ...group(
    "Simulation",
    setFlag(),
    methodFlag(),
    ...samplingFlags(),
    flag("--gauge <gauge>", "auto (the default), none, analytic, neural or a gauge file"),
    flag("--no-step-check", "skip the estimate of the step error"),
    flag("--no-exact-check", "do not compare with the exact solution, even where that is cheap"),
    flag("--diffusion-only", "keep only the diffusion part of a trained gauge"),
    flag("--resample", "resample the trajectories by weight"),
    flag("--no-resample", "do not (default: as did better in the gauge's check)"),
    flag("--no-control-variate", "report plain averages"),
    phaseSpaceFlag("Husimi function"),
  ),
  ...networkFlags(),
];

const NEED_ONE_RUN = ["compareExact", "steady", "spectrum", "samplesAt", "sweep", "targetError", "plot"];

export const runFlags = (): Option[] => [
  ...simulationFlags(),
  ...group(
    "Analysis",
    flag("--target-error <e>", "add trajectories until no standard error is above this", positive),
    flag("--compare-exact", "also solve exactly, and show the deviations in standard errors"),
    realisationsFlag(),
    flag("--sweep <name=values>", "FIRST:LAST:COUNT or a list; once or twice", repeated(axis)),
    flag("--steady <t>", "average each observable from this time to the end", nonNegative),
    flag("--spectrum <name>", "the spectrum of this two-time observable (repeatable)", repeated(String)),
    flag("--omega <values>", "the spectrum's frequencies: FIRST:LAST:COUNT or a list", grid),
    flag("--samples-at <times>", "keep weighted trajectories at these times, for --out", grid).conflicts("sweep"),
  ),
  ...outputFlags(),
  ...group(
    "Long runs",
    flag("--shard <k/n>", "do only part k of n; auto reads Slurm's or MPI's rank", shard).conflicts(NEED_ONE_RUN),
    ...checkpointFlags(),
  ),
];

export const trainFlags = (): Option[] => [
  flag("-o, --out <file>", "where to save the gauge").makeOptionMandatory(),
  setFlag(),
  flag("--method <name>", "only positive-p has a gauge; give it if the model names another").choices(METHODS),
  flag("--until <t>", "the time that the gauge is trained to reach", positive),
  flag("--every <t>", "the time between outputs of the run that validates the gauge", positive),
  flag("--trajectories <n>", "the trajectories in each iteration", whole(1)),
  flag("--dt <step>", "the step in training (default: from the model's rates)", positive),
  flag("--seed <n>", "the seed of the first weights and of the training's noise", whole(0)),
  ...machineFlags(),
  ...checkpointFlags(),
  ...networkFlags(),
];
