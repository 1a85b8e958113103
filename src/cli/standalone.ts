/** The command line of a compiled simulator: `run` and `train` for the one model. */
import { fileURLToPath } from "node:url";
import { Folder, type Prepared } from "../simulator/folder.ts";
import { runModel } from "./actions/run.ts";
import { trainModel } from "./actions/train.ts";
import { type RunFlags, runFlags, type TrainFlags, trainFlags, withFlags } from "./flags.ts";
import { createProgram, execute } from "./program.ts";
import { notify } from "./terminal.ts";

/** `address` is that of the folder's main.js. */
export function runSimulatorCommandLine(address: string): Promise<void> {
  const prepare = async (flags: RunFlags | TrainFlags): Promise<Prepared> => {
    const folder = await Folder.open(fileURLToPath(new URL(".", address)), "main");
    const isShard = "shard" in flags && flags.shard !== undefined;
    return folder.prepare(flags.set, { ...flags, isShard, onNotice: (message) => notify(flags, message) });
  };
  const program = createProgram("node main.js", "A simulator for the model in model.lind, compiled by lindc.");
  withFlags(program.command("run").description("simulate"), runFlags()).action(async (flags: RunFlags) => {
    const { source, options } = await prepare(flags);
    await runModel(source, flags, options);
  });
  withFlags(program.command("train").description("train a neural gauge and save it"), trainFlags()).action(
    async (flags: TrainFlags) => {
      const { source, options } = await prepare(flags);
      await trainModel(source, flags, options);
    },
  );
  return execute(program);
}
