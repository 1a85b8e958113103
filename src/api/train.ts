import type { ModelSource } from "../core/description.ts";
import { checkSizeFor } from "../runtime/gauge/choice.ts";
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
  return withWorkshop(source, options, async (workshop) => {
    const request = await requestOf(workshop, options.target, settings);
    const { size } = (await workshop.machine({ kind: "none" })).inputs;
    return trainGauge(
      { task: request.task, settings: request.training, checkSize: checkSizeFor(request.trajectories, size) },
      options,
    );
  });
}
