import { printC } from "../codegen/c/print.ts";
import { listProgram } from "../codegen/listing.ts";
import { deriveModel, lower } from "../codegen/lower.ts";
import { printWgsl } from "../codegen/wgsl/print.ts";
import { deriveWignerModel, lowerWigner } from "../codegen/wigner/lower.ts";
import { type ModelSource, methodOf } from "../core/description.ts";
import type { Program } from "../core/kernel.ts";
import { fill } from "../core/lines.ts";
import { listModel } from "../model/listing.ts";
import { loadModel } from "../model/load.ts";
import type { Model } from "../model/model.ts";
import { parse } from "../parser/parse.ts";
import { printStatements } from "../parser/print.ts";
import { derive } from "./derive.ts";

const WIDTH = 112;

/** Breaks a long line at spaces. The rest is indented further, and the rest of a comment stays a comment. */
function wrap(line: string): string {
  const [margin] = /^ *(\/\/ )?/.exec(line) ?? [""];
  return margin + fill(line.slice(margin.length).split(" "), WIDTH - margin.length).join(`\n${margin}    `);
}

const programOf = (model: Model): Program =>
  (methodOf(model) === "wigner"
    ? lowerWigner(deriveWignerModel(model))
    : lower(deriveModel(model), { kind: "none" }, "simulation")
  ).program;

function kernelsInC(program: Program): string {
  const print = printC(program);
  return program.kernels.map(({ name, statements }) => `// kernel ${name}\n${print(statements)}`).join("\n");
}

const STAGES = {
  tree: ({ source }) => printStatements(parse(source.text).statements),
  model: (model) => listModel(model).map(wrap).join("\n"),
  equations: ({ source }) => derive(source),
  kernels: (model) => listProgram(programOf(model)).map(wrap).join("\n"),
  c: (model) => kernelsInC(programOf(model)),
  wgsl: (model) => printWgsl(programOf(model)).source,
} satisfies Record<string, (model: Model) => string>;

export type Stage = keyof typeof STAGES;

/** What a stage of the compiler makes of a model, without a gauge. The layout may change between versions. */
export const dump = (source: ModelSource, stage: Stage): string => STAGES[stage](loadModel(source)).trimEnd();
