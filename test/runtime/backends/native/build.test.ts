import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { delimiter, join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Builder } from "../../../../src/runtime/backends/native/build.ts";
import { findCompilers, NativeUnavailable } from "../../../../src/runtime/backends/native/compiler.ts";
import { loadKoffi } from "../../../../src/runtime/backends/native/files.ts";
import { pretendPlatform } from "../../../support/needs.ts";

vi.setConfig({ testTimeout: 60_000 });

let folder = "";
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "lindc build "));
  vi.stubEnv("LINDC_CACHE", folder);
  vi.stubEnv("TMPDIR", folder);
});
afterEach(() => {
  vi.unstubAllEnvs();
  vi.restoreAllMocks();
  rmSync(folder, { recursive: true });
});

function useCompiler(script) {
  writeFileSync(join(folder, "compiler"), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  vi.stubEnv("CC", join(folder, "compiler"));
}

const sourceOf = (value) => `#include "vector.h"\nEXPORT int answer(void) { return ${value}; }`;
const answer = async (value) => (await new Builder().library(sourceOf(value), [])).func("int answer()")();
const cached = () => readdirSync(join(folder, "native"));
const calls = () => readFileSync(join(folder, "calls"), "utf8");
const COUNT = 'printf x >> "$LINDC_CACHE/calls"';

test("the compiler runs again only for a new source or new flags", async () => {
  useCompiler(`${COUNT}; exec cc "$@"`);
  expect([await answer(1), await answer(1), await answer(2)]).toEqual([1, 1, 2]);
  vi.stubEnv("LINDC_CFLAGS", "-O1");
  await answer(1);
  expect(calls()).toBe("xxx");
});

test("two builds at once leave one library", async () => {
  expect(await Promise.all([answer(3), answer(3)])).toEqual([3, 3]);
  expect(cached()).toHaveLength(1);
});

test("a slower build leaves alone the library that another node has stored", async () => {
  const first = '"$LINDC_CACHE/first"';
  useCompiler(`mkdir ${first} || while [ -d ${first} ]; do sleep 0.02; done; exec cc "$@" -DPROCESS=$$`);
  const builds = [answer("PROCESS"), answer("PROCESS")];
  const sooner = await Promise.race(builds);
  const files = () => cached().map((name) => [name, statSync(join(folder, "native", name)).ino]);
  const stored = files();
  rmSync(join(folder, "first"), { recursive: true });
  expect(await Promise.all(builds)).toEqual([sooner, sooner]);
  expect(files()).toEqual(stored);
});

/** As the loader does on a file system that is mounted noexec. */
function forbidCodeIn(place) {
  const builder = new Builder();
  const load = (path) => {
    if (path.startsWith(place)) throw new Error(`${path}: failed to map segment from shared object`);
    return loadKoffi().load(path);
  };
  return Object.assign(builder, { koffi: { load } }).library(sourceOf(7), []);
}

test("code from a noexec cache runs from a private folder, and is built once", async () => {
  useCompiler(`${COUNT}; exec cc "$@"`);
  for (const _ of [1, 2]) expect((await forbidCodeIn(join(folder, "native"))).func("int answer()")()).toBe(7);
  expect(calls()).toBe("x");
  expect(statSync(join(folder, `lindc-${process.getuid()}`)).mode & 0o077).toBe(0);
});

test("if no folder may hold code, the way out is named", () =>
  expect(forbidCodeIn(folder)).rejects.toThrow(/failed to map segment.*set LINDC_CACHE/));

test("a cache that is over quota gives way to the temporary folder", async () => {
  const full = 'case "$*" in *"$LINDC_CACHE/native/"*) echo "ld: Disk quota exceeded" >&2; exit 1; esac';
  useCompiler(`${full}; ${COUNT}; exec cc "$@"`);
  expect([await answer(8), await answer(8), calls(), cached()]).toEqual([8, 8, "x", []]);
});

test("a damaged library is built again", async () => {
  await answer(4);
  const [name] = cached();
  const whole = readFileSync(join(folder, "native", name));
  for (const length of [0, 1000, whole.length >> 1]) {
    // A fresh folder, since a process does not read a path that it has loaded.
    vi.stubEnv("LINDC_CACHE", join(folder, `${length}`));
    cpSync(join(folder, "native"), join(folder, `${length}`, "native"), { recursive: true });
    writeFileSync(join(folder, `${length}`, "native", name), whole.subarray(0, length));
    expect(await answer(4)).toBe(4);
  }
});

test.each([
  ["echo 'fatal error: no headers' >&2; exit 1", /failed: fatal error: no headers/],
  ["exit 0", /wrote no library/],
])("a compiler that does `%s` makes the back end unavailable", async (script, message) => {
  useCompiler(script);
  await expect(answer(5)).rejects.toThrow(NativeUnavailable);
  await expect(answer(5)).rejects.toThrow(message);
  expect(cached()).toEqual([]);
});

test("a missing compiler makes the back end unavailable", () => {
  vi.stubEnv("CC", "no-such-compiler");
  expect(findCompilers).toThrow(/"no-such-compiler", named by CC/);
  vi.stubEnv("CC", "");
  vi.stubEnv("PATH", folder);
  expect(findCompilers).toThrow(NativeUnavailable);
});

test("CC may hold flags", async () => {
  vi.stubEnv("CC", "cc -DVALUE=6");
  expect(await answer("VALUE")).toBe(6);
  expect(await new Builder().describeCompiler()).toMatch(/\d+\.\d+/);
});

test("if the first compiler fails, the next is taken and kept", async () => {
  const [{ command }] = findCompilers();
  mkdirSync(join(folder, "bin"));
  const scripts = { cc: `${COUNT}; exit 1`, gcc: `exec '${command}' "$@"` };
  for (const [name, text] of Object.entries(scripts))
    writeFileSync(join(folder, "bin", name), `#!/bin/sh\n${text}\n`, { mode: 0o755 });
  vi.stubEnv("CC", "");
  vi.stubEnv("PATH", join(folder, "bin") + delimiter + process.env.PATH);
  const builder = new Builder();
  expect((await builder.library(sourceOf(1), [])).func("int answer()")()).toBe(1);
  const tried = calls();
  await builder.library(sourceOf(2), []);
  expect(calls()).toBe(tried);
});

test("the terminal's Ctrl-C does not reach the compiler", async () => {
  useCompiler(`exec cc "$@" -DGROUP=$(ps -o pgid= -p $$ | tr -d ' ') -DPROCESS=$$`);
  expect(await answer("GROUP == PROCESS")).toBe(1);
});

test.for([
  ["linux", "arm64", ["-mcpu=native"]],
  ["linux", "riscv64", []],
  ["darwin", "arm64", []],
  ["darwin", "x64", ["-march=native"]],
])("on %s with %s the compiler is given %j", ([platform, arch, flags]) => {
  useCompiler("");
  pretendPlatform(platform, arch);
  expect(findCompilers()[0].arguments).toEqual(flags);
});

test.skipIf(process.platform === "darwin")("a Mac without developer tools is told how to get them", () => {
  vi.stubEnv("CC", "");
  vi.stubEnv("PATH", "/usr/bin");
  pretendPlatform("darwin");
  expect(findCompilers).toThrow("xcode-select --install");
});
