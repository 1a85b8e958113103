import type { ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { checkSettings } from "../model/settings.ts";
import type { TrainOptions } from "../runtime/1-plan/options.ts";
import { planCheckpoint, planRun } from "../runtime/1-plan/plan.ts";
import { trainGauge } from "../runtime/2-gauge/training/trainer.ts";
import { monitorOf } from "../runtime/monitor.ts";
import type { GaugeFile } from "../runtime/storage/gauge.ts";
import type { BackendOptions } from "./backends.ts";
import { withCompiled } from "./pipeline.ts";

/** Trains a gauge and checks it on fresh noise, on the model's own simulation unless `target` names another. */
export function train(source: ModelSource, options: TrainOptions & BackendOptions = {}): Promise<GaugeFile> {
  const { until, trajectories, iterations, window, dt, seed, network, hidden, layers, objective, refresh } = options;
  const settings = { until, trajectories, iterations, window, dt, seed, network, hidden, layers, objective, refresh };
  checkSettings("train", settings);
  checkSettings("simulate", options.target ?? {});
  const horizon = Math.max(until ?? 0, options.target?.until ?? 0) || undefined;
  return withCompiled(source, { ...options, until: horizon }, async (compiled) => {
    if (compiled.method === "wigner") {
      throw new UsageError(
        "Truncated Wigner has no gauge to train. To train one for positive-P, add --method positive-p.",
      );
    }
    const { problem, gauge } = await planRun(compiled, { ...options.target, train: settings });
    return trainGauge(problem, { ...gauge.training, checkpoint: planCheckpoint(options) }, monitorOf(options));
  });
}
