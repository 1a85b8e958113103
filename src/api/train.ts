import type { ModelSource } from "../core/description.ts";
import { checkSettings } from "../model/settings.ts";
import { commissionOf } from "../runtime/gauge/choice.ts";
import type { GaugeFile } from "../runtime/gauge/file.ts";
import type { TrainOptions } from "../runtime/options.ts";
import { requestOf } from "../runtime/request.ts";
import { trainGauge } from "../runtime/training/trainer.ts";
import type { BackendOptions } from "./backends.ts";
import { withWorkshop } from "./workshop.ts";

/** Trains a gauge and checks it on fresh noise, on the model's own simulation unless `target` names another. */
export function train(source: ModelSource, options: TrainOptions & BackendOptions = {}): Promise<GaugeFile> {
  const { until, trajectories, iterations, window, dt, seed, network, hidden, layers, objective, refresh } = options;
  const settings = { until, trajectories, iterations, window, dt, seed, network, hidden, layers, objective, refresh };
  checkSettings("train", settings);
  checkSettings("simulate", options.target ?? {});
  return withWorkshop(
    source,
    { ...options, until: Math.max(until ?? 0, options.target?.until ?? 0) || undefined },
    async (workshop) => trainGauge(commissionOf(await requestOf(workshop, options.target, settings)), options),
  );
}
