import { accessSync, constants, realpathSync, statSync } from "node:fs";
import { delimiter, join } from "node:path";
import { LindcError } from "../../../core/errors.ts";

/** This machine cannot build or load native code; another back end may still work. */
export class NativeUnavailable extends LindcError {
  override name = "NativeUnavailable";
}

export interface Compiler {
  readonly command: string;
  /** The rest of CC, and the flags that pick the processor. */
  readonly arguments: readonly string[];
  /** Changes when the compiler does. */
  readonly identity: string;
}

const USUAL_NAMES = ["cc", "gcc", "clang"];

const words = (text = ""): string[] => text.split(/\s+/).filter(Boolean);

/** CC if it is set, else the first usual compiler on the PATH. LINDC_CFLAGS replaces the flag for this processor. */
export function findCompiler(): Compiler {
  const { CC = "", LINDC_CFLAGS } = process.env;
  const [chosen, ...rest] = CC.includes("/") && isExecutable(CC) ? [CC] : words(CC);
  const command = (chosen ? [chosen] : USUAL_NAMES).flatMap(candidatesFor).find(isExecutable);
  if (!command) {
    throw new NativeUnavailable(
      chosen
        ? `the C compiler "${chosen}", named by CC, was not found`
        : "no C compiler was found: install GCC or Clang, or name one in CC",
    );
  }
  const target = words(LINDC_CFLAGS ?? (process.arch === "x64" ? "-march=native" : "-mcpu=native"));
  const { size, mtimeMs } = statSync(command);
  return { command, arguments: [...rest, ...target], identity: `${realpathSync(command)} ${size} ${mtimeMs}` };
}

function candidatesFor(name: string): string[] {
  const folders = (process.env.PATH ?? "").split(delimiter).filter(Boolean);
  return name.includes("/") ? [name] : folders.map((folder) => join(folder, name));
}

function isExecutable(path: string): boolean {
  try {
    accessSync(path, constants.X_OK);
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

/** Runs the compiler with `input` as its standard input, and gives its standard output. */
export async function runCompiler(compiler: Compiler, flags: readonly string[], input = ""): Promise<string> {
  const { execFile } = await import("node:child_process");
  return new Promise((resolve, reject) => {
    const child = execFile(compiler.command, flags, { maxBuffer: 2 ** 26 }, (error, output, complaints) => {
      if (!error) return resolve(output);
      const lines = complaints.split("\n").filter(Boolean);
      const reason =
        lines.find((line) => /error/i.test(line)) ?? lines[0] ?? `it ended with ${error.signal ?? error.code}`;
      reject(new NativeUnavailable(`the C compiler ${compiler.command} failed: ${reason}`));
    });
    // A compiler that ends without reading its input is reported above.
    child.stdin?.on("error", () => {}).end(input);
  });
}

/** The first line of the compiler's --version. */
export async function describeCompiler(): Promise<string> {
  const compiler = findCompiler();
  return (await runCompiler(compiler, [...compiler.arguments, "--version"])).split("\n")[0];
}
