import { mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { expect, test, vi } from "vitest";
import { availableThreads, cgroupQuota, slurmShare } from "../../../src/runtime/backends/threads.ts";

vi.mock("node:os", async (original) => ({ ...(await original()), availableParallelism: () => 64 }));

const version1 = (folder, quota) => ({
  [`${folder}/cpu.cfs_quota_us`]: `${quota}\n`,
  [`${folder}/cpu.cfs_period_us`]: "100000\n",
});

test.for([
  ["a container", "0::/", { "cpu.max": "200000 100000\n" }, 2],
  ["a part of a CPU", "0::/", { "cpu.max": "25000 50000\n" }, 1],
  ["no limit", "0::/a", { "a/cpu.max": "max 100000\n" }, Infinity],
  ["a stricter parent", "0::/a/b", { "a/cpu.max": "250000 100000\n", "a/b/cpu.max": "800000 100000\n" }, 3],
  ["another group's limit", "0::/a", { "b/cpu.max": "100000 100000\n" }, Infinity],
  ["version 1", "5:cpuset:/x\n4:cpu,cpuacct:/job", version1("cpu,cpuacct/job", 400000), 4],
  ["version 1, mounted as the top", "4:cpu,cpuacct:/docker/1f", version1("cpu,cpuacct", 300000), 3],
  ["version 1 with no limit", "4:cpu:/", version1("cpu", -1), Infinity],
  ["a system without cgroups", null, {}, Infinity],
])("the quota of %s", ([, groups, files, expected], { onTestFinished }) => {
  const root = mkdtempSync(join(tmpdir(), "lindc-cgroup-"));
  onTestFinished(() => rmSync(root, { recursive: true }));
  const write = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), text);
  };
  if (groups) write("proc/self/cgroup", `${groups}\n`);
  for (const [path, text] of Object.entries(files)) write(`sys/fs/cgroup/${path}`, text);
  expect(cgroupQuota(root)).toBe(expected);
});

test.for([
  [{}, Infinity],
  [{ SLURM_CPUS_PER_TASK: "4", SLURM_CPUS_ON_NODE: "16" }, 4],
  [{ SLURM_CPUS_ON_NODE: "16" }, 16],
  [{ SLURM_CPUS_ON_NODE: "12", SLURM_STEP_TASKS_PER_NODE: "4(x2),3", SLURM_NODEID: "1" }, 3],
  [{ SLURM_CPUS_ON_NODE: "12", SLURM_STEP_TASKS_PER_NODE: "4(x2),3", SLURM_NODEID: "2" }, 4],
  [{ SLURM_CPUS_ON_NODE: "4", OMPI_COMM_WORLD_LOCAL_SIZE: "8" }, 1],
  [{ SLURM_CPUS_PER_TASK: "", SLURM_CPUS_ON_NODE: "many" }, Infinity],
])("the share of %j is %d", ([environment, expected]) => {
  expect(slurmShare(environment)).toBe(expected);
});

test("a large node does not outweigh the allocation", ({ onTestFinished }) => {
  onTestFinished(() => vi.unstubAllEnvs());
  vi.stubEnv("SLURM_CPUS_PER_TASK", "1");
  expect(availableThreads()).toBe(1);
});

test("nothing else counts the machine's cores", () => {
  const counts = (file) => /availableParallelism|cpus\(\)\.length/.test(readFileSync(join("src", file), "utf8"));
  const sources = readdirSync("src", { recursive: true }).filter((file) => file.endsWith(".ts"));
  expect(sources.filter(counts)).toEqual([join("runtime", "backends", "threads.ts")]);
});
