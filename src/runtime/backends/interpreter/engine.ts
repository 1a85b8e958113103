import type { Program } from "../../../core/kernel.ts";
import type { Engine, Job, Records } from "../engine.ts";
import { completeBinding } from "../transpose.ts";
import { IslandInterpreter } from "./island.ts";

function simulate(program: Program, job: Job): Records {
  const records = job.islands.map((island) => {
    const { sums, samples } = new IslandInterpreter(program, job, island);
    return { sums: Float64Array.from(sums), samples: Float32Array.from(samples.flatMap((sample) => [...sample])) };
  });
  return { sums: records.map(({ sums }) => sums), samples: records.map(({ samples }) => samples) };
}

/** Each island is run again with a tape, so that only one tape is held at a time. */
function pullBack(program: Program, job: Job, seed: Float64Array): Float64Array {
  const total = new Float64Array(program.weightCount);
  for (const island of job.islands) {
    for (const [n, value] of new IslandInterpreter(program, job, island, seed).pullBack().entries()) total[n] += value;
  }
  return total;
}

/** The meaning of the IR, in float64 and with no regard for speed. Every other back end is tested against it. */
export function openInterpreter(program: Program): Engine {
  const complete = (job: Job): Job => ({ ...job, binding: completeBinding(program, job.binding) });
  return {
    backend: "interpreter",
    threads: 1,
    simulate: async (job) => simulate(program, complete(job)),
    differentiate: async (job) => {
      const whole = { ...complete(job), weights: job.weights.slice() };
      return { ...simulate(program, whole), pullBack: async (seed) => pullBack(program, whole, seed) };
    },
    close: () => {},
  };
}
