/** The command line of a compiled simulator: `run` and `train` for the one model, on its emitted kernels. */
import type { ModelSource } from "../core/description.ts";
import type { EmittedKernels } from "../runtime/backends/tfjs/frame.ts";
import { runModel } from "./actions/run.ts";
import { trainModel } from "./actions/train.ts";
import { type ModelFlags, type RunFlags, runFlags, type TrainFlags, trainFlags, withFlags } from "./flags.ts";
import { createProgram, execute } from "./program.ts";

export interface Simulator {
  readonly source: ModelSource;
  readonly kernels: () => Promise<EmittedKernels>;
}

export function runSimulatorCommandLine({ source, kernels }: Simulator): Promise<void> {
  const model = ({ set }: ModelFlags): ModelSource => ({ ...source, overrides: { ...source.overrides, ...set } });
  const folder = { kernels: async (fingerprint: string) => (await kernels())[fingerprint] };
  const program = createProgram("node main.js", `A simulator for ${source.name}, compiled by lindc.`);
  withFlags(program.command("run").description("simulate"), runFlags()).action((flags: RunFlags) =>
    runModel(model(flags), flags, folder),
  );
  withFlags(program.command("train").description("train a neural gauge and save it"), trainFlags()).action(
    (flags: TrainFlags) => trainModel(model(flags), flags, folder),
  );
  return execute(program);
}
