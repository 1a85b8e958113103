/** Makes a run follow the edits to a simulator, or refuses it. */
import { chooseTfjsBackend } from "../api/auto.ts";
import type { BackendOptions } from "../api/backends.ts";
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

export type Requested = Pick<RunOptions, "method" | "gauge" | "until" | "onNotice"> &
  Pick<BackendOptions, "backend" | "threads" | "isShard">;

/** The options that the edits decide. */
export type EditOptions = Pick<BackendOptions, "backend" | "equations"> &
  Pick<RunOptions, "method" | "gauge" | "controlVariate">;

type EditedEquations = EditedFile & { readonly module: EquationsModule };

export interface Edits {
  readonly equations?: EditedEquations;
  readonly kernels?: EditedFile;
}

async function tfjsBackend(names: string, requested: Requested): Promise<BackendName> {
  const { backend = "auto" } = requested;
  if (backend === "auto") return chooseTfjsBackend(requested);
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

function readEquations(source: ModelSource, { name, module }: EditedEquations, record: FolderRecord, until?: number) {
  const equations = (derived: DerivedModel) => {
    checkParameters(derived, record, name);
    const traced = traceEquations(derived, module, name);
    const horizon = until ?? derived.model.simulate.until ?? DEFAULT_UNTIL;
    return { ...traced, contradicted: contradictedRates(traced, horizon, name) };
  };
  return { equations, ...equations(deriveModel(loadModel(source, { until }))) };
}

export async function followEdits(
  source: ModelSource,
  { equations, kernels }: Edits,
  record: FolderRecord,
  requested: Requested,
): Promise<{ edited: Edit; options: EditOptions }> {
  const { gauge, until, onNotice } = requested;
  const changed = [equations, kernels].flatMap((file) => file ?? []);
  const files = changed.map(({ name }) => name);
  const backend = await tfjsBackend(files.join(" and "), requested);
  const read = equations && readEquations(source, equations, record, until);
  onNotice?.(
    `Running the edited ${files.join(" and ")} on ${backend}. For full speed, make the change in the model instead.`,
  );
  // The file may import others, so its text does not settle what it states.
  const hash = fingerprint([changed.map(({ text }) => text), read?.phaseSpace, [...(read?.rates ?? [])]]);
  const edited = { files, hash, ...(equations && { equations: equations.text }) };
  const options = { backend, equations: read?.equations };
  if (!read || read.contradicted.length === 0) return { edited, options };

  const { contradicted, model } = read;
  onNotice?.(
    `The drift and the noise contradict ${contradicted.join(", ")}. ` +
      "Expect the verdict to fail: no gauge can mend that, so none is trained unless you ask for one.",
  );
  const isAutomatic = (gauge ?? model.simulate.gauge ?? "auto") === "auto";
  // The control variate would pull the averages towards the moment equations.
  return {
    edited: { ...edited, contradicted },
    options: { ...options, controlVariate: false, ...(isAutomatic && { gauge: "none" }) },
  };
}
