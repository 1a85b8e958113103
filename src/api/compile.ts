import { basename, parse } from "node:path";
import { type DerivedModel, deriveModel, lower } from "../codegen/lower.ts";
import { printEquations } from "../codegen/typescript/equations/print.ts";
import type { Variant } from "../codegen/typescript/kernels.ts";
import { type FolderRecord, MODULES, RECORD_FILE, RUNTIME_FOLDER } from "../codegen/typescript/layout.ts";
import { printScript } from "../codegen/typescript/print.ts";
import { scaffold } from "../codegen/typescript/scaffold.ts";
import type { ModelSource } from "../core/description.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { networkOf } from "../runtime/2-gauge/training/presets.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import { writeGeneratedFolder } from "../runtime/storage/generated-folder.ts";
import { dynamicsHash } from "../simulator/folder.ts";
import { bundledRuntime } from "./bundle.ts";

export interface CompileOptions {
  /** The folder to write; by default the model file's name without its ending. */
  readonly out?: string;
}

export interface Compiled {
  readonly directory: string;
  /** Relative to the directory. */
  readonly files: string[];
}

/** The programs that `run` and `train` use with the model's own settings. */
function variantsOf(derived: DerivedModel): Variant[] {
  const { model } = derived;
  const plain = lower(derived, { kind: "none" }, "simulation");
  const programs = [{ program: plain.program, purpose: "Simulation without a gauge." }];
  if (plain.recipe.rates.some(({ kind }) => kind === "noise")) {
    const gauge = networkOf(model.train, model.modes.length);
    programs.push(
      { program: lower(derived, gauge, "simulation").program, purpose: "Simulation with the neural gauge." },
      { program: lower(derived, gauge, "training").program, purpose: "Training of the neural gauge." },
    );
  }
  return programs.map((variant) => ({ ...variant, fingerprint: fingerprint(printScript(variant.program)) }));
}

/** The model, the TypeScript and its JavaScript, and the record by which the runtime tells that they were edited. */
async function sourcesOf(model: Model): Promise<Map<string, string>> {
  const [{ printKernels }, { buildJavaScript }] = await Promise.all([
    import("../codegen/typescript/kernels.ts"),
    import("../simulator/javascript.ts"),
  ]);
  const derived = deriveModel(model);
  const equations = printEquations(derived);
  const files = scaffold(model, equations.functions);
  files.set("equations.ts", equations.text).set("kernels.ts", printKernels(variantsOf(derived)));
  for (const module of MODULES)
    files.set(`${module}.js`, buildJavaScript(`${module}.ts`, files.get(`${module}.ts`) as string));
  const record: FolderRecord = {
    name: basename(model.source.name),
    overrides: model.source.overrides,
    hashes: Object.fromEntries([...files].map(([name, text]) => [name, fingerprint(text)])),
    dynamics: dynamicsHash(derived),
    realParameters: model.parameters.filter(({ complex }) => !complex).map(({ name }) => name),
  };
  return files.set(RECORD_FILE, JSON.stringify(record));
}

/** Writes a simulator that needs only Node: its equations in TypeScript, a command, a library, and the runtime. */
export async function compile(source: ModelSource, options: CompileOptions = {}): Promise<Compiled> {
  const { name, ext } = parse(source.name);
  const directory = options.out ?? (ext === "" ? `${name}-simulator` : name);
  const files = new Map<string, string | Uint8Array>(await sourcesOf(loadModel(source)));
  for (const [file, data] of bundledRuntime()) files.set(`${RUNTIME_FOLDER}/${file}`, data);
  writeGeneratedFolder(directory, files);
  return { directory, files: [...files.keys()] };
}
