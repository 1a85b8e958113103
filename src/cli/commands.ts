/** Every command and its flags. The code behind a command is loaded only when it runs, so that each starts fast. */
import type { Command, Option } from "commander";
import * as flags from "./flags.ts";
import { createProgram } from "./program.ts";
import { real, repeated, whole } from "./values.ts";

const { flag } = flags;
const STAGES = ["tree", "model", "equations", "kernels", "c", "wgsl"];

/** Each action is given the command's argument and its flags, as parsed by the options listed with it. */
type Action = (argument: never, flags: never) => unknown;

interface Definition {
  readonly usage: string;
  readonly summary: string;
  readonly options: readonly (Option | Option[])[];
  readonly load: () => Promise<Action>;
}

const definitions = (): Definition[] => [
  {
    usage: "init [file]",
    summary: "write a commented starter model",
    options: [],
    load: async () => (await import("./actions/init.ts")).initCommand,
  },
  {
    usage: "check <model>",
    summary: "read a model and report every error",
    options: [flags.setFlag(), flag("--dump <stage>", "print a stage of the compiler").choices(STAGES)],
    load: async () => (await import("./actions/check.ts")).checkCommand,
  },
  {
    usage: "derive <model>",
    summary: "print drift, diffusion, noise and the exact moment equations",
    options: [
      flags.setFlag(),
      flags.methodFlag(),
      flag("--moment <expr>", "an operator to use in place of the channels (repeatable)", repeated(String)),
      flag("--format <format>", "how to print them").choices(["text", "latex", "json"]),
      flag("--numeric", "put in numbers and single sites"),
      flag("--time <t>", "with --numeric, the time of the coefficients", real),
      flag("--stratonovich", "also give the Stratonovich drift"),
    ],
    load: async () => (await import("./actions/derive.ts")).deriveCommand,
  },
  {
    usage: "verify <model>",
    summary: "check the derived equations by independent routes",
    options: [
      flags.setFlag(),
      flags.methodFlag(),
      flags.seedFlag(),
      flag("--against <file>", "compare with equations in LaTeX"),
    ],
    load: async () => (await import("./actions/verify.ts")).verifyCommand,
  },
  {
    usage: "run <model>",
    summary: "simulate",
    options: flags.runFlags(),
    load: async () => (await import("./actions/run.ts")).runCommand,
  },
  {
    usage: "train <model>",
    summary: "train a neural gauge and save it",
    options: flags.trainFlags(),
    load: async () => (await import("./actions/train.ts")).trainCommand,
  },
  {
    usage: "exact <model>",
    summary: "solve the master equation in a Fock basis",
    options: [
      flags.setFlag(),
      flags.timeFlags(),
      flag("--cutoff <n>", "fix the Fock cutoff (default: raised until converged)", whole(1)),
      flag("--tolerance <x>", "the relative change at which values have converged (default: 1e-5)", real),
      flags.seedFlag(),
      flags.realisationsFlag(),
      flag("--steady", "solve for the steady state, and not in time"),
      flags.phaseSpaceFlag("Husimi and Wigner functions"),
      flags.threadsFlag(),
      flags.outputFlags(),
    ],
    load: async () => (await import("./actions/exact.ts")).exactCommand,
  },
  {
    usage: "compile <model>",
    summary: "write a stand-alone simulator: readable TypeScript, a command and a library",
    options: [
      flags.setFlag(),
      flags.methodFlag(),
      flag("-o, --out <folder>", "the folder to write (default: the model's name)"),
    ],
    load: async () => (await import("./actions/compile.ts")).compileCommand,
  },
  {
    usage: "report <results...>",
    summary: "draw results as a figure or a self-contained page",
    options: [
      flag("-o, --out <file>", ".html (the default), .svg or .png"),
      flag("--observable <name>", "draw only this observable (repeatable)", repeated(String)),
    ],
    load: async () => (await import("./actions/report.ts")).reportCommand,
  },
  {
    usage: "submit <model>",
    summary: "train once, run shards as a Slurm job array, and merge them",
    options: [
      flag("--shards <n>", "how many array tasks", whole(1, 100_000)).makeOptionMandatory(),
      flag("-o, --out <file>", "the merged result: .json, .csv, .npz or .h5").makeOptionMandatory(),
      flag("--dir <folder>", "for scripts, shards and logs (default: beside the result)"),
      flag("--sbatch <option>", "pass this on to sbatch, as in --sbatch=--time=60 (repeatable)", repeated(String)),
      flag("--merge-sbatch <option>", "the same for the merge job alone (repeatable)", repeated(String)),
      flag("--train-job", "train in a job of its own, and compute nothing here"),
      flag("--resume", "go on with a training that was interrupted here"),
      flag("--dry-run", "write the scripts, and submit nothing"),
      flags.realisationsFlag(),
      flags.simulationFlags(),
    ],
    load: async () => (await import("./actions/submit.ts")).submitCommand,
  },
  {
    usage: "merge <shards...>",
    summary: "join shards into the result that one run would have given",
    options: flags.outputFlags(),
    load: async () => (await import("./actions/merge.ts")).mergeCommand,
  },
  {
    usage: "doctor",
    summary: "tell which back ends work here, and how to get the others",
    options: [flag("--check", "run a small reference case on each"), flags.threadsFlag()],
    load: async () => (await import("./actions/doctor.ts")).doctorCommand,
  },
];

export function lindc(): Command {
  const program = createProgram("lindc", "From a Lindblad equation for bosons to a checked simulation.");
  for (const { usage, summary, options, load } of definitions()) {
    const command = flags.withFlags(program.command(usage).description(summary), ...options);
    command.action(async () => void (await (await load())(command.processedArgs[0] as never, command.opts<never>())));
  }
  return program;
}
