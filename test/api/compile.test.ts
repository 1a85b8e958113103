/** These need the built runtime in dist/. */
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, expect, test, vi } from "vitest";
import { compile } from "../../src/api/compile.ts";
import { deriveModel } from "../../src/codegen/lower.ts";
import { printEquations } from "../../src/codegen/typescript/equations/print.ts";
import { loadModel } from "../../src/model/load.ts";
import { buildJavaScript } from "../../src/simulator/javascript.ts";
import { SOURCES } from "../simulator/support.ts";

vi.setConfig({ testTimeout: 300_000, hookTimeout: 120_000 });

const root = mkdtempSync(join(tmpdir(), "lindc-compile-"));
const lattice = { name: "models/bh.lind", text: readFileSync("test/cases/bh.lind", "utf8") };
const read = (path) => readFileSync(join(root, path), "utf8");

function node(words, variables = {}) {
  const env = { ...process.env, LINDC_CACHE: join(root, "cache"), ...variables };
  return spawnSync(process.execPath, words, { cwd: root, env, encoding: "utf8" });
}

function simulate(folder, flags, variables = {}) {
  const { status, stdout, stderr } = node([`${folder}/main.js`, "run", "--json", ...flags.split(" ")], variables);
  expect(status, stderr).toBe(0);
  return JSON.parse(stdout);
}

const SHORT = "--until 0.2 --every 0.1 --trajectories 64 --dt 0.05 --no-step-check";
const SMALL = `${SHORT} --gauge none --set L=2`;

beforeAll(async () => {
  await compile(lattice, { out: join(root, "first place") });
  renameSync(join(root, "first place"), join(root, "bh"));
});
afterAll(() => rmSync(root, { recursive: true }));

test("a moved simulator runs the 16 × 16 lattice on native, and takes --set", () => {
  const { run, observables } = simulate("bh", `${SHORT} --gauge none`);
  expect(run.backend).toBe(process.platform === "win32" ? "wasm" : "native");
  // So early the modes are nearly linear: α = F (e^(zt) − 1)/z up to a phase, with z = i(Δ + 4J) − γ/2.
  const linear = (4 * (1 - 2 * Math.exp(-0.1) * Math.cos(1.2) + Math.exp(-0.2))) / 36.25;
  expect(observables.density.re[2] / linear).toBeCloseTo(1, 1);
  expect(simulate("bh", `${SHORT} --gauge none --set F=1`).observables.density.re[2] / linear).toBeCloseTo(1 / 4, 1);
});

test("with no C compiler, or no koffi for this platform, it runs on wasm", () => {
  expect(simulate("bh", SMALL, { CC: "false" }).run.backend).toBe("wasm");
  cpSync(join(root, "bh"), join(root, "abroad"), { recursive: true, filter: (path) => !path.endsWith(".node") });
  expect(simulate("abroad", SMALL).run.backend).toBe("wasm");
});

test("it carries nothing that only other commands need", () => {
  const names = readdirSync(join(root, "bh/lindc"));
  expect(names.filter((name) => /^(lindc\.js|index\.js|doctor|submit)/.test(name))).toEqual([]);
});

const SCRIPT = `import { complex, driftAlpha, type Parameters, resolve, run, saveGauge, tf, train } from "./bh/index.js";

const parameters: Partial<Parameters> = { L: 2, F: { re: 0, im: 1 } };
saveGauge("gauge.json", await train({ parameters, until: 0.2, trajectories: 32, iterations: 2, target: { until: 0.2 } }));
const result = await run({ parameters, gauge: "gauge.json", until: 0.2, trajectories: 64 });
const model = resolve(parameters);
const alpha = complex(tf.ones([4, 1]));
const drift = driftAlpha({ alpha, beta: alpha }, model.parameters, model.lattices.sites);
console.log(JSON.stringify([result.run.gauge, result.model.parameters.F, drift.re.dataSync()[0], drift.im.dataSync()[0]]));

// @ts-expect-error
export const misspelt = () => run({ parameters: { gama: 1 } });
// @ts-expect-error
export const mistyped: string = result.time[0];
`;

/** A user's project checks the folder's files too, with its own options. */
const AS_TSC_INIT = {
  noUncheckedIndexedAccess: true,
  exactOptionalPropertyTypes: true,
  verbatimModuleSyntax: true,
  declaration: true,
};

test("it is a library for a script outside it, and with nothing installed its types hold for every model", () => {
  writeFileSync(join(root, "package.json"), '{ "type": "module" }');
  writeFileSync(join(root, "script.ts"), SCRIPT);
  const others = SOURCES.map((source, k) => {
    writeFileSync(join(root, `bh/other${k}.ts`), printEquations(deriveModel(loadModel(source))).text);
    return `other${k}.ts`;
  });
  const { compilerOptions, files } = JSON.parse(read("bh/tsconfig.json"));
  expect(compilerOptions.strict).toBe(true);
  writeFileSync(
    join(root, "bh/all.json"),
    JSON.stringify({
      compilerOptions: { ...compilerOptions, ...AS_TSC_INIT },
      files: [...files, "../script.ts", ...others],
    }),
  );
  const checked = node([resolve("node_modules/typescript/bin/tsc"), "--project", "bh/all.json"]);
  expect(checked.status, checked.stdout).toBe(0);

  writeFileSync(join(root, "script.js"), buildJavaScript("script.ts", SCRIPT));
  const { stdout, stderr } = node(["script.js"]);
  // A = (iΔ − γ/2) − iU + 2iJ − iF, since on 2 × 2 sites each has two neighbours.
  expect(stdout, stderr).toBe(`${JSON.stringify(["neural", [0, 1], 0.5, 5])}\n`);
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
  writeFileSync(
    join(root, "hostile/script.js"),
    read("hostile/README.md")
      .match(/^```js\n([^`]*)/m)[1]
      .replace("seed: 2", "until: 0.1, trajectories: 64"),
  );
  expect(node(["hostile/script.js"]).stdout).toContain("reliable until");
});
