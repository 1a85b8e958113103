import type { ModelSource } from "../core/description.ts";
import { checkSettings } from "../model/settings.ts";
import type { TrainOptions } from "../runtime/1-plan/options.ts";
import { requestOf } from "../runtime/1-plan/plan.ts";
import { commissionOf } from "../runtime/2-gauge/choice.ts";
import { trainGauge } from "../runtime/2-gauge/training/trainer.ts";
import type { GaugeFile } from "../runtime/storage/gauge.ts";
import type { BackendOptions } from "./backends.ts";
import { withCompiled } from "./pipeline.ts";

/** Trains a gauge and checks it on fresh noise, on the model's own simulation unless `target` names another. */
export function train(source: ModelSource, options: TrainOptions & BackendOptions = {}): Promise<GaugeFile> {
  const { until, trajectories, iterations, window, dt, seed, network, hidden, layers, objective, refresh } = options;
  const settings = { until, trajectories, iterations, window, dt, seed, network, hidden, layers, objective, refresh };
  checkSettings("train", settings);
  checkSettings("simulate", options.target ?? {});
  return withCompiled(
    source,
    { ...options, until: Math.max(until ?? 0, options.target?.until ?? 0) || undefined },
    async (compiled) => trainGauge(commissionOf(await requestOf(compiled, options.target, settings)), options),
  );
}
