/** Solves a run's model exactly, or a patch of it, if that takes a small share of the run's work. No clock decides. */

import { checkAgainst } from "../analysis/exact-check.ts";
import { bindDefinitions } from "../core/environment.ts";
import { evaluateConstant } from "../core/evaluate.ts";
import type { Witness } from "../core/exact-check.ts";
import type { Result, RunRecord } from "../core/result.ts";
import { canShrink } from "../core/scalar.ts";
import type { Model } from "../model/model.ts";
import type { RunPlan } from "../runtime/1-plan/plan.ts";
import { type Outcome, resultOf } from "../runtime/5-statistics/result.ts";
import { Interrupted, type Monitor } from "../runtime/monitor.ts";
import { clamp, sum } from "../runtime/numerics/numbers.ts";
import { variantOf } from "../runtime/variants.ts";
import { unlessRefused } from "./refusal.ts";
import { sideRun } from "./side-run.ts";

/** In the solver's unit of work, of which one core does about 1e9 in a second. */
const WORK = {
  ofStarting: 4.5e8,
  /** For its tails and twins, up to the default number of trajectories. */
  ofTrajectory: 3e3,
  ofModeStep: 3,
  ofGaugedModeStep: 11,
  ofTraining: 3e9,
  ofStartingSolver: 7e7,
  ofSolution: { least: 2.5e7, most: 3e10 },
};
const SHARE = 0.2;
/** On small models the solver takes about this many times its estimate. */
const OPTIMISM = 5;
/** With more modes than this, not even the solver's estimate is worth its time. */
const MOST_MODES = 12;
/** The sides of the patches that are tried, from the smallest up. */
const PATCHES = [
  [2, 1, 1],
  [2, 2, 1],
  [3, 2, 1],
  [3, 3, 1],
];

/** The work that the exact solution may take. A trained gauge counts for part of its training, cached or not. */
function budgetFor({ run: { trajectories, gauge }, evidence: { steps } }: Outcome, modes: number): number {
  const sampling = trajectories * modes * steps * (gauge === "none" ? WORK.ofModeStep : WORK.ofGaugedModeStep);
  const whole =
    WORK.ofStarting +
    Math.min(trajectories, 1e5) * WORK.ofTrajectory +
    (gauge === "neural" ? WORK.ofTraining : 0) +
    sampling;
  return Math.min(WORK.ofSolution.most, SHARE * whole - WORK.ofStartingSolver);
}

function modeCount(model: Model): number {
  const { lattices } = bindDefinitions(model);
  return sum(model.modes.map(({ lattice }) => (lattice === null ? 1 : (lattices.get(lattice)?.siteCount ?? 0))));
}

async function isAffordable(model: Model, times: readonly number[], budget: number): Promise<boolean> {
  const fits = async (): Promise<boolean> =>
    modeCount(model) <= MOST_MODES &&
    OPTIMISM * (await import("../verify/exact/solve.ts")).exactWork(model, times) <= budget;
  return budget > WORK.ofSolution.least && ((await unlessRefused(fits)) ?? false);
}

async function solve(
  model: Model,
  times: readonly number[],
  mostWork: number,
  { threads }: RunRecord,
  { signal, onProgress }: Monitor,
): Promise<Result> {
  onProgress?.({ phase: "solving exactly", fraction: 0 });
  return (await import("../verify/exact/solve.ts")).solveExactly(model, times, { mostWork, threads, signal });
}

/** A chain takes all the patch's sites in a row. A graph has no smaller form. */
function shrunk(model: Model, sides: readonly number[]): Model {
  const environment = bindDefinitions(model);
  const lattices = model.lattices.map((lattice) => {
    const most = lattice.sizes.length === 1 ? [sides[0] * sides[1]] : sides;
    const sizes = lattice.sizes.map((size, axis) => Math.min(most[axis], evaluateConstant(size, environment).re));
    return lattice.shape === "graph"
      ? lattice
      : { ...lattice, sizes: sizes.map((value) => ({ kind: "number", value }) as const) };
  });
  // Checkpoints are told apart by the text.
  return { ...model, lattices, source: { ...model.source, text: `${model.source.text}\n# patch: ${sides}` } };
}

/** Half of the budget goes to the solution, and half to a run with the same gauge. */
async function tryPatch(
  model: Model,
  plan: RunPlan,
  { run }: Outcome,
  budget: number,
  monitor: Monitor,
): Promise<Witness | undefined> {
  const { times } = plan.problem;
  let patch: Model | undefined;
  for (const candidate of PATCHES.map((sides) => shrunk(model, sides))) {
    if (!(await isAffordable(candidate, times, budget / 2))) break;
    patch = candidate;
  }
  if (!patch) return undefined;
  const exact = await solve(patch, times, budget / 2, run, monitor);
  const modes = modeCount(patch);
  const trajectories = Math.ceil(clamp((SHARE / 3) * run.trajectories * (modeCount(model) / modes), 256, 2 ** 18));
  const variant = variantOf(plan.problem.compiled, patch);
  const { outcome, assessment } = await sideRun({ plan, run }, variant, {
    every: plan.problem.until,
    alsoAt: times,
    trajectories,
    signal: monitor.signal,
  });
  const check = checkAgainst(resultOf(outcome, assessment), exact);
  return check ? { kind: "patch", check: { ...check, patch: modes } } : undefined;
}

const solutionOf = ({ time, observables, trust }: Result): Witness => ({
  kind: "solution",
  exact: { time, observables, trust },
});

/** It goes by the size of the whole run, so a shard finds the same witness. A `known` solution costs nothing. */
export async function findWitness(
  model: Model,
  plan: RunPlan,
  outcome: Outcome,
  monitor: Monitor,
  known?: Result,
): Promise<Witness | undefined> {
  // The solver knows only the equations that were written in the model.
  if (model.source.edited) return undefined;
  if (known) return solutionOf(known);
  const { times } = plan.problem;
  const budget = budgetFor(outcome, modeCount(model));
  const hasPatch = outcome.run.gauge !== "none" && model.lattices.length > 0 && canShrink(model);
  try {
    return await unlessRefused(async () => {
      if (await isAffordable(model, times, budget))
        return solutionOf(await solve(model, times, budget, outcome.run, monitor));
      return hasPatch ? tryPatch(model, plan, outcome, budget, monitor) : undefined;
    });
  } catch (error) {
    if (!(error instanceof Interrupted)) throw error;
    monitor.onNotice?.("The run is complete, but its check against the exact solution was interrupted.");
    return undefined;
  }
}
