/** `submit` with scripts in place of Slurm's commands. */

import { cpSync, existsSync, mkdirSync, readdirSync, rmSync, writeFileSync } from "node:fs";
import { delimiter } from "node:path";
import { afterEach, beforeEach, expect, test, vi } from "vitest";
import { runDisorderShard } from "../../src/api/disorder-shard.ts";
import { merge } from "../../src/api/merge.ts";
import { study } from "../../src/api/study.ts";
import { submit } from "../../src/api/submit.ts";
import { readAnyShard } from "../../src/runtime/storage/disorder-shard.ts";
import { CAVITY, workspace } from "../support/command.ts";

const { path, read, shell, outputOf } = workspace({});
const source = { name: "cavity.lind", text: CAVITY, overrides: {} };
/** With `trainJob` nothing is computed. */
const submitted = (options) => submit(source, { shards: 4, out: path("r.json"), trainJob: true, ...options });
const mock = (name, script) => writeFileSync(path(`bin/${name}`), `#!/bin/sh\n${script}\n`, { mode: 0o755 });
const SBATCH = 'echo "$* $SBATCH_GRES" >> ../calls; wc -l < ../calls';
const calls = () => read("calls").trim().split("\n");

beforeEach(() => {
  for (const name of ["r.shards", "calls"]) rmSync(path(name), { recursive: true, force: true });
  mkdirSync(path("bin"), { recursive: true });
  vi.stubEnv("PATH", path("bin") + delimiter + process.env.PATH);
  mock("sbatch", SBATCH);
  mock("squeue", "");
  mock("scontrol", "echo 'MaxArraySize            = 1001'");
});
afterEach(() => vi.unstubAllEnvs());

test("the merge asks for no GPU and no whole node", async () => {
  vi.stubEnv("SBATCH_GRES", "gpu:9");
  const costly = "--gres=gpu:1 --gpus 2 -G1 -G 3 --gpus-per-node=1 --mem-per-gpu=1G --exclusive --exclus=user";
  await submitted({ sbatch: `--time 5 ${costly} --exclude=gpu7 -p gpu`.split(" "), mergeSbatch: ["-pcpu"] });
  const [array, merge] = calls();
  expect(array).toMatch(new RegExp(`${costly}.*shard.sh gpu:9`));
  expect(merge).toMatch(/^--parsable --time 5 --exclude=gpu7 -p gpu -pcpu --job-name=.*afterany:1 .*merge.sh$/);
});

test("the scripts of an average over disorder give the result of one run", async () => {
  const text = "param w = normal(0, 1)\nmode a\nhamiltonian w * a' * a + a + a'\ndissipator D(a)\nobserve n = <a' * a>";
  const [disordered, settings] = [
    { name: "w.lind", text },
    { until: 1, trajectories: 64, backend: "wasm", gauge: "none" },
  ];
  const options = { ...settings, exactCheck: false, realisations: 3, phaseSpace: "a" };
  const where = { out: path("r.json"), dryRun: true };
  await expect(submit(disordered, { ...options, ...where, shards: 4 })).rejects.toThrow(/at most 3 shards/);
  await submit(disordered, { ...options, ...where, shards: 2 });
  outputOf(shell("cd r.shards; for k in 1 2; do SLURM_ARRAY_TASK_ID=$k sh shard.sh; done; sh merge.sh"));
  const [merged, whole] = [JSON.parse(read("r.json")), await study(disordered, options)];
  for (const part of ["observables", "phaseSpace", "trust"]) expect(merged[part]).toEqual(whole[part]);
  expect((await submit(disordered, { ...options, ...where, shards: 2 })).missing).toEqual([]);

  const first = { name: "first", shard: readAnyShard(path("r.shards/shard-1.json")) };
  const other = await runDisorderShard(disordered, { ...options, seed: 2 }, { index: 2, count: 2 });
  expect(() => merge([first, { name: "other", shard: other }])).toThrow(/differ in the model or the options/);
  expect(() => merge([first])).toThrow("Shard 2/2 is missing.");
});

test.for(["COMPLETING", "CONFIGURING", "REQUEUED", "REQUEUE_HOLD"])("a job that is %s is active", async (state) => {
  mock("squeue", `case "$*" in *--states=all*) printf '5 COMPLETED\\n6 TIMEOUT\\n7 ${state}\\n'; esac`);
  await expect(submitted()).rejects.toThrow(/still has jobs for .*: 7\./);
});

test.for([
  ["MaxArraySize = 4", 4, /at most 3 tasks/],
  ["SchedulerParameters = bf_continue,max_array_tasks=2", 4, /at most 2 tasks/],
  ["MaxArraySize = 1001", 2000, /at most 1000 tasks.*--shards 256 or fewer/],
  ["nothing known", 300, /at most 256 shards/],
])("with %s, %i shards are refused and nothing is left", async ([setting, shards, message]) => {
  mock("scontrol", `echo '${setting}'`);
  await expect(submitted({ shards })).rejects.toThrow(message);
  expect(["r.shards", "calls"].map(path).filter(existsSync)).toEqual([]);
});

test.for([
  ["merge.sh", /QOSMinGRES\nThe array is running as job 2.*\n +cd .*r.shards.? && sh merge.sh/],
  ["shard.sh", /QOSMinGRES\nJob 1 is training/],
])("if sbatch refuses %s, the job before it is named", async ([script, message]) => {
  mock("sbatch", `case "$*" in *${script}) echo QOSMinGRES >&2; exit 1; esac; ${SBATCH}`);
  await expect(submitted({ gauge: "neural" })).rejects.toThrow(message);
});

test("the shards wait for a training job, which may find that no gauge is needed", async () => {
  const options = { gauge: "auto", train: { iterations: 2, hidden: 4 } };
  expect(await submitted(options)).toMatchObject({ trainJob: "1", arrayJob: "2", mergeJob: "3" });
  expect(calls()[1]).toContain("--dependency=afterok:1 --kill-on-invalid-dep=yes");
  outputOf(shell("cd r.shards; cp shard.sh queued.sh; sh train.sh; SLURM_ARRAY_TASK_ID=2 sh queued.sh"));
  expect(await submitted(options)).toMatchObject({ trainJob: null, missing: [1, 3, 4] });
});

test("the tasks find their kernels built", async () => {
  vi.stubEnv("LINDC_CACHE", path("cache"));
  await submitted({ trainJob: false, dryRun: true, backend: "native" });
  const built = readdirSync(path("cache/native"));
  outputOf(shell("cd r.shards; for k in 1 2; do SLURM_ARRAY_TASK_ID=$k sh shard.sh; done"));
  expect(readdirSync(path("cache/native"))).toEqual(built);
});

test("a released submission of a thousand shards goes on", async () => {
  mkdirSync(path("r.shards"));
  cpSync("test/formats/submission-1-thousand.json", path("r.shards/submission.json"));
  expect((await submitted({ shards: 1000, trainJob: false, train: {} })).missing).toHaveLength(1000);
  outputOf(shell("cd r.shards; SLURM_ARRAY_TASK_ID=900 sh shard.sh"));
  expect(JSON.parse(read("r.shards/shard-900.json")).bins).toEqual([]);
});
