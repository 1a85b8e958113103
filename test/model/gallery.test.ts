import { readdirSync, readFileSync } from "node:fs";
import { describe, expect, test } from "vitest";
import { readModel } from "../../src/api/files.ts";
import { run } from "../../src/api/run.ts";
import { load, meaning } from "./support.ts";

const read = (path) => readFileSync(path, "utf8");

describe.each(readdirSync("models").filter((name) => name.endsWith(".lind")))("%s", (name) => {
  test("is listed in the gallery", () => {
    expect(read("docs/gallery.md")).toContain(`(../models/${name})`);
  });

  test("runs, and something happens", { timeout: 120_000 }, async () => {
    const options = {
      until: 0.25,
      every: 0.25,
      trajectories: 64,
      gauge: "none",
      stepCheck: false,
      backend: "tfjs-wasm",
    };
    const { re } = Object.values((await run(readModel(`models/${name}`), options)).observables)[0];
    expect(re.every(Number.isFinite)).toBe(true);
    expect(re[1]).not.toBe(re[0]);
  });
});

test.each(["kerr", "kerr-driven", "kerr-weak", "dimer", "bh", "absorber", "cat"])(
  "%s is its reference case",
  (name) => {
    expect(meaning(load(read(`models/${name}.lind`)))).toEqual(meaning(load(read(`test/cases/${name}.lind`))));
  },
);
