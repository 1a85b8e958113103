/** The paper's network and loss against the default ones, on the Kerr mode, with the same CPU time for each. */

import { withCompiled } from "../../src/api/pipeline.ts";
import { run } from "../../src/api/run.ts";
import { flattenConstants } from "../../src/core/constants.ts";
import type { TrainSettings } from "../../src/core/description.ts";
import type { TrainingOutputs } from "../../src/core/recipe.ts";
import { linePanel } from "../../src/report/charts.ts";
import { planRun } from "../../src/runtime/1-plan/plan.ts";
import { trainedForOf } from "../../src/runtime/2-gauge/compatibility.ts";
import { Descent } from "../../src/runtime/2-gauge/training/descent.ts";
import type { TrainingPlan } from "../../src/runtime/2-gauge/training/plan.ts";
import { networkOf, plansFor } from "../../src/runtime/2-gauge/training/presets.ts";
import type { Executable } from "../../src/runtime/compiled-model.ts";
import { clamp } from "../../src/runtime/numerics/numbers.ts";
import { GAUGE_FORMAT, type GaugeFile, saveGauge } from "../../src/runtime/storage/gauge.ts";
import { cpuSeconds } from "../accuracy/compare.ts";
import type { Figure, Lab, Row } from "./lab.ts";
import { errorCurve } from "./plots.ts";
import { summary } from "./summary.ts";

type Trainer = Required<Pick<TrainSettings, "network" | "hidden" | "objective">>;

interface Training {
  readonly gauge: GaugeFile;
  readonly iterations: number;
  readonly batch: number;
  /** Of CPU time. */
  readonly seconds: number;
}

/** With fewer, the covariance of a window's 12 residuals is mostly noise. */
const SMALLEST_BATCH = 256;
const TIMED_SHARE = 0.025;
const SEED = 1;

const nameOf = ({ network, hidden, objective }: Trainer): string => `${network}-${hidden}-${objective}`;
const published = (hidden: number): Trainer => ({ network: "gnn", hidden, objective: "residual" });

/** Iterates until the descent is done or the CPU time is spent. */
async function spend(descent: Descent, limit = Number.POSITIVE_INFINITY) {
  const [began, first] = [cpuSeconds(), descent.loss.length];
  while (!descent.isDone && cpuSeconds() - began < limit) await descent.iterate();
  return { seconds: cpuSeconds() - began, iterations: descent.loss.length - first };
}

const batchOf = ({ islands, slots }: TrainingPlan): number => islands * slots;

/** CPU seconds for one trajectory of an iteration at the whole horizon, once the JIT has warmed up. */
async function costOf(lab: Lab, executable: Executable<TrainingOutputs>, plan: TrainingPlan): Promise<number> {
  const descent = new Descent(executable, { ...plan, growth: 0 }, SEED, null);
  await spend(descent, TIMED_SHARE * lab.sizes.seconds);
  const { seconds, iterations } = await spend(descent, TIMED_SHARE * lab.sizes.seconds);
  return seconds / (iterations * batchOf(plan));
}

/** `planFor` gives the trainer's first attempt, with its own batch unless another is named. */
function withTrainer<Done>(
  lab: Lab,
  trainer: Trainer,
  work: (executable: Executable<TrainingOutputs>, planFor: (batch?: number) => TrainingPlan) => Promise<Done>,
): Promise<Done> {
  return withCompiled(lab.model("kerr"), {}, async (compiled) => {
    const { problem, gauge } = await planRun(compiled, { train: trainer });
    const { settings } = gauge.training;
    const network = networkOf(settings, 1);
    const executable = await compiled.executable(network, "training");
    const context = { problem, network, patch: executable.inputs, targetSize: 1 };
    return work(executable, (trajectories) => plansFor({ ...context, settings: { ...settings, trajectories } })[0]);
  });
}

const priceOf = (lab: Lab, trainer: Trainer): Promise<Row> =>
  lab.stored(`${nameOf(trainer)}.cost`, () =>
    withTrainer(lab, trainer, async (executable, planFor) => ({
      name: nameOf(trainer),
      weights: executable.inputs.lowered.program.weightCount,
      "CPU µs for a trajectory of an iteration": 1e6 * (await costOf(lab, executable, planFor(SMALLEST_BATCH))),
    })),
  );

/** To fit the time the batch shrinks, then the number of iterations. No check follows. */
function trainFor(lab: Lab, trainer: Trainer): Promise<Training> {
  return withTrainer(lab, trainer, async (executable, planFor) => {
    const whole = planFor();
    // While the horizon grows, an iteration costs half as much on average.
    const rolloutsAt = async (plan: TrainingPlan): Promise<number> =>
      lab.sizes.seconds / ((await costOf(lab, executable, plan)) * (1 - plan.growth / 2));
    const roughly = await rolloutsAt(planFor(4 * SMALLEST_BATCH));
    const sized = planFor(clamp(roughly / whole.iterations, SMALLEST_BATCH, batchOf(whole)));
    const rollouts = await rolloutsAt(sized);
    const plan = { ...sized, iterations: Math.ceil(rollouts / batchOf(sized)) };
    const descent = new Descent(executable, plan, SEED, null);
    const effort = await spend(descent);
    const gauge: GaugeFile = {
      format: GAUGE_FORMAT,
      network: plan.network,
      signature: executable.inputs.lowered.recipe.signature,
      tuning: flattenConstants(plan.constants),
      weights: [...descent.weights].map(Math.fround),
      resample: false,
      trainedFor: trainedForOf(executable.inputs),
      loss: descent.loss,
      check: null,
    };
    return { gauge, batch: batchOf(plan), ...effort };
  });
}

/** Plain averages at the training's step, so that only the gauge differs. */
async function measure(lab: Lab, trainer: Trainer) {
  const name = nameOf(trainer);
  const { gauge, ...effort } = await lab.stored(`${name}.training`, () => trainFor(lab, trainer));
  const path = await lab.file(`${name}.gauge.json`, async (path) => saveGauge(path, gauge));
  const options = { gauge: path, trajectories: lab.sizes.tested, stepCheck: false, controlVariate: false };
  const result = await lab.stored(name, () => run(lab.model("kerr"), options));
  return { name, ...effort, result };
}

export async function trainers(lab: Lab): Promise<Figure> {
  const entrants: Trainer[] = [
    ...lab.sizes.widths.trained.map(published),
    { network: "compact", hidden: 16, objective: "residual" },
    { network: "compact", hidden: 16, objective: "auto" },
  ];
  const measured = [];
  for (const trainer of entrants) measured.push(await measure(lab, trainer));
  const prices = [];
  for (const hidden of lab.sizes.widths.timed) prices.push(await priceOf(lab, published(hidden)));
  const exact = await lab.exact("kerr");
  const curves = measured.map(({ name, result }) => errorCurve(name, result, "G1"));
  return {
    panels: [{ ...linePanel(curves, { xTitle: "t", yTitle: "standard error of Re G1", yLog: true }), width: 520 }],
    columns: 1,
    data: { measured, prices },
    tables: [measured.map(({ result, ...effort }) => ({ ...effort, ...summary(result, exact, ["G1"]) })), prices],
  };
}
