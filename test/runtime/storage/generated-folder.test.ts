import {
  copyFileSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  readFileSync,
  rmSync,
  writeFileSync,
} from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { afterEach, beforeEach, expect, test } from "vitest";
import { LindcError } from "../../../src/core/errors.ts";
import { writeGeneratedFolder } from "../../../src/runtime/storage/generated-folder.ts";

let root = "";
let folder = "";
beforeEach(() => {
  root = mkdtempSync(join(tmpdir(), "lindc-folder-"));
  folder = join(root, "out");
  mkdirSync(join(folder, "lindc"), { recursive: true });
});
afterEach(() => rmSync(root, { recursive: true }));

const write = (files) => writeGeneratedFolder(folder, new Map(Object.entries(files)));
const put = (name, text) => writeFileSync(join(folder, name), text);
const read = (name) => readFileSync(join(folder, name), "utf8");

test("a stored manifest lets its files be replaced or removed, and no others", () => {
  copyFileSync("test/formats/manifest-1.json", join(folder, ".lindc-manifest.json"));
  for (const name of ["main.js", "lindc/old.js", "notes.txt"]) put(name, "hello");
  write({ "main.js": "new" });
  expect([read("main.js"), read("notes.txt"), readdirSync(join(folder, "lindc"))]).toEqual(["new", "hello", []]);
});

test("a user's file of the same name stops everything", () => {
  put("README.md", "mine");
  expect(() => write({ "main.js": "new", "README.md": "new" })).toThrow(/did not write.*README\.md/);
  expect([read("README.md"), existsSync(join(folder, "main.js"))]).toEqual(["mine", false]);
});

test("an edited file is neither replaced nor removed", () => {
  write({ "main.js": "old" });
  put("main.js", "edited");
  expect(() => write({ "main.js": "new" })).toThrow(/main\.js/);
  write({});
  expect(read("main.js")).toBe("edited");
});

test("a user's file that happens to be equal stays the user's", () => {
  put("model.lind", "first");
  write({ "model.lind": "first" });
  expect(() => write({ "model.lind": "second" })).toThrow(/model\.lind/);
});

test("packages that the user installed survive", () => {
  write({ "package.json": "{}" });
  put("package.json", "with webgpu");
  write({ "package.json": "{}" });
  expect(read("package.json")).toBe("with webgpu");
});

test("a manifest cannot reach outside its folder", () => {
  put("../outside", "hello");
  put(".lindc-manifest.json", readFileSync("test/formats/manifest-1.json", "utf8").replace("main.js", "../outside"));
  write({});
  expect(read("../outside")).toBe("hello");
});

test("a file in the folder's place is a clear error", () => {
  put("taken", "");
  expect(() => writeGeneratedFolder(join(folder, "taken"), new Map([["main.js", ""]]))).toThrow(LindcError);
});
