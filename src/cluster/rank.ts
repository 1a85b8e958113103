import { UsageError } from "../core/errors.ts";
import type { ShardSpec } from "../runtime/storage/shard.ts";

type Environment = Readonly<Record<string, string | undefined>>;

/** A launcher's variables for the rank, from 0, and the number of ranks. mpirun inside a Slurm job has the last word. */
const LAUNCHERS = [
  ["OMPI_COMM_WORLD_RANK", "OMPI_COMM_WORLD_SIZE"],
  ["PMI_RANK", "PMI_SIZE"],
  ["MV2_COMM_WORLD_RANK", "MV2_COMM_WORLD_SIZE"],
  ["SLURM_PROCID", "SLURM_STEP_NUM_TASKS"],
];

function checked(rank: number, count: number, origin: string): ShardSpec {
  if (Number.isInteger(rank) && Number.isInteger(count) && rank >= 0 && rank < count) return { index: rank + 1, count };
  throw new UsageError(`--shard auto cannot tell this task's place from ${origin}. Give it as --shard K/N.`);
}

function arrayTask(environment: Environment): ShardSpec | null {
  const variable = (name: string): number => Number(environment[`SLURM_ARRAY_TASK_${name}`]);
  if (environment.SLURM_ARRAY_TASK_ID === undefined) return null;
  const [first, step] = [variable("MIN"), variable("STEP") || 1];
  const span = (variable("MAX") - first) / step + 1;
  const count = variable("COUNT") || span;
  // An array with gaps, such as 2,5,7, does not say how many shards the whole run has.
  const rank = count === span || Number.isNaN(span) ? (variable("ID") - first) / step : Number.NaN;
  return checked(rank, count, "the SLURM_ARRAY_TASK variables");
}

function launchedTask(environment: Environment, inArray: boolean): ShardSpec | null {
  // A batch script has SLURM_NTASKS too, though it runs only once.
  const launchers = inArray ? LAUNCHERS : [...LAUNCHERS, ["SLURM_PROCID", "SLURM_NTASKS"]];
  const names = launchers.find((pair) => pair.every((name) => environment[name] !== undefined));
  return names ? checked(Number(environment[names[0]]), Number(environment[names[1]]), names.join(" and ")) : null;
}

/** This process's shard, from a Slurm job array, srun or mpirun. Ranks inside an array's tasks divide them further. */
export function shardFromEnvironment(environment: Environment): ShardSpec {
  const outer = arrayTask(environment);
  const inner = launchedTask(environment, outer !== null);
  if (outer && inner) return { index: (outer.index - 1) * inner.count + inner.index, count: outer.count * inner.count };
  const shard = outer ?? inner;
  if (!shard)
    throw new UsageError("--shard auto works only under a Slurm job array, srun or mpirun. Give --shard K/N.");
  return shard;
}
