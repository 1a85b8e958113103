import { chmodSync, mkdirSync, mkdtempSync, rmSync, statSync, writeFileSync } from "node:fs";
import { constants, tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { LindcError } from "../../../src/core/errors.ts";
import { cacheDirectory } from "../../../src/runtime/storage/cache.ts";
import { needsPosix } from "../../support/needs.ts";

vi.mock("node:fs", { spy: true });

let folder = "";
beforeEach(() => {
  folder = mkdtempSync(join(tmpdir(), "lindc-cache-"));
  needsPosix();
  writeFileSync(join(folder, "file"), "");
  vi.stubEnv("LINDC_CACHE", "");
  vi.stubEnv("TMPDIR", folder);
});
afterEach(() => {
  vi.unstubAllEnvs();
  rmSync(folder, { recursive: true });
});

test("the cache is a private folder under the user's cache, unless LINDC_CACHE says otherwise", () => {
  vi.stubEnv("XDG_CACHE_HOME", folder);
  expect(cacheDirectory("kind")).toBe(join(folder, "lindc/kind"));
  expect(statSync(join(folder, "lindc")).mode & 0o077).toBe(0);
  vi.stubEnv("LINDC_CACHE", join(folder, "other"));
  expect(cacheDirectory("kind")).toBe(join(folder, "other/kind"));
});

test("without a home the temporary folder stands in, but only while no one else can write there", () => {
  vi.stubEnv("XDG_CACHE_HOME", join(folder, "file"));
  const root = dirname(cacheDirectory("kind"));
  expect(dirname(root)).toBe(folder);
  chmodSync(root, 0o777);
  expect(() => cacheDirectory("kind")).toThrow(/not private/);
});

test("a LINDC_CACHE that cannot be made is a clear error", () => {
  vi.stubEnv("LINDC_CACHE", join(folder, "file"));
  expect(() => cacheDirectory("kind")).toThrow(LindcError);
});

test("a LINDC_CACHE that is over quota gives way to the temporary folder", () => {
  vi.stubEnv("LINDC_CACHE", join(folder, "full"));
  mkdirSync.mockImplementationOnce(() => {
    throw Object.assign(new Error("Unknown system error"), { errno: -constants.errno.EDQUOT });
  });
  expect(cacheDirectory("kind")).toMatch(/lindc-\d+.kind$/);
});
