/** How many threads keep busy the processors that this process may use. */
import { readFileSync } from "node:fs";
import { availableParallelism } from "node:os";
import { join } from "node:path";

type Environment = Readonly<Record<string, string | undefined>>;

function textOf(path: string): string {
  try {
    return readFileSync(path, "utf8");
  } catch {
    return "";
  }
}

const limitOf = (value: number): number => (value > 0 ? value : Infinity);

/** Quota over period. Version 2 has both in one file, and "max" for no limit; version 1 has two files, and −1. */
function quotaOfGroup(folder: string): number {
  const both = textOf(join(folder, "cpu.max")).split(" ");
  const [quota, period] =
    both.length === 2 ? both : ["cpu.cfs_quota_us", "cpu.cfs_period_us"].map((name) => textOf(join(folder, name)));
  return limitOf(Number(quota) / Number(period));
}

/**
 * The CPUs' worth of time that the process's cgroup and those above it allow. In a container, the group may be
 * mounted as the top one, under a path that does not exist there.
 */
export function cgroupQuota(root = "/"): number {
  const folders = textOf(join(root, "proc/self/cgroup"))
    .split("\n")
    .flatMap((line) => {
      const [, controllers, path] = line.match(/^\d+:([^:]*):(.*)/) ?? [];
      if (path === undefined || !(controllers === "" || controllers.split(",").includes("cpu"))) return [];
      const names = path.split("/");
      return names.map((_, depth) => join(root, "sys/fs/cgroup", controllers, ...names.slice(0, depth + 1)));
    });
  return Math.ceil(Math.min(...folders.map(quotaOfGroup)));
}

/** The tasks that srun started on this node. It lists them for all nodes: "2(x3),1" means 2, 2, 2, 1. */
function stepTasksOnNode({ SLURM_STEP_TASKS_PER_NODE = "", SLURM_NODEID }: Environment): number | undefined {
  const lists = [...SLURM_STEP_TASKS_PER_NODE.matchAll(/(\d+)(?:\(x(\d+)\))?/g)];
  return lists.flatMap(([, tasks, nodes = 1]) => Array(Number(nodes)).fill(Number(tasks)))[Number(SLURM_NODEID)];
}

/** This task's share of a Slurm job's CPUs. Only some sites bind tasks to their CPUs. */
export function slurmShare(environment: Environment): number {
  const { SLURM_CPUS_PER_TASK, SLURM_CPUS_ON_NODE, OMPI_COMM_WORLD_LOCAL_SIZE, MPI_LOCALNRANKS } = environment;
  const tasks = Number(OMPI_COMM_WORLD_LOCAL_SIZE ?? MPI_LOCALNRANKS ?? stepTasksOnNode(environment)) || 1;
  const share = Math.max(1, Math.floor(limitOf(Number(SLURM_CPUS_ON_NODE)) / tasks));
  return Math.min(share, limitOf(Math.floor(Number(SLURM_CPUS_PER_TASK))));
}

let quota: number | undefined;

/** The default for all parallel work. Node 20's own count follows the affinity mask, and nothing else. */
export function availableThreads(): number {
  quota ??= cgroupQuota();
  return Math.min(availableParallelism(), quota, slurmShare(process.env));
}
