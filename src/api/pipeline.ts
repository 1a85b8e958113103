import { lower } from "../codegen/lower.ts";
import type { ModelSource } from "../core/description.ts";
import { loadModel } from "../model/load.ts";
import { checkSettings } from "../model/settings.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { CompiledModel } from "../runtime/compiled-model.ts";
import { type BackendOptions, chooseBackend, openEngine } from "./backends.ts";

/** Joins compiler and runtime: text → model → equations → kernels → a back end. The engines close when `work` ends. */
export async function withCompiled<Done>(
  source: ModelSource,
  options: BackendOptions & Pick<RunOptions, "until" | "train">,
  work: (compiled: CompiledModel) => Promise<Done>,
): Promise<Done> {
  checkSettings("simulate", options);
  checkSettings("train", options.train ?? {});
  const model = loadModel(source, { until: options.until });
  let backend: ReturnType<typeof chooseBackend> | undefined;
  const compiled = new CompiledModel({
    description: model,
    lower: (gauge, training) => lower(model, { gauge, training }),
    open: async (program) => {
      backend ??= chooseBackend(options);
      return openEngine(program, { ...options, backend: await backend });
    },
  });
  try {
    return await work(compiled);
  } finally {
    compiled.close();
  }
}
