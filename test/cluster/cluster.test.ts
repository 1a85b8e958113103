import { existsSync, readdirSync, readFileSync, statSync } from "node:fs";
import { expect, test } from "vitest";
import { shardFromEnvironment } from "../../src/cluster/rank.ts";
import { CAVITY, LINDC, until, workspace } from "../support/command.ts";
import { needs, onPath } from "../support/needs.ts";
import { DAEMONS, nameIsLoopback, startSlurm } from "../support/slurm.ts";

const ODD_NAME = "it's $(touch oops).lind";
const { json, lindc, spawn, path, read, outputOf, shell } = workspace({ "cavity.lind": CAVITY, [ODD_NAME]: CAVITY });
const numbersOf = ({ observables, trust }) => ({ observables, trust });

const array = (ID, MIN, MAX, COUNT) =>
  Object.fromEntries(
    Object.entries({ ID, MIN, MAX, COUNT }).map(([name, value]) => [`SLURM_ARRAY_TASK_${name}`, `${value}`]),
  );
const mpi = { OMPI_COMM_WORLD_RANK: "1", OMPI_COMM_WORLD_SIZE: "2" };

test.for([
  [array(0, 0, 3, 4), 1, 4],
  [{ ...array(4, 1, 4, 4), SLURM_PROCID: "0", SLURM_NTASKS: "1" }, 4, 4],
  [{ SLURM_PROCID: "2", SLURM_NTASKS: "8" }, 3, 8],
  [{ ...mpi, SLURM_PROCID: "0", SLURM_NTASKS: "8" }, 2, 2],
  [{ ...mpi, ...array(2, 1, 3, 3) }, 4, 6],
])("the shard of %j is %i/%i", ([environment, index, count]) => {
  expect(shardFromEnvironment(environment)).toEqual({ index, count });
});

test("the shard is not guessed outside a launcher, or in an array with gaps", () => {
  for (const environment of [{}, array(5, 2, 7, 3)])
    expect(() => shardFromEnvironment(environment)).toThrow("--shard K/N");
});

test("--strict on a shard says where it belongs, and the shard is still written", () => {
  const { status, stderr } = lindc("run cavity.lind --shard 1/2 --strict --quiet --out strict.json");
  expect([status, stderr, existsSync(path("strict.json"))]).toEqual([
    0,
    expect.stringMatching(/--strict.*merge/),
    true,
  ]);
});

test("under mpirun, a killed rank's shard is named, and run again gives the bits of one run", (context) => {
  needs(context, onPath("mpirun"), "openmpi-bin");
  const options = "--allow-run-as-root --oversubscribe --mca oob_tcp_if_include lo --mca btl self,vader -np 3";
  // The second rank is killed as it starts; the shell around it keeps mpirun from ending the others.
  const rank = '"$@" & if [ "$OMPI_COMM_WORLD_RANK" = 1 ]; then kill -KILL $!; fi; wait';
  const command = [process.execPath, LINDC, ..."run cavity.lind --shard auto --threads 1 --out part.json".split(" ")];
  outputOf(spawn("mpirun", [...options.split(" "), "sh", "-c", rank, "sh", ...command]));
  expect(shell("lindc merge part.*.json")).toMatchObject({ status: 1, stderr: "Shard 2/3 is missing.\n" });
  outputOf(lindc("run cavity.lind --shard 2/3 --out part.2-of-3.json"));
  expect(numbersOf(JSON.parse(outputOf(shell("lindc merge part.*.json --json"))))).toEqual(
    numbersOf(json("run cavity.lind")),
  );
});

test("the scripts keep names as text, and share one trained gauge", () => {
  const flags = ["--gauge", "neural", "--iterations", "2", "--set", "U=(1 + 1) * 0.1"];
  const submit = (...more) =>
    lindc(["submit", ODD_NAME, "--shards", "2", "--out", "a b.json", "--dry-run", ...flags, ...more]);
  outputOf(submit());
  outputOf(shell("cd 'a b.shards'; for k in 1 2; do SLURM_ARRAY_TASK_ID=$k sh shard.sh; done; sh merge.sh"));
  expect(readdirSync(path("a b.shards"))).not.toContain("oops");
  const [merged, whole] = [read("a b.json"), outputOf(lindc(["run", ODD_NAME, ...flags, "--json"]))].map((text) =>
    JSON.parse(text),
  );
  expect([merged.run.gauge, numbersOf(merged)]).toEqual(["neural", numbersOf(whole)]);
  expect(submit("--seed", "2").stderr).toContain("other settings");
  const stored = JSON.parse(readFileSync("test/formats/submission-1.json", "utf8"));
  expect(JSON.parse(read("a b.shards/submission.json"))).toEqual({ ...stored, job: expect.any(String) });
});

test("under Slurm, a killed task alone runs again, training can be a job, and the array's limit is named", async (context) => {
  needs(context, DAEMONS.every(existsSync) && onPath("sbatch"), "slurmctld, slurmd, slurm-client and munge");
  context.skip(
    !(await nameIsLoopback()),
    "Slurm would listen beyond loopback, as this machine's name has another address",
  );
  const env = await startSlurm(path("slurm"), context.onTestFinished);
  const queue = (...words) => outputOf(spawn("squeue", ["--noheader", ...words], env));
  await until(() => spawn("sinfo", ["--noheader", "--format=%T"], env).stdout.includes("idle"), 60);
  const flags = "cavity.lind --trajectories 2e6 --dt 0.005";
  const submit = `submit ${flags} --shards 3 --out result.json`;

  const { arrayJob } = json(submit, env);
  expect(lindc(submit, env).stderr).toContain("Slurm still has jobs");
  await until(() => existsSync(path("result.shards/shard-2.log")));
  outputOf(spawn("scancel", ["--signal=KILL", "--full", `${arrayJob}_2`], env));
  await until(() => queue() === "");
  expect(read("result.shards/merge.log")).toContain("Shard 2/3 is missing.");

  const written = statSync(path("result.shards/shard-1.json")).mtimeMs;
  expect(json(submit, env).missing).toEqual([2]);
  await until(() => queue() === "");
  expect(statSync(path("result.shards/shard-1.json")).mtimeMs).toBe(written);
  expect(numbersOf(JSON.parse(read("result.json")))).toEqual(numbersOf(json(`run ${flags}`)));

  expect(lindc(`submit ${flags} --shards 100 --out many.json`, env).stderr).toContain("at most 99 tasks");

  const neural = "cavity.lind --gauge neural --iterations 2";
  const { trainJob } = json(`submit ${neural} --shards 2 --out trained.json --train-job --sbatch=--exclusive`, env);
  expect(trainJob).toMatch(/^\d+$/);
  await until(() => queue() === "");
  const merged = JSON.parse(read("trained.json"));
  expect([merged.run.gauge, numbersOf(merged)]).toEqual(["neural", numbersOf(json(`run ${neural}`))]);
});
