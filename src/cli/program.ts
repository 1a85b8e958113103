/** What the `lindc` command and a compiled simulator share: parsing, failure and the exit status. */

import { setFlagsFromString } from "node:v8";
import { Command, CommanderError } from "commander";
import { LindcError, messageOf, UsageError } from "../core/errors.ts";
import { VERSION } from "../core/provenance.ts";
import { STATUS, warn } from "./terminal.ts";

export function createProgram(name: string, description: string): Command {
  return new Command(name)
    .description(description)
    .version(VERSION)
    .exitOverride()
    .showHelpAfterError("(add --help for the usage)");
}

/** Tells the user what went wrong, and gives the exit status. */
function explain(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? STATUS.done : STATUS.usage;
  if (process.env.LINDC_DEBUG && error instanceof Error) warn(String(error.stack));
  if (error instanceof LindcError) {
    warn(error.message);
    return error instanceof UsageError ? STATUS.usage : STATUS.failed;
  }
  const message = messageOf(error);
  warn(`lindc failed unexpectedly: ${message}\nThis is a bug in lindc. Set LINDC_DEBUG=1 to see where it happened.`);
  return STATUS.failed;
}

/** The process is left to end by itself, so that all of a long output reaches a slow pipe. */
export async function execute(program: Command): Promise<void> {
  // Node 20 optimises code that runs once, which costs a short run a third of its time. Later versions lack the flag.
  if (process.versions.node.startsWith("20.")) setFlagsFromString("--interrupt-budget=1000000");
  // A reader that has seen enough, such as `head`, is no failure, and files are still written.
  process.stdout.on("error", (error: NodeJS.ErrnoException) => {
    if (error.code !== "EPIPE") process.exitCode = explain(new LindcError(`Cannot write the output: ${error.message}`));
  });
  process.stderr.on("error", () => {});
  process.on("uncaughtException", (error) => process.exit(explain(error)));
  try {
    await program.parseAsync();
  } catch (error) {
    const status = explain(error);
    process.exitCode ||= status;
  }
}
