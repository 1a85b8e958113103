/** The compiler's stages in order. */

import { deriveModel, lower } from "../codegen/lower.ts";
import { deriveWignerModel, lowerSkewed, lowerWigner } from "../codegen/wigner/lower.ts";
import { type ModelSource, methodOf } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import type { Lowered, Outputs } from "../core/recipe.ts";
import { buildModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { checkSettings } from "../model/settings.ts";
import { parse } from "../parser/parse.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { CompiledModel, type Executable } from "../runtime/compiled-model.ts";
import { Inputs } from "../runtime/inputs/inputs.ts";
import type { BackendOptions } from "./backends.ts";
import { RunBackends } from "./run-backends.ts";

type CompilerOptions = BackendOptions &
  Pick<RunOptions, "method" | "until" | "train" | "gauge" | "diffusionOnly" | "resample">;
type Builders = { readonly [Purpose in keyof Outputs]: () => Promise<Executable<Outputs[Purpose]>> };

/** parse → model → derive → lower → print. The last two run for each gauge that the runtime asks for. */
async function compileModel(
  source: ModelSource,
  options: CompilerOptions,
  backends: RunBackends,
): Promise<CompiledModel<Model>> {
  const tree = parse(source.text);
  const model = buildModel(tree, source, options);
  if (methodOf(model, options.method) === "wigner") return compileWigner(model, options, backends);
  const derived = options.equations?.(deriveModel(model)) ?? deriveModel(model);
  return new CompiledModel(model, async (gauge, purpose) => {
    const lowered = lower(derived, gauge, purpose);
    return { inputs: new Inputs(model, lowered), engine: await backends.open(lowered.program, purpose) };
  });
}

/** A gauge that the model file names is meant for positive-P, and is passed over. One that is asked for is an error. */
function refuseGauge({ gauge = "auto", diffusionOnly, resample, train = {} }: CompilerOptions): void {
  const [flag] = [
    ...(gauge === "auto" || gauge === "none" ? [] : [`gauge ${gauge}`]),
    ...(diffusionOnly ? ["diffusion-only"] : []),
    ...(resample ? ["resample"] : []),
    ...Object.entries(train).flatMap(([name, value]) => (value === undefined ? [] : name)),
  ];
  if (flag === undefined) return;
  throw new UsageError(`Truncated Wigner has no gauges or weights. Leave out --${flag}, or use --method positive-p.`);
}

async function compileWigner(
  model: Model,
  options: CompilerOptions,
  backends: RunBackends,
): Promise<CompiledModel<Model>> {
  refuseGauge(options);
  if (model.source.edited) throw new UsageError("An edited simulator runs only with --method positive-p.");
  const derived = deriveWignerModel(model);
  const open = async <Output>(lowered: Lowered<Output>) => ({
    inputs: new Inputs(model, lowered),
    engine: await backends.open(lowered.program, "simulation"),
  });
  const builders: Builders = {
    simulation: () => open(lowerWigner(derived)),
    training: () => Promise.reject(new UsageError("Truncated Wigner has no gauge to train.")),
  };
  return new CompiledModel(
    model,
    (_, purpose) => builders[purpose](),
    "wigner",
    async () => {
      const skewed = lowerSkewed(derived);
      return skewed && open(skewed);
    },
  );
}

/** Compiles a model for `use`, and closes its engines afterwards. It starts again if a checkpoint needs another back end. */
export async function withCompiled<Done>(
  source: ModelSource,
  options: CompilerOptions,
  use: (compiled: CompiledModel<Model>) => Promise<Done>,
): Promise<Done> {
  if (source.edited && !options.kernels) {
    throw new UsageError(`${source.name} was edited in a compiled simulator, and only that simulator can run it.`);
  }
  checkSettings("simulate", options);
  checkSettings("train", options.train ?? {});
  const backends = new RunBackends(options);
  for (;;) {
    const compiled = await compileModel(source, options, backends);
    try {
      return await use(compiled);
    } catch (error) {
      if (!backends.follows(error)) throw error;
    } finally {
      compiled.close();
    }
  }
}
