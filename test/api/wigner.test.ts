/** Truncated Wigner through the commands that share its results. */
import { execFileSync } from "node:child_process";
import { appendFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { compile } from "../../src/api/compile.ts";
import { merge } from "../../src/api/merge.ts";
import { run, runShard } from "../../src/api/run.ts";
import { submit } from "../../src/api/submit.ts";
import { sweep } from "../../src/api/sweep.ts";
import { train } from "../../src/api/train.ts";
import { describeDocument } from "../../src/cli/text/document.ts";
import { toArrays } from "../../src/output/arrays.ts";
import { toCsv } from "../../src/output/csv.ts";
import { resultPanels } from "../../src/report/panels.ts";
import { scratch, sourceOf } from "../support/simulation.ts";

const TEXT = `param F = 3
mode a
hamiltonian 0.05 * a'^2 * a^2 + F * (a + a')
dissipator D(a)
observe n = <a' * a>
simulate until = 1, every = 0.5, trajectories = 2048, gauge = neural
`;
const MODEL = sourceOf(TEXT);
const OPTIONS = { method: "wigner", backend: "wasm", exactCheck: false };

test("the truncation error is in the text, the files and the figures", async () => {
  const result = await run(MODEL, OPTIONS);
  const { truncErrRe } = result.observables.n;
  expect(truncErrRe[2]).toBeGreaterThan(0);
  expect(describeDocument(result, null)).toContain(`± ${Number(truncErrRe[2].toPrecision(2))}`);
  const [header, , , last] = toCsv(result).split("\n");
  expect(Number(last.split(",")[header.split(",").indexOf("n.truncErrRe")])).toBe(truncErrRe[2]);
  expect([...toArrays(result).find(({ path }) => path.at(-1) === "truncErrRe").data]).toEqual(truncErrRe);
  const { high, highest } = resultPanels([{ label: "run", document: result }])[0].data.values[2];
  expect(highest).toBeGreaterThan(high);
});

test("a sweep of steady averages has it too", async () => {
  const { observables, points } = await sweep(MODEL, [{ name: "F", values: [2, 3] }], { ...OPTIONS, steady: 0.5 });
  const means = points.map(({ observables: { n } }) => (n.truncErrRe[1] + n.truncErrRe[2]) / 2);
  expect(observables.n.truncErrRe).toEqual(means.map((mean) => expect.closeTo(mean, 12)));
});

test("shards merge to the bits of one run, and not with those of positive-P", async () => {
  const shardOf = async (index, options) => ({
    name: `${index}`,
    shard: JSON.parse(JSON.stringify(await runShard(MODEL, options, { index, count: 2 }))),
  });
  const shards = [await shardOf(1, OPTIONS), await shardOf(2, OPTIONS)];
  expect(merge(shards)).toEqual(await run(MODEL, OPTIONS));
  const other = await shardOf(2, { ...OPTIONS, method: "positive-p", gauge: "none" });
  expect(() => merge([shards[0], other])).toThrow(/differ in the method/);
});

test("a submission passes the method on", async () => {
  const { dir } = await submit(MODEL, { ...OPTIONS, shards: 2, out: join(scratch(), "out.json"), dryRun: true });
  expect(readFileSync(join(dir, "shard.sh"), "utf8")).toMatch(/--method=wigner.*--gauge=none/);
});

test.each([
  [/Leave out --gauge neural/, () => run(MODEL, { ...OPTIONS, gauge: "neural" })],
  [/Leave out --hidden/, () => run(MODEL, { ...OPTIONS, train: { hidden: 8 } })],
  [/no gauge to train/, () => train(MODEL, OPTIONS)],
  [/Fock state/, () => run(sourceOf(`${TEXT}initial a = fock(2)`), OPTIONS)],
  [/two different earlier times/, () => run(sourceOf(`${TEXT}observe G = <at(0.2, a') * a * at(0.5, a)>`), OPTIONS)],
  [/negative rate/, () => run(sourceOf(`${TEXT}dissipator -0.5 * D(a)`), OPTIONS)],
  [/method must be positive-p or wigner/, () => run(MODEL, { method: "husimi" })],
])("it refuses with %s", (message, attempt) => expect(attempt()).rejects.toThrow(message));

test("a compiled folder runs a model that has no positive-P equations, and refuses an edit", async () => {
  const source = sourceOf(`${TEXT}dissipator 0.0001 * D(a^3)\n`);
  const { directory } = await compile(source, { method: "wigner", out: join(scratch(), "simulator") });
  const equations = join(directory, "equations.ts");
  expect(readFileSync(equations, "utf8")).toMatch(
    /export function driftAlpha[\s\S]*What is dropped[\s\S]*T\(α, α, β\)/,
  );
  const words = [join(directory, "main.js"), "run", "--json", "--backend", "wasm", "--no-exact-check"];
  const launch = () => execFileSync(process.execPath, words, { encoding: "utf8", stdio: "pipe" });
  expect(JSON.parse(launch()).observables).toEqual((await run(source, OPTIONS)).observables);
  appendFileSync(equations, "export const more = 1;\n");
  expect(launch).toThrow(/make the change in model.lind/);
});
