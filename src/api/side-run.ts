/** Small runs beside a finished one, of a variant of its model, with its gauge and its settings. */
import type { RunRecord } from "../core/result.ts";
import type { SimulationOptions } from "../runtime/1-plan/options.ts";
import { planRun, type RunPlan } from "../runtime/1-plan/plan.ts";
import { findGauge, type GaugePlan } from "../runtime/2-gauge/choice.ts";
import type { CompiledModel } from "../runtime/compiled-model.ts";
import { type Simulation, simulate } from "../runtime/simulation.ts";

/** The gauge that the run ended up with. A trained one comes from the cache or from its file. */
async function gaugeOf(
  { problem, gauge }: RunPlan,
  run: RunRecord,
  signal?: AbortSignal,
): Promise<GaugePlan["requested"]> {
  if (run.gauge !== "neural") return run.gauge;
  const requested = gauge.requested === "auto" ? "neural" : gauge.requested;
  const found = await findGauge(problem, { ...gauge, requested }, { signal });
  return typeof found === "string" ? found : { ...found, check: null };
}

export async function sideRun(
  { plan, run }: { readonly plan: RunPlan; readonly run: RunRecord },
  variant: CompiledModel,
  changes: Pick<SimulationOptions, "every" | "alsoAt" | "trajectories" | "signal">,
): Promise<Simulation> {
  const { problem, step, sampling } = plan;
  const { signal } = changes;
  const settings = { until: problem.until, dt: problem.fixedDt ?? undefined, seed: sampling.seed };
  const own = await planRun(variant, {
    ...settings,
    stepCheck: step.check,
    controlVariate: step.useControl,
    ...changes,
  });
  return simulate({ ...own, gauge: { ...plan.gauge, requested: await gaugeOf(plan, run, signal) } }, { signal });
}
