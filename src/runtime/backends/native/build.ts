import { createHash, randomUUID } from "node:crypto";
import {
  closeSync,
  existsSync,
  openSync,
  readdirSync,
  readFileSync,
  readSync,
  renameSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import type * as Koffi from "koffi";
import { messageOf } from "../../../core/errors.ts";
import { cacheDirectory } from "../../storage/cache.ts";
import { type Compiler, findCompiler, NativeUnavailable, runCompiler } from "./compiler.ts";
import { loadKoffi, sourceFolder } from "./files.ts";

export type Library = ReturnType<typeof Koffi.load>;

const COMMON_FLAGS = ["-std=gnu11", "-shared", "-fPIC", "-fvisibility=hidden", "-ffp-contract=fast", "-fno-math-errno"];

/** Builds shared libraries into the cache, under a hash of their source, the compiler and the processor. */
export class Builder {
  private readonly compiler: Compiler = findCompiler();
  readonly koffi = loadKoffi();
  private readonly folder = sourceFolder();
  private readonly files = readdirSync(this.folder).sort();
  private readonly cache = openCache();
  private readonly fingerprint = hashOf([
    this.compiler.identity,
    describeProcessor(),
    ...this.files.map((file) => readFileSync(join(this.folder, file), "utf8")),
  ]);

  /** The fixed C, as one unit. */
  runtime(): Promise<Library> {
    const includes = this.files.filter((file) => file.endsWith(".c")).map((file) => `#include "${file}"\n`);
    return this.library(includes.join(""), ["-O3", "-pthread"]);
  }

  /** -O2 takes half as long again and gains nothing, except that GCC needs the second flag to fuse multiply-adds. */
  kernel(source: string, span: number): Promise<Library> {
    return this.library(source, ["-O1", "-fexpensive-optimizations", `-DSPAN=${span}`]);
  }

  async library(source: string, extraFlags: readonly string[]): Promise<Library> {
    const flags = [...this.compiler.arguments, ...COMMON_FLAGS, ...extraFlags];
    const path = join(this.cache, `${hashOf([this.fingerprint, ...flags, source])}.so`);
    try {
      if (!isIntact(path)) await this.compile(source, flags, path);
      return this.koffi.load(path);
    } catch (error) {
      if (error instanceof NativeUnavailable) throw error;
      throw new NativeUnavailable(`the compiled code cannot be stored or loaded: ${messageOf(error)}`);
    }
  }

  /** The library appears whole or not at all, so two runs may build it at once. */
  private async compile(source: string, flags: readonly string[], path: string): Promise<void> {
    const partial = `${path}.${randomUUID()}.partial`;
    try {
      await runCompiler(this.compiler, [...flags, "-I", this.folder, "-x", "c", "-", "-o", partial, "-lm"], source);
      if (!existsSync(partial)) throw new NativeUnavailable(`the C compiler ${this.compiler.command} wrote no library`);
      writeFileSync(`${path}.sum`, checksumOf(partial));
      renameSync(partial, path);
    } finally {
      rmSync(partial, { force: true });
    }
  }
}

const hashOf = (parts: readonly string[]): string =>
  createHash("sha256").update(parts.join("\0")).digest("hex").slice(0, 32);

const checksumOf = (path: string): string => createHash("sha256").update(readFileSync(path)).digest("hex");

/** Loading a library that was cut short, as by a power cut, would crash the process. */
const isIntact = (path: string): boolean =>
  existsSync(path) && existsSync(`${path}.sum`) && readFileSync(`${path}.sum`, "utf8") === checksumOf(path);

function openCache(): string {
  try {
    return cacheDirectory("native");
  } catch (error) {
    throw new NativeUnavailable(messageOf(error));
  }
}

/** The nodes of a cluster share a cache but may differ in their instructions. */
function describeProcessor(): string {
  if (!existsSync("/proc/cpuinfo")) return `${process.arch} ${cpus()[0]?.model}`;
  // The first processor is enough, and listing hundreds is slow.
  const start = Buffer.alloc(4096);
  const file = openSync("/proc/cpuinfo", "r");
  const [first] = start.toString("utf8", 0, readSync(file, start)).split("\n\n");
  closeSync(file);
  return `${process.arch} ${first.match(/^(model|cpu family|flags|Features|CPU part|cpu\s*:|isa).*/gm)}`;
}
