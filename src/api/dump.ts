import { printC } from "../codegen/c/print.ts";
import { deriveModel, lower } from "../codegen/lower.ts";
import { printWgsl } from "../codegen/wgsl/print.ts";
import type { ModelSource } from "../core/description.ts";
import type { Program } from "../core/kernel.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { parse } from "../parser/parse.ts";
import { printStatements } from "../parser/print.ts";
import { derive } from "./derive.ts";

/** JSON with one line for each entry of a list. */
function listing(fields: object): string {
  const lines = Object.entries(fields).map(([key, value]) => {
    const items = Array.isArray(value) ? value.map((item) => `    ${JSON.stringify(item)}`) : [];
    return `  ${JSON.stringify(key)}: ${items.length > 0 ? `[\n${items.join(",\n")}\n  ]` : JSON.stringify(value)}`;
  });
  return `{\n${lines.join(",\n")}\n}`;
}

const programOf = (model: Model): Program => lower(deriveModel(model), { kind: "none" }, "simulation").program;

function kernelsInC(program: Program): string {
  const print = printC(program);
  return program.kernels.map(({ name, statements }) => `// kernel ${name}\n${print(statements)}`).join("\n");
}

const STAGES = {
  tree: ({ source }) => printStatements(parse(source.text).statements),
  model: ({ source: _, ...model }) => listing(model),
  equations: ({ source }) => derive(source),
  kernels: (model) => listing(programOf(model)),
  c: (model) => kernelsInC(programOf(model)),
  wgsl: (model) => printWgsl(programOf(model)).source,
} satisfies Record<string, (model: Model) => string>;

export type Stage = keyof typeof STAGES;

/** What a stage of the compiler makes of a model, without a gauge. The layout may change between versions. */
export const dump = (source: ModelSource, stage: Stage): string => STAGES[stage](loadModel(source)).trimEnd();
