/** The native engine alone, on one thread. */
import { Builder } from "../src/runtime/backends/native/build.ts";
import { KERR, lattice } from "./cases.ts";
import { atLeast, atMost, figure, type Line, leastSeconds } from "./measure.ts";
import { AS_TRAINED, COMPACT, NO_GAUGE, type Shape, type Workload, workload } from "./workloads.ts";

async function nanosecondsASiteStep(...shapes: readonly Shape[]): Promise<number[]> {
  const loads: Workload[] = [];
  for (const shape of shapes) loads.push(await workload(shape));
  const seconds = await leastSeconds(...loads.map(({ run }) => run));
  return seconds.map((taken, number) => (1e9 * taken) / loads[number].siteSteps);
}

const SYSTEMS = [
  { title: "one mode", model: KERR, slots: 2048, steps: 1000 },
  { title: "16 × 16", model: lattice(16), slots: 32, steps: 250 },
];

export async function siteSteps(): Promise<Line[]> {
  const lines: Line[] = [];
  for (const { title, ...system } of SYSTEMS) {
    const [plain, gauged] = await nanosecondsASiteStep({ ...system, gauge: NO_GAUGE }, { ...system, gauge: COMPACT });
    const rate = (gauge: string, nanoseconds: number, least: number): Line => ({
      work: `Kernel: site-steps a second, ${title}, ${gauge}`,
      measured: `**${figure(1e9 / nanoseconds)}**`,
      target: `≥ ${figure(least)}`,
      met: 1e9 / nanoseconds >= least,
    });
    const details = `${figure(gauged)} ns against ${figure(plain)} ns`;
    lines.push(rate("no gauge", plain, 1e8), rate("compact network", gauged, 3e7));
    lines.push(atMost(3, gauged / plain, `Kernel: a step with the network against one without, ${title}`, details));
  }
  return lines;
}

export async function wignerStep(): Promise<Line[]> {
  const lines: Line[] = [];
  for (const { title, ...system } of SYSTEMS) {
    const shape = { ...system, gauge: NO_GAUGE };
    const [positiveP, wigner] = await nanosecondsASiteStep(shape, { ...shape, method: "wigner" });
    const details = `${figure(wigner)} ns against ${figure(positiveP)} ns`;
    lines.push(
      atLeast(1.5, positiveP / wigner, `Kernel: a Wigner step against one of ungauged positive-P, ${title}`, details),
    );
  }
  return lines;
}

export async function trainingStep(): Promise<Line[]> {
  const shape = { model: KERR, gauge: COMPACT, slots: 1024, steps: 240 };
  const [simulating, ...trainings] = await nanosecondsASiteStep(
    shape,
    { ...shape, training: { window: shape.steps, residuals: false } },
    { ...shape, training: AS_TRAINED },
  );
  return ["a step and its adjoint", "the same with the loss's residuals and resampling"].map((work, number) => {
    const details = `${figure(trainings[number])} ns against ${figure(simulating)} ns`;
    return atMost(5, trainings[number] / simulating, `Kernel: ${work}, against a gauged step`, details);
  });
}

/** Twelve independent chains of multiply-adds, which is enough to fill the units and fits any register file. */
const PEAK_SOURCE = `#include "vector.h"
EXPORT double spin(int rounds, float x) {
  vec chains[12], total = splat(0);
  for (int n = 0; n < 12; n++) chains[n] = splat(x + n);
  for (int round = 0; round < rounds; round++) {
    for (int n = 0; n < 12; n++) chains[n] = chains[n] * x + x;
  }
  for (int n = 0; n < 12; n++) total += chains[n];
  return 12.0 * LANES * rounds + sum_of_lanes(total);
}`;

async function peakMultiplyAdds(): Promise<number> {
  const spin = (await new Builder().library(PEAK_SOURCE, ["-O3"])).func("double spin(int, float)");
  const work = async (): Promise<number> => spin(1e6, 0.5);
  return (await work()) / (await leastSeconds(work))[0];
}

function multiplyAddsOfStep({ inputs: { lowered, domainSizes } }: Workload): number {
  const { kernels, buffers } = lowered.program;
  const statements = kernels.find(({ name }) => name === "step")?.statements ?? [];
  return statements.reduce((total, statement) => {
    if (statement.kind !== "dense") return total;
    const { domain, channels } = buffers[statement.input];
    return total + domainSizes[domain] * channels * buffers[statement.output].channels;
  }, 0);
}

/** Only the layers' products count as work, and all the rest of a training step counts as time. */
export async function networkRate(): Promise<Line[]> {
  const peak = await peakMultiplyAdds();
  const lines: Line[] = [];
  for (const hidden of [64, 256]) {
    const [slots, steps] = [64, 24];
    const gauge = { kind: "gnn", hidden, layers: 3, refresh: 1 } as const;
    const load = await workload({ model: lattice(4), gauge, training: AS_TRAINED, slots, steps });
    const [forward, both] = await leastSeconds(() => load.engine.simulate(load.job), load.run);
    const once = multiplyAddsOfStep(load) * slots * steps;
    // The backward pass runs each layer forward again, and then makes two products for it.
    const [forwardShare, share] = [once / forward / peak, (4 * once) / both / peak];
    lines.push({
      work: `Kernel: graph network forward and backward, hidden ${hidden}`,
      measured: `**${figure(100 * share)} %** of ${figure(peak)} multiply-adds/s (forward alone ${figure(100 * forwardShare)} %)`,
      target: "≥ 60 %",
      met: share >= 0.6,
    });
  }
  return lines;
}
