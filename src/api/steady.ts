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
import type { SimulationOptions } from "../runtime/1-plan/options.ts";
import { planRun } from "../runtime/1-plan/plan.ts";
import { findGauge } from "../runtime/2-gauge/choice.ts";
import { resultOf, scatterOf } from "../runtime/5-statistics/result.ts";
import type { Monitor } from "../runtime/monitor.ts";
import { clamp } from "../runtime/numerics/numbers.ts";
import { restarted } from "../runtime/restart.ts";
import { simulate } from "../runtime/simulation.ts";
import type { FinishedRun } from "./run.ts";

/** A run from an attractor has this share of the trajectories, since branches lie far apart. */
const TRIAL = { share: 1 / 16, fewest: 512, most: 8192, outputs: 16 };

/** The gauge that the run ended up with. A trained one comes from the cache or from its file. */
async function gaugeOf({ plan, result }: FinishedRun, { signal }: Monitor) {
  if (result.run.gauge !== "neural") return result.run.gauge;
  const requested = plan.gauge.requested === "auto" ? "neural" : plan.gauge.requested;
  const gauge = await findGauge(plan.problem, { ...plan.gauge, requested }, { signal });
  return typeof gauge === "string" ? gauge : { ...gauge, check: null };
}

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
  options: SimulationOptions,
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
  const { dt, stepCheck, controlVariate, method, signal, onProgress } = options;
  const { trajectories, seed } = run.plan.sampling;
  const settings = {
    ...{ dt, stepCheck, controlVariate, method, seed, until: end, every: end / TRIAL.outputs },
    trajectories: Math.min(trajectories, Math.ceil(clamp(TRIAL.share * trajectories, TRIAL.fewest, TRIAL.most))),
    alsoAt: later.kind === "periodic" ? timesOfAverage(later, window) : evenlySpaced(start, end, TRIAL.outputs),
  };
  const gauge = { ...run.plan.gauge, requested: await gaugeOf(run, options) };
  const count = families.flat().length;
  const trials: Trial[][] = [];
  for (const family of families) {
    trials.push([]);
    for (const fields of family) {
      onProgress?.({ phase: "trying other starts", fraction: trials.flat().length / count });
      const plan = await planRun(restarted(run.plan.problem.compiled, fields, start), settings);
      const { outcome, assessment } = await simulate({ ...plan, gauge }, { signal });
      const result = resultOf(outcome, assessment);
      const { observables } = steadyState(result, scatterOf(assessment), start, later);
      trials.at(-1)?.push({ observables, isReliable: !reliableRows(result).includes(false) });
    }
  }
  return withBranches(steady, trials, units);
}
