/** The compiler's stages in order. */

import { deriveModel, lower } from "../codegen/lower.ts";
import type { ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { buildModel } from "../model/load.ts";
import { checkSettings } from "../model/settings.ts";
import { parse } from "../parser/parse.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import { CompiledModel } from "../runtime/compiled-model.ts";
import { Inputs } from "../runtime/inputs/inputs.ts";
import type { BackendOptions } from "./backends.ts";
import { chooseBackend, printAndOpen } from "./backends.ts";

type CompilerOptions = BackendOptions & Pick<RunOptions, "until" | "train">;

/** parse → model → derive → lower → print. The last two run for each gauge that the runtime asks for. */
async function compileModel(source: ModelSource, options: CompilerOptions): Promise<CompiledModel> {
  const tree = parse(source.text);
  const model = buildModel(tree, source, options);
  const derived = options.equations?.(deriveModel(model)) ?? deriveModel(model);
  const backend = await chooseBackend(options);
  return new CompiledModel(model, async (gauge, purpose) => {
    const lowered = lower(derived, gauge, purpose);
    return { inputs: new Inputs(model, lowered), engine: await printAndOpen(lowered.program, { ...options, backend }) };
  });
}

/** Compiles a model for `use`, and closes its engines afterwards. */
export async function withCompiled<Done>(
  source: ModelSource,
  options: CompilerOptions,
  use: (compiled: CompiledModel) => Promise<Done>,
): Promise<Done> {
  if (source.edited && !options.kernels) {
    throw new UsageError(`${source.name} was edited in a compiled simulator, and only that simulator can run it.`);
  }
  checkSettings("simulate", options);
  checkSettings("train", options.train ?? {});
  const compiled = await compileModel(source, options);
  return use(compiled).finally(() => compiled.close());
}
