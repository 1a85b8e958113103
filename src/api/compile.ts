import { readFileSync } from "node:fs";
import { basename, join, parse } from "node:path";
import { deriveModel, lower } from "../codegen/lower.ts";
import { printScript } from "../codegen/typescript/print.ts";
import type { Variant } from "../codegen/typescript/project.ts";
import { RUNTIME_FOLDER, scaffold } from "../codegen/typescript/scaffold.ts";
import type { ModelSource } from "../core/description.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { networkOf } from "../runtime/2-gauge/training/presets.ts";
import { fingerprint } from "../runtime/storage/fingerprint.ts";
import { writeGeneratedFolder } from "../runtime/storage/generated-folder.ts";
import { packageRoot } from "../runtime/storage/package.ts";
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
function variantsOf(model: Model): Variant[] {
  const plain = lower(deriveModel(model), { kind: "none" }, "simulation");
  const programs = [{ program: plain.program, purpose: "Simulation without a gauge." }];
  if (plain.recipe.rates.some(({ kind }) => kind === "noise")) {
    const gauge = networkOf(model.train, model.modes.length);
    programs.push(
      { program: lower(deriveModel(model), gauge, "simulation").program, purpose: "Simulation with the neural gauge." },
      { program: lower(deriveModel(model), gauge, "training").program, purpose: "Training of the neural gauge." },
    );
  }
  return programs.map((variant) => ({ ...variant, fingerprint: fingerprint(printScript(variant.program)) }));
}

/** Writes a simulator that needs only Node: TypeScript on TensorFlow.js, its JavaScript, and the runtime. */
export async function compile(source: ModelSource, options: CompileOptions = {}): Promise<Compiled> {
  const variants = variantsOf(loadModel(source));
  const { emitProject } = await import("../codegen/typescript/project.ts");
  const { name, ext } = parse(source.name);
  const directory = options.out ?? (ext === "" ? `${name}-simulator` : name);
  const frameTypes = readFileSync(join(packageRoot(), "src/runtime/backends/tfjs/frame.ts"), "utf8");
  const files = new Map<string, string | Uint8Array>([
    ...emitProject(variants),
    ...scaffold({ ...source, name: basename(source.name) }, frameTypes),
    ...[...bundledRuntime()].map(([file, data]) => [`${RUNTIME_FOLDER}/${file}`, data] as const),
  ]);
  writeGeneratedFolder(directory, files);
  return { directory, files: [...files.keys()] };
}
