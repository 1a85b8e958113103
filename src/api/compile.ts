import { basename, parse } from "node:path";
import { type DerivedModel, deriveModel, lower } from "../codegen/lower.ts";
import { printEquations } from "../codegen/typescript/equations/print.ts";
import { printWignerEquations } from "../codegen/typescript/equations/wigner.ts";
import type { Variant } from "../codegen/typescript/kernels.ts";
import { type FolderRecord, MODULES, RECORD_FILE, RUNTIME_FOLDER } from "../codegen/typescript/layout.ts";
import { printScript } from "../codegen/typescript/print.ts";
import { scaffold } from "../codegen/typescript/scaffold.ts";
import { deriveWignerModel, lowerSkewed, lowerWigner } from "../codegen/wigner/lower.ts";
import { type Method, type ModelSource, methodOf } from "../core/description.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { checkSettings } from "../model/settings.ts";
import { networkOf } from "../runtime/2-gauge/training/presets.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import { writeGeneratedFolder } from "../runtime/storage/generated-folder.ts";
import { dynamicsHash } from "../simulator/folder.ts";
import { bundledRuntime } from "./bundle.ts";
import { dataCopies } from "./files.ts";

export interface CompileOptions {
  readonly method?: Method;
  /** The folder to write; by default the model file's name without its ending. */
  readonly out?: string;
}

export interface Compiled {
  readonly directory: string;
  /** Relative to the directory. */
  readonly files: string[];
}

/** The programs that `run` and `train` use with the model's own settings. */
function programsOf(derived: DerivedModel): Omit<Variant, "fingerprint">[] {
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
  return programs;
}

/** What equations.ts and kernels.ts hold. */
function contentsOf(model: Model, method: Method) {
  if (method === "positive-p") {
    const derived = deriveModel(model);
    return { equations: printEquations(derived), programs: programsOf(derived) };
  }
  const derived = deriveWignerModel(model);
  const skewed = lowerSkewed(derived);
  const programs = [
    { program: lowerWigner(derived).program, purpose: "Simulation by truncated Wigner." },
    ...(skewed ? [{ program: skewed.program, purpose: "The skewed runs that estimate the truncation error." }] : []),
  ];
  return { equations: printWignerEquations(derived), programs };
}

/** The model, the TypeScript and its JavaScript, and the record by which the runtime tells that they were edited. */
async function sourcesOf(model: Model, askedMethod?: Method): Promise<Map<string, string>> {
  const method = methodOf(model, askedMethod);
  const [{ printKernels }, { buildJavaScript }] = await Promise.all([
    import("../codegen/typescript/kernels.ts"),
    import("../simulator/javascript.ts"),
  ]);
  const { equations, programs } = contentsOf(model, method);
  const variants = programs.map((each) => ({ ...each, fingerprint: fingerprint(printScript(each.program)) }));
  const files = scaffold(model, equations.functions, method);
  files.set("equations.ts", equations.text).set("kernels.ts", printKernels(variants));
  for (const module of MODULES)
    files.set(`${module}.js`, buildJavaScript(`${module}.ts`, files.get(`${module}.ts`) as string));
  const record: FolderRecord = {
    name: basename(model.source.name),
    overrides: model.source.overrides,
    hashes: Object.fromEntries([...files].map(([name, text]) => [name, fingerprint(text)])),
    method,
    askedMethod,
    dynamics: dynamicsHash(model, method),
    realParameters: model.parameters.filter(({ complex }) => !complex).map(({ name }) => name),
  };
  return files.set(RECORD_FILE, JSON.stringify(record));
}

/** Writes a simulator that needs only Node: its equations in TypeScript, a command, a library, and the runtime. */
export async function compile(source: ModelSource, options: CompileOptions = {}): Promise<Compiled> {
  const { name, ext } = parse(source.name);
  const directory = options.out ?? (ext === "" ? `${name}-simulator` : name);
  checkSettings("simulate", { method: options.method });
  const files = new Map<string, string | Uint8Array>(await sourcesOf(loadModel(source), options.method));
  for (const [file, text] of dataCopies(source)) files.set(file, text);
  for (const [file, data] of bundledRuntime()) files.set(`${RUNTIME_FOLDER}/${file}`, data);
  writeGeneratedFolder(directory, files);
  return { directory, files: [...files.keys()] };
}
