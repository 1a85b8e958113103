import { lower } from "../codegen/lower.ts";
import type { ModelSource } from "../core/description.ts";
import { loadModel } from "../model/load.ts";
import { checkSettings } from "../model/settings.ts";
import { Workshop } from "../runtime/machine.ts";
import type { RunOptions } from "../runtime/options.ts";
import { type BackendOptions, chooseBackend, openEngine } from "./backends.ts";

/** Joins compiler and runtime: text → model → equations → kernels → a back end. The engines close when `work` ends. */
export async function withWorkshop<Done>(
  source: ModelSource,
  options: BackendOptions & Pick<RunOptions, "until" | "train">,
  work: (workshop: Workshop) => Promise<Done>,
): Promise<Done> {
  checkSettings("simulate", options);
  checkSettings("train", options.train ?? {});
  const model = loadModel(source, { until: options.until });
  let backend: ReturnType<typeof chooseBackend> | undefined;
  const workshop = new Workshop({
    description: model,
    lower: (gauge, training) => lower(model, { gauge, training }),
    open: async (program) => {
      backend ??= chooseBackend(options);
      return openEngine(program, { ...options, backend: await backend });
    },
  });
  try {
    return await work(workshop);
  } finally {
    workshop.close();
  }
}
