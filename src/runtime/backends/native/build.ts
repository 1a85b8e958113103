import { createHash } from "node:crypto";
import { closeSync, existsSync, openSync, readdirSync, readFileSync, readSync } from "node:fs";
import { cpus } from "node:os";
import { join } from "node:path";
import type * as Koffi from "koffi";
import { type Compiler, findCompilers, NativeUnavailable, runCompiler } from "./compiler.ts";
import { loadKoffi, sourceFolder } from "./files.ts";
import { loadCached } from "./library-cache.ts";

export type Library = ReturnType<typeof Koffi.load>;

const COMMON_FLAGS = ["-std=gnu11", "-shared", "-fPIC", "-fvisibility=hidden", "-ffp-contract=fast", "-fno-math-errno"];

/**
 * Builds shared libraries into the cache, under a hash of their source, the compiler and the processor. The first
 * compiler that gives a library builds all later ones, since two compilers may choose different vectors.
 */
export class Builder {
  private compilers = findCompilers();
  readonly koffi = loadKoffi();
  private readonly folder = sourceFolder();
  private readonly files = readdirSync(this.folder).sort();
  private readonly fingerprint = hashOf([
    describeProcessor(),
    ...this.files.map((file) => readFileSync(join(this.folder, file), "utf8")),
  ]);

  /** The fixed C, as one unit. -O3 takes longer and gains nothing. */
  runtime(): Promise<Library> {
    const includes = this.files.filter((file) => file.endsWith(".c")).map((file) => `#include "${file}"\n`);
    return this.library(includes.join(""), ["-O2", "-ftree-vectorize", "-pthread"]);
  }

  /** -O2 takes half as long again and gains nothing, except that GCC needs the second flag to fuse multiply-adds. */
  kernel(source: string, span: number): Promise<Library> {
    return this.library(source, ["-O1", "-fexpensive-optimizations", `-DSPAN=${span}`]);
  }

  async library(source: string, extraFlags: readonly string[]): Promise<Library> {
    const failures = new Set<string>();
    for (const compiler of this.compilers) {
      try {
        const library = await this.libraryFrom(compiler, source, extraFlags);
        this.compilers = [compiler];
        return library;
      } catch (error) {
        if (!(error instanceof NativeUnavailable)) throw error;
        failures.add(error.message);
      }
    }
    throw new NativeUnavailable([...failures].join("; "));
  }

  /** The first line of --version, from the compiler that works. */
  async describeCompiler(): Promise<string> {
    await this.runtime();
    const [compiler] = this.compilers;
    return (await runCompiler(compiler, [...compiler.arguments, "--version"])).split("\n")[0];
  }

  private libraryFrom(compiler: Compiler, source: string, extraFlags: readonly string[]): Promise<Library> {
    const flags = [...compiler.arguments, ...COMMON_FLAGS, ...extraFlags];
    const build = async (path: string): Promise<void> => {
      await runCompiler(compiler, [...flags, "-I", this.folder, "-x", "c", "-", "-o", path, "-lm"], source);
      if (!existsSync(path)) throw new NativeUnavailable(`the C compiler ${compiler.command} wrote no library`);
    };
    const key = hashOf([compiler.identity, this.fingerprint, ...flags, source]);
    return loadCached(key, build, (path) => this.koffi.load(path));
  }
}

const hashOf = (parts: readonly string[]): string =>
  createHash("sha256").update(parts.join("\0")).digest("hex").slice(0, 32);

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
