/** Finds the C sources and koffi: in lindc's package, or beside the runtime in a compiled simulator. */
import { existsSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, join } from "node:path";
import { fileURLToPath } from "node:url";
import type * as Koffi from "koffi";
import { messageOf } from "../../../core/errors.ts";
import { packageRoot } from "../../storage/package.ts";
import { NativeUnavailable } from "./compiler.ts";

export const C_FOLDER = "c";

/** The binary alone has all that lindc uses of koffi. A simulator carries that of the machine that wrote it. */
export const KOFFI_BINARY = `koffi-${process.platform}-${process.arch}.node`;

const besideRuntime = (name: string): string => fileURLToPath(new URL(name, import.meta.url));

const requireFromPackage = (): NodeJS.Require => createRequire(join(packageRoot(), "package.json"));

export function sourceFolder(): string {
  const carried = besideRuntime(C_FOLDER);
  return existsSync(carried) ? carried : join(packageRoot(), "src/runtime/backends/native/c");
}

export function loadKoffi(): typeof Koffi {
  let problem = "";
  for (const name of [...[besideRuntime(KOFFI_BINARY)].filter(existsSync), "koffi"]) {
    try {
      return requireFromPackage()(name);
    } catch (error) {
      problem ||= messageOf(error).split("\n")[0];
    }
  }
  throw new NativeUnavailable(
    `the package koffi does not load (${problem}): run "npm install koffi@3.3" in ${packageRoot()}`,
  );
}

/** The binary that koffi picks for this machine, if it has one. */
export function findKoffiBinary(): string | undefined {
  try {
    loadKoffi();
  } catch {
    return undefined;
  }
  return Object.keys(requireFromPackage().cache).find((path) => basename(path) === "koffi.node");
}
