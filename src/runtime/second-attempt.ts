/**
 * `--gauge auto` decides from a small run, which may miss a rare divergence. If the whole run then fails for want of a
 * gauge, it is repeated with a trained one, and the more reliable of the two is kept.
 */

import type { RunPlan } from "./1-plan/plan.ts";
import { gaugeOutlasting } from "./2-gauge/choice.ts";
import { isTooLongForGauge } from "./2-gauge/integrators.ts";
import type { Monitor } from "./monitor.ts";
import { type Simulation, simulate } from "./simulation.ts";
import { withSuffix } from "./storage/checkpoint.ts";

export async function simulateOrRetry(plan: RunPlan, monitor: Monitor): Promise<Simulation> {
  const { problem, gauge } = plan;
  const first = await simulate(plan, monitor);
  const [finding] = first.assessment.verdict.findings;
  const wentWithout = gauge.requested === "auto" && first.outcome.run.gauge === "none" && problem.rates.noise > 0;
  if (!wentWithout || finding?.remedy !== "gauge" || isTooLongForGauge(problem)) return first;
  const requested = await gaugeOutlasting(problem, gauge.training, finding.output, monitor);
  if (requested === "none") return first;
  const second = await simulate(
    { ...plan, gauge: { ...gauge, requested }, checkpoint: withSuffix(plan.checkpoint, "gauged") },
    monitor,
  );
  return second.assessment.verdict.reliable > finding.output ? second : first;
}
