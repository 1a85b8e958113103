/** Engines that run less than they are asked for, where a block for each island would be wasted. */

import type { Program } from "../../core/kernel.ts";
import { memo } from "../../core/memo.ts";
import { nodesOf } from "../../core/nodes.ts";
import type { Engine, Instruction, Job, Records } from "../backends/engine.ts";
import type { Inputs } from "../inputs/inputs.ts";
import type { Integrator } from "./integrator.ts";

export type Simulator = Pick<Engine, "backend" | "threads" | "islandsToFill" | "simulate">;

/** Whether no noise is drawn but in the step, and that has no strength. */
export function areTrajectoriesIdentical(inputs: Inputs, until: number): boolean {
  const { nodes, kernels } = inputs.lowered.program;
  const maps = kernels
    .flatMap(({ name, statements }) => (name === "step" ? [] : statements))
    .filter((each) => each.kind === "map");
  return (
    inputs
      .timeDependence(until)
      .terms.every(({ kind, strength, varies }) => kind !== "noise" || (strength === 0 && !varies)) &&
    !maps.some((map) => nodesOf(nodes, map).some((id) => nodes[id].kind === "normal" || nodes[id].kind === "uniform"))
  );
}

/** Runs one trajectory, once, and counts it for every filled slot. All its jobs have the same instructions. */
function withOneTrajectory(engine: Engine, { blockSize }: Program): Simulator {
  let once: Promise<Records> | undefined;
  const simulate = async (job: Job): Promise<Records> => {
    once ??= engine.simulate({ ...job, slots: blockSize, islands: [{ number: 0, filled: 1 }] });
    const {
      sums: [sums],
      samples: [samples],
    } = await once;
    const copies = (filled: number): Float32Array => {
      const all = new Float32Array((samples.length / blockSize) * job.slots);
      for (let line = 0; line < samples.length / blockSize; line++)
        all.fill(samples[line * blockSize], line * job.slots, line * job.slots + filled);
      return all;
    };
    return {
      sums: job.islands.map(({ filled }) => sums.map((value) => filled * value)),
      samples: job.islands.map(({ filled }) => copies(filled)),
    };
  };
  return { backend: engine.backend, threads: 1, simulate };
}

/**
 * Takes islands of `slots`, a divisor of the block size, and runs neighbours in one block. Every sum becomes a sample,
 * which is added up here. It does no resampling.
 */
function withSharedBlocks(engine: Engine, { blockSize, buffers }: Program, slots: number): Simulator {
  const share = blockSize / slots;
  const sampling = new WeakMap<readonly Instruction[], Instruction[]>();
  const inBlocks = (job: Omit<Job, "islands">): Omit<Job, "islands"> => ({
    ...job,
    slots: blockSize,
    instructions: memo(sampling, job.instructions, () =>
      job.instructions.map((each) => (each.kind === "sum" ? { ...each, kind: "sample" } : each)),
    ),
  });
  const simulate = async (job: Job): Promise<Records> => {
    const blocks = [...new Set(job.islands.map(({ number }) => Math.floor(number / share)))];
    const { samples } = await engine.simulate({
      ...inBlocks(job),
      islands: blocks.map((number) => ({ number, filled: blockSize })),
    });
    const lines = { sum: [] as number[], sample: [] as number[] };
    for (const each of job.instructions) {
      if (each.kind !== "sum" && each.kind !== "sample") continue;
      const { domain, channels } = buffers[each.buffer];
      for (let k = 0; k < job.binding.domainSizes[domain] * channels; k++)
        lines[each.kind].push((lines.sum.length + lines.sample.length) * blockSize);
    }
    const records = job.islands.map(({ number, filled }) => {
      const own = samples[blocks.indexOf(Math.floor(number / share))].subarray((number % share) * slots);
      const [sums, kept] = [new Float64Array(lines.sum.length), new Float32Array(lines.sample.length * slots)];
      for (let line = 0; line < sums.length; line++)
        for (let slot = 0; slot < filled; slot++) sums[line] += own[lines.sum[line] + slot];
      for (const [line, start] of lines.sample.entries()) kept.set(own.subarray(start, start + filled), line * slots);
      return { sums, kept };
    });
    return { sums: records.map(({ sums }) => sums), samples: records.map(({ kept }) => kept) };
  };
  return {
    backend: engine.backend,
    threads: share * engine.threads,
    islandsToFill: (job) => share * (engine.islandsToFill?.(inBlocks(job)) ?? engine.threads),
    simulate,
  };
}

/** For the jobs of one schedule. */
export function simulatorFor({ executable: { engine, inputs }, settings }: Integrator, slots: number): Simulator {
  const { program } = inputs.lowered;
  if (settings.identical) return withOneTrajectory(engine, program);
  return slots < program.blockSize ? withSharedBlocks(engine, program, slots) : engine;
}
