/** Jobs for the native engine alone, without the runtime around it. */

import { printC } from "../src/codegen/c/print.ts";
import { deriveModel, lower } from "../src/codegen/lower.ts";
import { deriveWignerModel, lowerWigner } from "../src/codegen/wigner/lower.ts";
import { unitConstants } from "../src/core/constants.ts";
import type { Method } from "../src/core/description.ts";
import type { GaugeShape, TrainingOutputs } from "../src/core/recipe.ts";
import { loadModel } from "../src/model/load.ts";
import { InstructionList } from "../src/runtime/4-sampling/instruction-list.ts";
import type { Engine, Job } from "../src/runtime/backends/engine.ts";
import { openNative } from "../src/runtime/backends/native/engine.ts";
import { Inputs } from "../src/runtime/inputs/inputs.ts";
import { normalPair } from "../src/runtime/numerics/random.ts";
import { type Case, sourceOf } from "./cases.ts";

export const NO_GAUGE: GaugeShape = { kind: "none" };
export const COMPACT: GaugeShape = { kind: "compact", hidden: 16, layers: 2, refresh: 1 };

export const AS_TRAINED = { window: 4, residuals: true };

export interface Shape {
  readonly model: Case;
  readonly method?: Method;
  readonly gauge: GaugeShape;
  /** For training: the steps in a window, and whether the residuals are integrated at each of them. */
  readonly training?: { readonly window: number; readonly residuals: boolean };
  readonly slots: number;
  readonly steps: number;
}

export interface Workload {
  readonly engine: Engine;
  readonly job: Job;
  readonly inputs: Inputs;
  readonly siteSteps: number;
  /** Simulates, or for training also pulls a gradient back. */
  run(): Promise<unknown>;
}

const DT = 0.025;

/** One island on one thread: bare steps, or for training all that an iteration asks of the engine. */
export async function workload({ model, method, gauge, training, slots, steps }: Shape): Promise<Workload> {
  const description = loadModel(sourceOf(model));
  const derived = deriveModel(description);
  const trained = training && new Inputs(description, lower(derived, gauge, "training"));
  const simulation = () =>
    method === "wigner" ? lowerWigner(deriveWignerModel(description)) : lower(derived, gauge, "simulation");
  const inputs = trained ?? new Inputs(description, simulation());
  const { program } = inputs.lowered;
  const list = new InstructionList(inputs);
  list.call("start", 0);
  if (trained) writeRollout(list, trained.lowered.outputs, steps, training);
  else list.advance({ start: 0, dt: DT, firstStep: 0 }, 0, steps);
  const job: Job = {
    binding: list.bind(unitConstants(1, steps * DT)),
    instructions: list.instructions,
    weights: Float64Array.from({ length: program.weightCount }, (_, n) => 0.02 * normalPair(1, 0, n, 0)[0]),
    key: 1,
    slots,
    islands: [{ number: 0, filled: slots }],
  };
  const engine = await openNative(program, printC(program), { threads: 1 });
  const seed = new Float64Array(list.sumCount).fill(1e-3);
  const run = async () => (training ? (await engine.differentiate(job)).pullBack(seed) : engine.simulate(job));
  await run();
  return { engine, job, inputs, siteSteps: inputs.size * slots * steps, run };
}

function writeRollout(
  list: InstructionList,
  outputs: TrainingOutputs,
  steps: number,
  { window, residuals }: NonNullable<Shape["training"]>,
): void {
  for (let step = 1; step <= steps; step++) {
    list.advance({ start: 0, dt: DT, firstStep: 0 }, step - 1, step);
    const closes = step % window === 0;
    if (closes || residuals) list.call(closes ? "closeWindow" : "accumulate", step * DT, 0, [DT, 1]);
    if (!closes) continue;
    for (const buffer of outputs.residuals) list.gram(buffer);
    list.sum(outputs.spread);
    list.resample();
  }
}
