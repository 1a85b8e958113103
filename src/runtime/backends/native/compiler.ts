import { accessSync, constants, existsSync, realpathSync, statSync } from "node:fs";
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
const APPLE_TOOLS = [
  "/Library/Developer/CommandLineTools/usr/bin",
  "/Applications/Xcode.app",
  "/var/db/xcode_select_link",
];

const words = (text = ""): string[] => text.split(/\s+/).filter(Boolean);

/** Apple's Clang builds for its own processors anyway, and its older versions refuse to be told so. */
function processorFlag(): string {
  if (process.arch === "x64") return "-march=native";
  return process.platform !== "darwin" && ["arm64", "ppc64"].includes(process.arch) ? "-mcpu=native" : "";
}

/** Without the developer tools, macOS's /usr/bin/cc only opens a window that offers to install them. */
const isAppleStub = (path: string): boolean =>
  process.platform === "darwin" &&
  path.startsWith("/usr/bin/") &&
  !process.env.DEVELOPER_DIR &&
  !APPLE_TOOLS.some((tools) => existsSync(tools));

/** CC if it is set, else the usual compilers on the PATH. LINDC_CFLAGS replaces the flag for this processor. */
export function findCompilers(): Compiler[] {
  if (process.platform === "win32") throw new NativeUnavailable("on Windows it runs only under WSL");
  const { CC = "", LINDC_CFLAGS = processorFlag() } = process.env;
  const [chosen, ...rest] = CC.includes("/") && isExecutable(CC) ? [CC] : words(CC);
  const commands = (chosen ? [chosen] : USUAL_NAMES).flatMap(candidatesFor).filter(isExecutable);
  const compilers = commands
    .filter((command) => !isAppleStub(command))
    .map((command) => ({ command, arguments: [...rest, ...words(LINDC_CFLAGS)], identity: identityOf(command) }))
    .filter(({ identity }, k, all) => all.findIndex((other) => other.identity === identity) === k);
  if (compilers.length > 0) return compilers;
  if (chosen) throw new NativeUnavailable(`the C compiler "${chosen}", named by CC, was not found`);
  const remedy = process.platform === "darwin" ? 'run "xcode-select --install"' : "install GCC or Clang";
  throw new NativeUnavailable(`no C compiler was found: ${remedy}, or name one in CC`);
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

function identityOf(command: string): string {
  const { size, mtimeMs } = statSync(command);
  return `${realpathSync(command)} ${size} ${mtimeMs}`;
}

/** Runs the compiler with `input` as its standard input, and gives its standard output. */
export async function runCompiler({ command }: Compiler, flags: readonly string[], input = ""): Promise<string> {
  const { spawn } = await import("node:child_process");
  return new Promise((resolve, reject) => {
    const fail = (reason: string): void => reject(new NativeUnavailable(`the C compiler ${command} failed: ${reason}`));
    // In a process group of its own it does not get the terminal's Ctrl-C, which would look like its failure.
    const child = spawn(command, flags, { detached: true }).on("error", (error) => fail(error.message));
    let [output, complaints] = ["", ""];
    child.stdout?.setEncoding("utf8").on("data", (text) => (output += text));
    child.stderr?.setEncoding("utf8").on("data", (text) => (complaints += text));
    child.on("close", (status, signal) => {
      if (status === 0) return resolve(output);
      const lines = complaints.split("\n").filter(Boolean);
      fail(lines.find((line) => /error/i.test(line)) ?? lines[0] ?? `it ended with ${signal ?? status}`);
    });
    // A compiler that ends without reading its input is reported above.
    child.stdin?.on("error", () => {}).end(input);
  });
}
