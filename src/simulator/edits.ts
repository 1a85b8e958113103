/** Makes a run follow the edits to a simulator, or refuses it. */
import { type BackendOptions, chooseGpu } from "../api/backends.ts";
import { type DerivedModel, deriveModel } from "../codegen/lower.ts";
import type { FolderRecord } from "../codegen/typescript/layout.ts";
import type { Edit, ModelSource } from "../core/description.ts";
import { UsageError } from "../core/errors.ts";
import { DEFAULT_UNTIL } from "../core/times.ts";
import { loadModel } from "../model/load.ts";
import type { RunOptions } from "../runtime/1-plan/options.ts";
import type { BackendName } from "../runtime/backends/engine.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import type { EditedFile } from "./sources.ts";
import { contradictedRates, type EquationsModule, traceEquations } from "./trace/equations.ts";

export type Requested = Pick<RunOptions, "gauge" | "until" | "onNotice"> & Pick<BackendOptions, "backend">;

/** The options that the edits decide. */
export type EditOptions = Pick<BackendOptions, "backend" | "equations"> & Pick<RunOptions, "gauge">;

export interface Edits {
  readonly equations?: EditedFile & { readonly module: EquationsModule };
  readonly kernels?: EditedFile;
}

async function tfjsBackend(names: string, backend: Requested["backend"] = "auto"): Promise<BackendName> {
  if (backend === "auto") {
    const gpu = await chooseGpu();
    return gpu === "webgpu" ? "tfjs-webgpu" : (gpu ?? "tfjs-wasm");
  }
  if (backend.startsWith("tfjs-")) return backend;
  throw new UsageError(
    `${names} was edited, and the ${backend} back end does not run the folder's code. Leave out --backend, or choose a tfjs one.`,
  );
}

/** The functions take a real parameter as a plain number, which cannot hold an imaginary part. */
function checkParameters({ model }: DerivedModel, { realParameters }: FolderRecord, file: string): void {
  const changed = model.parameters.find(({ name, complex }) => complex && realParameters.includes(name));
  if (!changed) return;
  throw new UsageError(
    `${file} was written for a real ${changed.name}. Declare it complex in the model, and compile that into another folder.`,
  );
}

function followEquations(
  source: ModelSource,
  { name, module }: NonNullable<Edits["equations"]>,
  record: FolderRecord,
  { gauge, until, onNotice }: Requested,
): { options: EditOptions; identity: unknown } {
  const equations = (derived: DerivedModel) => {
    checkParameters(derived, record, name);
    const traced = traceEquations(derived, module, name);
    return {
      ...traced,
      contradicted: contradictedRates(traced, until ?? derived.model.simulate.until ?? DEFAULT_UNTIL, name),
    };
  };
  const { model, phaseSpace, rates, contradicted } = equations(deriveModel(loadModel(source, { until })));
  // The file may import others, so its text does not settle what it states.
  const identity = [phaseSpace, [...rates]];
  if (contradicted.length === 0) return { options: { equations }, identity };
  onNotice?.(
    `In ${name}, the drift and the noise contradict ${contradicted.join(", ")}. ` +
      "Expect the verdict to fail: no gauge can mend that, so none is trained unless you ask for one.",
  );
  const isAutomatic = (gauge ?? model.simulate.gauge ?? "auto") === "auto";
  return { options: { equations, ...(isAutomatic && { gauge: "none" }) }, identity };
}

export async function followEdits(
  source: ModelSource,
  { equations, kernels }: Edits,
  record: FolderRecord,
  requested: Requested,
): Promise<{ edited: Edit; options: EditOptions }> {
  const files = [equations, kernels].flatMap((file) => file ?? []);
  const names = files.map(({ name }) => name);
  const backend = await tfjsBackend(names.join(" and "), requested.backend);
  requested.onNotice?.(
    `Running the edited ${names.join(" and ")} on ${backend}, which is far slower than the default. ` +
      "For full speed, make the change in the model and compile it again.",
  );
  const followed = equations && followEquations(source, equations, record, requested);
  const hash = fingerprint([files.map(({ text }) => text), followed?.identity]);
  return {
    edited: { files: names, hash, ...(equations && { equations: equations.text }) },
    options: { ...followed?.options, backend },
  };
}
