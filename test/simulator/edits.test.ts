/** Edits to a compiled simulator, through its command. These need the built runtime in dist/. */
import { spawnSync } from "node:child_process";
import { cpSync, mkdtempSync, readdirSync, readFileSync, rmSync, utimesSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import ts from "typescript";
import { afterAll, beforeAll, beforeEach, expect, test, vi } from "vitest";
import { compile } from "../../src/api/compile.ts";
import { merge } from "../../src/api/merge.ts";
import { run } from "../../src/api/run.ts";
import { readShard } from "../../src/runtime/storage/shard.ts";
import { refreshSources } from "../../src/simulator/sources.ts";

vi.setConfig({ testTimeout: 300_000, hookTimeout: 120_000 });

const root = mkdtempSync(join(tmpdir(), "lindc-edits-"));
const source = {
  name: "kerr.lind",
  text: `${readFileSync("test/cases/kerr-weak.lind", "utf8").replace(/^simulate.*/m, "")}
simulate until = 1, every = 0.5, trajectories = 512, dt = 0.1
train until = 0.4, trajectories = 32, iterations = 2`,
};
const path = (name) => join(root, "kerr", name);
const read = (name) => readFileSync(path(name), "utf8");
const edit = (name, change) => writeFileSync(path(name), change(read(name)));

function node(words) {
  const env = { ...process.env, LINDC_CACHE: join(root, "cache") };
  return spawnSync(process.execPath, words, { cwd: root, env, encoding: "utf8" });
}

const main = (command) => node([path("main.js"), ...command.split(" ")]);

function simulate(flags = "--gauge none") {
  const { status, stdout, stderr } = main(`run --json ${flags}`);
  expect(status, stderr).toBe(0);
  return { ...JSON.parse(stdout), stderr };
}

function expectRefusal(command, message) {
  const { status, stdout, stderr } = main(command);
  expect(stderr).toMatch(message);
  expect([status > 0, stdout]).toEqual([true, ""]);
}

const twiceTheLoss = (text) => text.replace(/(?<=complex\(-(2 \* )?)gamma/g, "2 * gamma");
const inTheDrift = (text) => text.replace(/^[\s\S]*?(?=function noise)/, twiceTheLoss);
const occupation = ({ observables }) => observables.n.re[2];

beforeAll(() => compile(source, { out: join(root, "written") }));
beforeEach(() => {
  rmSync(path(""), { recursive: true, force: true });
  cpSync(join(root, "written"), path(""), { recursive: true });
});
afterAll(() => rmSync(root, { recursive: true }));

test.for(["none", "analytic", "neural --hidden 4"])(
  "twice the loss by hand is the model with twice the loss: gauge %s",
  (gauge) => {
    const expected = simulate(`--gauge ${gauge} --set gamma=2 --backend wasm`);
    expect(expected.model.edited).toBeUndefined();
    edit("equations.ts", twiceTheLoss);
    const edited = simulate(`--gauge ${gauge}`);
    expect(edited.stderr).toContain("Running the edited equations.ts on tfjs-wasm");
    expect([edited.run.backend, edited.model.edited.files, edited.trust.reliableUntil]).toEqual([
      "tfjs-wasm",
      ["equations.ts"],
      1,
    ]);
    expect(occupation(edited)).toBeCloseTo(occupation(expected), 4);
    for (const [k, loss] of expected.training?.loss.entries() ?? [])
      expect(edited.training.loss[k] / loss).toBeCloseTo(1, 2);
  },
);

test("in the drift alone, the verdict fails, and no gauge is trained to mend it", () => {
  edit("equations.ts", inTheDrift);
  const { trust, run, model, stderr, ...values } = simulate("--gauge auto");
  expect(model.edited.contradicted).toHaveLength(6);
  // Nearly linear, so α = F (1 − e^(−γt)): the averages follow the drift, not the moment equations.
  expect(occupation(values)).toBeCloseTo((1 - Math.exp(-1)) ** 2, 2);
  expect(stderr).toContain("contradict rateOf_a,");
  expect([run.gauge, trust.reliableUntil]).toEqual(["none", 0]);
});

test("edited and unedited runs share no gauge and no shards, and only the folder runs an edit", async () => {
  const gauges = () => readdirSync(join(root, "cache/gauges")).length;
  simulate("--gauge neural --backend wasm");
  main("run --gauge none --backend tfjs-wasm --shard 1/2 --out first.json");
  const before = gauges();
  edit("equations.ts", twiceTheLoss);
  const { model } = simulate("--gauge neural");
  expect(gauges()).toBe(before + 1);
  main("run --gauge none --shard 2/2 --out second.json");
  const shards = ["first.json", "second.json"].map((name) => ({ name, shard: readShard(join(root, name)) }));
  expect(() => merge(shards)).toThrow(/differ in the edits/);
  await expect(run(model)).rejects.toThrow(/only that simulator can run it/);
});

/** Stops a run after its first trajectories, with its checkpoint in the cache and in a named file. */
function interrupt() {
  const script = `import { run } from "./index.js";
    for (const checkpoint of [undefined, "named.json"]) {
      const stop = new AbortController();
      const onProgress = ({ phase, fraction }) => phase === "simulating" && fraction === 1 && stop.abort();
      const options = { gauge: "none", backend: "tfjs-wasm", trajectories: 34000, checkpoint, signal: stop.signal, onProgress };
      await run(options).catch((error) => console.log(error.name));
    }`;
  writeFileSync(path("script.js"), script);
  rmSync(join(root, "named.json"), { force: true });
  expect(node([path("script.js")]).stdout).toBe("Interrupted\nInterrupted\n");
}

test("a checkpoint serves only the equations that made it, edited or not", () => {
  const [RESUME, FRESH] = [
    "--gauge none --backend tfjs-wasm --trajectories 34000 --resume",
    "no checkpoint of this work",
  ];
  const written = read("equations.ts");
  interrupt();
  edit("equations.ts", twiceTheLoss);
  expectRefusal(`run ${RESUME} --checkpoint named.json`, /belongs to another/);
  const unbroken = simulate(RESUME);
  expect(unbroken.stderr).toContain(FRESH);

  interrupt();
  edit("equations.ts", () => written);
  expectRefusal(`run ${RESUME} --checkpoint named.json`, /belongs to another/);
  const plain = simulate(RESUME);
  expect(plain.stderr).not.toContain(FRESH);
  expect(occupation(plain)).toBeGreaterThan(1.2 * occupation(unbroken));
  edit("equations.ts", twiceTheLoss);
  const resumed = simulate(RESUME);
  expect(resumed.stderr).not.toContain(FRESH);
  expect(resumed.observables).toEqual(unbroken.observables);
});

test("each point of a sweep follows the edit", () => {
  edit("equations.ts", twiceTheLoss);
  const [edited] = simulate("--gauge none --sweep gamma=0.5,1").points;
  edit("equations.ts", () => read("../written/equations.ts"));
  const restored = simulate();
  expect([restored.model.edited, read("equations.js")]).toEqual([undefined, read("../written/equations.js")]);
  expect(occupation(edited)).toBeCloseTo(occupation(restored), 4);
});

test("what cannot follow an edit refuses it", () => {
  edit("equations.ts", twiceTheLoss);
  expectRefusal("run --backend native", /equations.ts was edited, and the native back end/);
  expectRefusal("train --backend wasm --out gauge.json", /the wasm back end/);
  expectRefusal("run --compare-exact", /exact solver.*cannot follow the edit/);
  expectRefusal("run --set U=1+0*im", /real U/);
  const line =
    read("equations.ts")
      .split("\n")
      .findIndex((text) => text.includes("alpha.square()")) + 1;
  edit("equations.ts", (text) => text.replace("alpha.square()", "alpha.div(beta)"));
  expectRefusal("run", new RegExp(`equations.ts:${line}: driftAlpha cannot be run`));
  edit("equations.ts", (text) => text.replace("alpha.div(beta)", "alpha beta"));
  expectRefusal("run", new RegExp(`equations.ts:${line}: this is not valid TypeScript`));
});

test("the model may gain a parameter for the edit, but not dynamics that the edit would hide", () => {
  edit("model.lind", (text) => `${text}\nparam extra = 2`);
  edit("equations.ts", (text) =>
    twiceTheLoss(text)
      .replaceAll(" }: Parameters", ", extra }: Parameters")
      .replace(/2 \* gamma(?!.*2 \* gamma)/g, "extra * gamma"),
  );
  const doubled = occupation(simulate());
  edit("model.lind", (text) => `${text}\ndissipator gamma * D(a)`);
  expectRefusal("run", /model.lind has other dynamics.*equations.ts was edited too/);
  edit("equations.ts", () => read("../written/equations.ts"));
  const changed = simulate();
  expect(changed.stderr).toContain("equations.ts is out of date");
  expect(occupation(changed)).toBeCloseTo(doubled, 4);
});

test("the tfjs back ends run the folder's kernels, and edited kernels serve only their own programs", () => {
  edit("kernels.ts", (text) => text.replace(/function (stepKernel\w*)\(.*\{/g, '$& console.error("<$1>");'));
  const [plain, gauged, training] = [...read("kernels.ts").matchAll(/: \[\w+, (stepKernel\w*)/g)].map(
    ([, name]) => `<${name}>`,
  );
  const { stderr, model } = simulate();
  expect([stderr.includes(plain), model.edited.files]).toEqual([true, ["kernels.ts"]]);
  const trained = simulate("--gauge neural").stderr;
  expect([trained.includes(training), trained.includes(gauged)]).toEqual([true, true]);
  expectRefusal("run --gauge analytic", /kernels.ts was edited, but this run needs other kernels/);
});

test("the library exports the edited equations and runs them", () => {
  edit("equations.ts", twiceTheLoss);
  writeFileSync(
    path("script.js"),
    `import { complex, driftAlpha, resolve, run } from "./index.js";
    const drift = driftAlpha({ alpha: complex(1), beta: complex(0) }, resolve().parameters);
    console.log(drift.re.dataSync()[0], (await run({ gauge: "none" })).model.edited.files[0]);`,
  );
  const { stdout, stderr } = node([path("script.js")]);
  expect([stdout, stderr.includes("Running the edited")], stderr).toEqual(["-1 equations.ts\n", true]);
});

test("JavaScript that lindc did not build is never replaced", async () => {
  const editedFile = async () => (await refreshSources(path(""))).edited.equations?.name;
  const byCompiler = () =>
    edit("equations.js", () => ts.transpile(read("equations.ts"), { target: "es2022", module: "es2022" }));
  edit("equations.ts", (text) => text.replaceAll("\n", "\r\n"));
  byCompiler();
  expect(await editedFile()).toBeUndefined();
  edit("equations.js", twiceTheLoss);
  expect(await editedFile()).toBe("equations.js");
  utimesSync(path("equations.js"), 0, 0);
  await expect(editedFile()).rejects.toThrow(/equations.js does not match equations.ts.*Delete it/);

  edit("equations.ts", inTheDrift);
  const byHand = read("equations.js");
  await expect(editedFile()).rejects.toThrow(/does not match/);
  expect(read("equations.js")).toBe(byHand);
  byCompiler();
  expect(await editedFile()).toBe("equations.ts");
  rmSync(path("equations.js"));
  expect(await refreshSources(path(""))).toMatchObject({ rebuilt: ["equations"] });
});

test("a changed main.ts is built before it runs", () => {
  edit("main.ts", (text) => `console.error("mine");\n${text}`);
  expectRefusal("run", /main.js was older than main.ts.*Run this again/);
  expect(simulate().stderr).toContain("mine");
});
