import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { Builder } from "../../../../src/runtime/backends/native/build.ts";
import { describeCompiler, findCompiler, NativeUnavailable } from "../../../../src/runtime/backends/native/compiler.ts";

vi.setConfig({ testTimeout: 60_000 });

let folder = "";
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "lindc build "));
  vi.stubEnv("LINDC_CACHE", folder);
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
});

function useCompiler(script) {
  writeFileSync(join(folder, "compiler"), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
  vi.stubEnv("CC", join(folder, "compiler"));
}

const sourceOf = (value) => `#include "vector.h"\nEXPORT int answer(void) { return ${value}; }`;
const answer = async (value) => (await new Builder().library(sourceOf(value), [])).func("int answer()")();
const cached = () => readdirSync(join(folder, "native")).filter((name) => !name.endsWith(".sum"));

test("the compiler runs again only for a new source or new flags", async () => {
  useCompiler(`printf x >> "$LINDC_CACHE/calls"; exec cc "$@"`);
  expect([await answer(1), await answer(1), await answer(2)]).toEqual([1, 1, 2]);
  vi.stubEnv("LINDC_CFLAGS", "-O1");
  await answer(1);
  expect(readFileSync(join(folder, "calls"), "utf8")).toBe("xxx");
});

test("two builds at once leave one library", async () => {
  expect(await Promise.all([answer(3), answer(3)])).toEqual([3, 3]);
  expect(cached()).toHaveLength(1);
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
  expect(findCompiler).toThrow(/"no-such-compiler", named by CC/);
  vi.stubEnv("CC", "");
  vi.stubEnv("PATH", folder);
  expect(findCompiler).toThrow(NativeUnavailable);
});

test("CC may hold flags", async () => {
  vi.stubEnv("CC", "cc -DVALUE=6");
  expect(await answer("VALUE")).toBe(6);
  expect(await describeCompiler()).toMatch(/\d+\.\d+/);
});
