/** These need the built runtime in dist/. */
import { spawnSync } from "node:child_process";
import { mkdtempSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { compile } from "../../src/api/compile.ts";

vi.setConfig({ testTimeout: 300_000, hookTimeout: 120_000 });

const root = mkdtempSync(join(tmpdir(), "lindc-compile-"));
const lattice = { name: "models/bh.lind", text: readFileSync("test/cases/bh.lind", "utf8") };
const read = (path) => readFileSync(join(root, path), "utf8");

function node(...words) {
  const env = { ...process.env, LINDC_CACHE: join(root, "cache") };
  return spawnSync(process.execPath, words, { cwd: root, env, encoding: "utf8" });
}

function simulate(folder, flags) {
  const { status, stdout, stderr } = node(`${folder}/main.js`, "run", "--json", ...flags.split(" "));
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

const SHORT = "--until 0.2 --every 0.1 --trajectories 64 --dt 0.05 --no-step-check";
const TRAINING = "--until 0.2 --trajectories 32 --iterations 2 --backend tfjs-wasm --out gauge.json";

beforeAll(async () => {
  await compile(lattice, { out: join(root, "first place") });
  renameSync(join(root, "first place"), join(root, "bh"));
});
afterAll(() => rmSync(root, { recursive: true }));

test("a moved simulator runs the 16 × 16 lattice on native, and takes --set", () => {
  const { run, observables } = simulate("bh", `${SHORT} --gauge none`);
  expect(run.backend).toBe("native");
  // So early the modes are nearly linear: α = F (e^(zt) − 1)/z up to a phase, with z = i(Δ + 4J) − γ/2.
  const linear = (4 * (1 - 2 * Math.exp(-0.1) * Math.cos(1.2) + Math.exp(-0.2))) / 36.25;
  expect(observables.density.re[2] / linear).toBeCloseTo(1, 1);
  expect(simulate("bh", `${SHORT} --gauge none --set F=1`).observables.density.re[2] / linear).toBeCloseTo(1 / 4, 1);
});

test("it trains a gauge and runs with it, all by the emitted kernels", () => {
  const kernels = read("bh/kernels.js");
  const tell = 'function $1(frame) { process.stderr.write("<$1>");';
  writeFileSync(join(root, "bh/kernels.js"), kernels.replace(/function (stepKernel\w*)\(frame\) \{/g, tell));
  const [plain, gauged, training] = [...kernels.matchAll(/: \[\w+, (stepKernel\w*)/g)].map(([, name]) => `<${name}>`);
  writeFileSync(join(root, "bh/model.lind"), lattice.text.replace("until = 20", "until = 0.5").replace("20000", "64"));
  const trained = node("bh/main.js", "train", ...TRAINING.split(" "));
  expect(trained.status, trained.stderr).toBe(0);
  expect(trained.stderr).toContain(training);
  for (const [gauge, kernel] of [
    ["none", plain],
    ["gauge.json", gauged],
  ]) {
    const { status, stderr } = node(
      "bh/main.js",
      "run",
      "--gauge",
      gauge,
      "--set",
      "U=0.4",
      "--backend=tfjs-wasm",
      ...SHORT.split(" "),
    );
    expect(status, stderr).toBe(0);
    expect(stderr).toContain(kernel);
  }
});

test("the TypeScript checks, with nothing installed", () => {
  const { status, stdout } = node(resolve("node_modules/typescript/bin/tsc"), "--noEmit", "--project", "bh");
  expect(status, stdout).toBe(0);
});

test("the code is the same for L = 64", async () => {
  await compile({ ...lattice, overrides: { L: 64 } }, { out: join(root, "large") });
  for (const file of ["equations.ts", "kernels.ts", "main.ts"]) expect(read(`large/${file}`)).toBe(read(`bh/${file}`));
});

test("a model's names and comments stay text", async () => {
  const text = [
    "# */ process.exit(9) /* ` \\",
    "param __proto__ = 1",
    "param double = 0.1",
    "param γ = 1",
    "mode class, tf",
    "hamiltonian double * class'^2 * class^2 + __proto__ * (tf + tf')",
    "dissipator γ * D(tf)",
    "observe constructor = <tf' * tf>",
  ].join("\n");
  await compile({ name: '*/"`\u2028.lind', text }, { out: join(root, "hostile") });
  const { observables } = simulate("hostile", `${SHORT} --gauge none --backend tfjs-cpu`);
  expect(observables.constructor.re[2]).toBeCloseTo(4 * (1 - Math.exp(-0.1)) ** 2, 4);
});
