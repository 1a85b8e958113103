/** What each GPU path asks of the device. These are counts, so a software adapter will do. */

import { readFileSync } from "node:fs";
import { withCompiled } from "../src/api/pipeline.ts";
import { openTfjs } from "../src/api/tfjs.ts";
import { prepareTrial } from "../src/api/trial.ts";
import { printWgsl } from "../src/codegen/wgsl/print.ts";
import type { ModelSource } from "../src/core/description.ts";
import type { Program } from "../src/core/kernel.ts";
import { planRun } from "../src/runtime/1-plan/plan.ts";
import { untrainedIntegrator } from "../src/runtime/2-gauge/integrators.ts";
import { Descent } from "../src/runtime/2-gauge/training/descent.ts";
import { networkOf, plansFor } from "../src/runtime/2-gauge/training/presets.ts";
import { populationOf } from "../src/runtime/4-sampling/population.ts";
import { Sampler } from "../src/runtime/4-sampling/sampler.ts";
import { openWebGpu } from "../src/runtime/backends/webgpu/engine.ts";
import { shapeOf } from "../src/runtime/backends/webgpu/layout.ts";
import { packageRoot } from "../src/runtime/storage/package.ts";
import { atLeast, figure, type Line } from "./measure.ts";

const COMPACT = { kind: "compact", hidden: 16, layers: 2, refresh: 1 } as const;

const sourceOf = (path: string): ModelSource => ({
  name: path,
  text: readFileSync(`${packageRoot()}/${path}`, "utf8"),
});
/** Without the cuts for the watchdog, one for each 0.2 s, which would count the adapter's speed. */
const openFused = (program: Program) =>
  openWebGpu(program, printWgsl(program), { pace: { budget: Number.POSITIVE_INFINITY, observe() {} } });

const countAtMost = (most: number, count: number, work: string, details: string): Line => ({
  work,
  measured: `**${count && figure(count)}** (${details})`,
  target: `≤ ${most}`,
  met: count <= most,
});

const kerrTrial = (steps: number) =>
  prepareTrial(sourceOf("models/kerr.lind"), {
    gauge: COMPACT,
    times: [0, 0.0125 * steps, 0.025 * steps],
    dt: 0.025,
    stride: 5,
    resampleEvery: 0.25,
  });

/** One island of 256 trajectories. */
async function trafficOf(backend: "webgpu" | "tfjs-webgpu" | "tfjs-wasm", steps: number) {
  const { program, job } = kerrTrial(steps);
  const engine = await (backend === "webgpu" ? openFused(program) : openTfjs(program, backend));
  await engine.simulate(job(1, 256)).finally(() => engine.close());
  return { uploads: 0, ...engine.traffic };
}

async function simulation(): Promise<Line[]> {
  const steps = 20;
  const [fused, tfjs] = [await trafficOf("webgpu", steps), await trafficOf("tfjs-webgpu", steps)];
  // tfjs-wasm is given the same operations as tfjs-gpu.
  const [short, long] = [await trafficOf("tfjs-wasm", steps), await trafficOf("tfjs-wasm", 2 * steps)];
  const perStep = (count: number): string => figure(count / steps);
  return [
    atLeast(
      50,
      tfjs.dispatches / fused.dispatches,
      "GPU dispatches a step, tfjs-webgpu over webgpu",
      `${perStep(tfjs.dispatches)} against ${perStep(fused.dispatches)}`,
    ),
    countAtMost(150, tfjs.dispatches / steps, "`tfjs-webgpu`, dispatches a step", "with probes and a resampling"),
    countAtMost(
      0,
      (long.uploads - short.uploads) / steps,
      "tfjs, uploads for each further step",
      `${short.uploads} in all for ${steps} steps, and ${long.uploads} for ${2 * steps}`,
    ),
    {
      work: "Bytes read back from the GPU a step, for an island",
      measured: `${perStep(tfjs.bytesReadBack)} on tfjs-webgpu, ${perStep(fused.bytesReadBack)} on webgpu`,
    },
  ];
}

/** One iteration of the model's own training, at its full horizon, with few trajectories. */
function training(path: string): Promise<Line> {
  return withCompiled(sourceOf(path), { backend: "wasm" }, async (compiled) => {
    const { problem } = await planRun(compiled, {});
    const settings = { ...compiled.description.train, iterations: 1, trajectories: 128 };
    const network = networkOf(settings, 1);
    const { inputs } = await compiled.executable(network, "training");
    const [plan] = plansFor({ settings, problem, network, patch: inputs, targetSize: 1 });
    const engine = await openFused(inputs.lowered.program);
    await new Descent({ inputs, engine }, plan, 1, null).iterate().finally(() => engine.close());
    const { dispatches, readBacks } = engine.traffic;
    const steps = plan.windows * plan.windowSteps;
    const resampling = plan.resample ? `a resampling every ${plan.windowSteps}` : "no resampling";
    return countAtMost(
      2,
      dispatches / steps,
      `\`webgpu\`, dispatches for a training step of ${path}`,
      `${dispatches} dispatches and ${readBacks} read-backs for ${steps} steps forwards and backwards, ${resampling}`,
    );
  });
}

/** Later jobs are never smaller than the first. Its shaders are not run, which would take a software adapter an hour. */
function longRun(path: string, least?: number): Promise<Line> {
  return withCompiled(sourceOf(path), { backend: "wasm" }, async (compiled) => {
    const { problem } = await planRun(compiled, { until: 10, dt: 0.002 });
    const planned = await untrainedIntegrator(problem, "none");
    const engine = await openFused(planned.executable.inputs.lowered.program);
    engine.gpu.dispatch = () => {};
    const integrator = { ...planned, executable: { ...planned.executable, engine } };
    const population = populationOf(integrator, 1e6);
    const jobs = new Sampler(integrator, population, 1).run(population.islands, (k) => k, AbortSignal.abort());
    await jobs.next().finally(() => engine.close());
    const { widest } = engine.traffic;
    const threads = widest * shapeOf(planned.executable.inputs.lowered.program).team;
    return {
      work: `\`webgpu\`, trajectories in a dispatch of 1e6 of ${path}`,
      measured: `**${widest}** (${threads} threads, in the first job of 5,000 steps)`,
      ...(least && { target: `≥ ${least}`, met: widest >= least }),
    };
  });
}

export async function gpuTraffic(): Promise<Line[]> {
  return [
    ...(await simulation()),
    await training("models/kerr.lind"),
    await training("models/kerr-driven.lind"),
    await longRun("models/kerr.lind", 65_536),
    // A large lattice reaches the bound on memory first.
    await longRun("models/bh.lind"),
  ];
}
