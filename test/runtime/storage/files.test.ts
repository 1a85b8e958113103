import { chmodSync, lstatSync, readdirSync, statSync, symlinkSync } from "node:fs";
import { expect, test } from "vitest";
import { checkWritable, readVersioned, writeAtomically } from "../../../src/runtime/storage/files.ts";
import { workspace } from "../../support/command.ts";
import { needsPosix } from "../../support/needs.ts";

const { path, folder, read, write, shell } = workspace({});

test("a write goes through a link, and keeps a private file private", () => {
  needsPosix();
  write("real", "old");
  chmodSync(path("real"), 0o600);
  symlinkSync("real", path("link"));
  writeAtomically(path("link"), "new");
  expect([read("real"), lstatSync(path("link")).isSymbolicLink(), statSync(path("real")).mode & 0o777]).toEqual([
    "new",
    true,
    0o600,
  ]);
});

test("a write that runs out of room leaves the earlier file and no draft", () => {
  write("m.lind", "mode a\nhamiltonian a + a'\nsimulate until = 0.1, every = 0.001");
  write("result.json", "earlier");
  const { status, stderr } = shell("trap '' XFSZ; ulimit -f 1; lindc exact m.lind --out result.json");
  expect([status, stderr]).toEqual([1, expect.stringContaining("Cannot write result.json")]);
  expect(read("result.json")).toBe("earlier");
  expect(readdirSync(folder).filter((name) => name.endsWith(".tmp"))).toEqual([]);
});

test("a folder, or a file in no folder, is not writable", () => {
  expect(() => checkWritable(folder)).toThrow("it is a folder");
  expect(() => checkWritable(path("absent/file"))).toThrow("no such file or folder");
});

test.for([
  ["", "this gauge is truncated"],
  ['{"format":"lindc-gauge/2","wei', "this gauge is truncated"],
  ["mode a", "this is not a lindc gauge"],
  ["null", "this is not a lindc gauge"],
  ['{"format":"lindc-result/1"}', "this is not a lindc gauge: its format is lindc-result/1"],
  ['{"format":"lindc-gauge/10"}', "this gauge is from a newer lindc"],
])("%j is refused by name", ([text, message]) => {
  write("g.json", text);
  expect(() => readVersioned(path("g.json"), "lindc-gauge/2", "gauge")).toThrow(`g.json: ${message}`);
});
