/** `--steady`: the average over the window, and small runs from the mean field's attractors to see whether it is the only one. */
import { type Trial, undecided, withBranches } from "../analysis/branches.ts";
import { attractorsToTry } from "../analysis/mean-field/attractors.ts";
import type { Drive } from "../analysis/period.ts";
import { steadyState, timesOfAverage } from "../analysis/steady.ts";
import type { Stretch } from "../core/curve.ts";
import { expectationsIn } from "../core/traverse.ts";
import type { Model } from "../model/model.ts";
import { reliableRows, type SteadyState } from "../output/documents.ts";
import { evenlySpaced } from "../output/grid.ts";
import { resultOf, scatterOf } from "../runtime/5-statistics/result.ts";
import type { Monitor } from "../runtime/monitor.ts";
import { clamp } from "../runtime/numerics/numbers.ts";
import { restarted } from "../runtime/variants.ts";
import type { FinishedRun } from "./run.ts";
import { sideRun } from "./side-run.ts";

/** A run from an attractor has this share of the trajectories, since branches lie far apart. */
const TRIAL = { share: 1 / 16, fewest: 512, most: 8192, outputs: 16 };

/** A correlation with an earlier time remembers the start, whatever the steady state is. */
function comparedUnits({ observables, expectations }: Model, { result }: FinishedRun): Map<string, number> {
  const hasOneTime = observables.filter(({ value }) =>
    expectationsIn(value).every((id) => expectations[id].times.length === 0),
  );
  const names = new Set(hasOneTime.map(({ name }) => name));
  const series = Object.entries(result.observables).filter(([name]) => names.has(name.replace(/\[.*/, "")));
  return new Map(series.map(([name, { unit = 1 }]) => [name, unit]));
}

export async function steadyStateOf(
  model: Model,
  run: FinishedRun,
  window: Stretch,
  drive: Drive,
  { signal, onProgress }: Monitor,
): Promise<SteadyState> {
  const steady = steadyState(run.result, run.scatter, window.start, drive);
  const units = comparedUnits(model, run);
  // Where no time of the window is reliable, there is no value to doubt.
  if (units.size === 0 || (run.result.trust.reliableUntil ?? -1) < window.start) return steady;
  const { start, end } = window;
  const repeated = drive.kind === "periodic" ? { start, end: start + drive.period } : window;
  const families = attractorsToTry(model, repeated, end);
  if (families.length === 0) return steady;
  if (drive.kind === "aperiodic") return families.length > 1 ? undecided(steady, "the drive has not settled") : steady;

  // The trials start under the coefficients of the window, and so after any ramp or pulse before it.
  const later = drive.kind === "periodic" ? { ...drive, mark: drive.mark - start } : drive;
  const { trajectories } = run.plan.sampling;
  const settings = {
    every: end / TRIAL.outputs,
    alsoAt: later.kind === "periodic" ? timesOfAverage(later, window) : evenlySpaced(start, end, TRIAL.outputs),
    trajectories: Math.min(trajectories, Math.ceil(clamp(TRIAL.share * trajectories, TRIAL.fewest, TRIAL.most))),
    signal,
  };
  const count = families.flat().length;
  const trials: Trial[][] = [];
  for (const family of families) {
    trials.push([]);
    for (const fields of family) {
      onProgress?.({ phase: "trying other starts", fraction: trials.flat().length / count });
      const variant = restarted(run.plan.problem.compiled, fields, start);
      const { outcome, assessment } = await sideRun({ plan: run.plan, run: run.result.run }, variant, settings);
      const result = resultOf(outcome, assessment);
      const { observables } = steadyState(result, scatterOf(assessment), start, later);
      trials.at(-1)?.push({ observables, isReliable: !reliableRows(result).includes(false) });
    }
  }
  return withBranches(steady, trials, units);
}
