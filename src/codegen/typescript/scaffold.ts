/** The files of a simulator around its equations and its kernels. */

import type { Method } from "../../core/description.ts";
import { fill, indent } from "../../core/lines.ts";
import type { Model } from "../../model/model.ts";
import { MODEL_FILE, MODULES, RUNTIME_FOLDER } from "./layout.ts";
import { quoted } from "./names.ts";
import { printReadme } from "./readme.ts";

const operations = (names: string, parameters: string): string =>
  names
    .split(" ")
    .map((name) => `  ${name}(${parameters}): Tensor;`)
    .join("\n");

const TFJS_TYPES = `/** The types of as much of TensorFlow.js as the kernels and a short script use. All of tfjs-core is there. */
import type { Value } from "./frame.js";

export type { EmittedKernels, Frame } from "./frame.js";

export interface Tensor {
  readonly shape: number[];
  dataSync(): Float32Array | Int32Array | Uint8Array;
  arraySync(): unknown;
  dispose(): void;
}

export declare const tf: {
${operations("add sub mul div minimum maximum", "a: Value, b: Value")}
${operations("neg exp log sin cos sqrt reciprocal", "x: Tensor")}
${operations("sum mean", "x: Tensor, axis?: number")}
${operations("tensor tensor1d tensor2d", "values: ArrayLike<number> | number[][], shape?: number[]")}
${operations("zeros ones", "shape: number[]")}
  scalar(value: number): Tensor;
  fill(shape: number[], value: number): Tensor;
  randomNormal(shape: number[], mean?: number, deviation?: number): Tensor;
  tidy<Kept>(task: () => Kept): Kept;
};

/** left < right ? whenLess : otherwise. The value not chosen may be a NaN. */
export declare function select(left: Value, right: Value, whenLess: Value, otherwise: Value): Tensor;
/** The same values, with no gradient. */
export declare function constant(x: Tensor): Tensor;
`;

const MAIN = `import { runSimulatorCommandLine } from "./${RUNTIME_FOLDER}/standalone.js";

await runSimulatorCommandLine(import.meta.url);
`;

const STANDALONE_TYPES = "export declare function runSimulatorCommandLine(address: string): Promise<void>;\n";

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

function printIndex({ lattices }: Model, functions: readonly string[]): string {
  const latticeNames = lattices.map(({ name }) => quoted(name)).join(" | ") || "never";
  const names = indent(
    fill(
      functions.map((name) => `${name},`),
      118,
    ),
  );
  return `/** The simulator as a library. README.md has an example. */
import type { Parameters } from "./equations.js";
import { openSimulator } from "./${RUNTIME_FOLDER}/simulator.js";

export type { Parameters, State } from "./equations.js";
export * from "./${RUNTIME_FOLDER}/complex.js";
export { type GaugeFile, isReliable, LindcError, saveGauge, saveResult, type Study } from "./${RUNTIME_FOLDER}/simulator.js";
export { type Tensor, tf } from "./${RUNTIME_FOLDER}/tfjs.js";

export const { run, train, resolve } = await openSimulator<Parameters, ${latticeNames}>(import.meta.url);

// Loaded only now, since opening the simulator builds equations.js again if equations.ts has changed.
export const {
${names.join("\n")}
} = await import("./equations.js");
`;
}

/** `functions` are the names that equations.ts exports. */
export function scaffold(model: Model, functions: readonly string[], method: Method): Map<string, string> {
  const compilerOptions = { target: "ES2022", module: "NodeNext", strict: true, noEmit: true, types: [] };
  const entry = { main: "index.js", types: "index.ts" };
  return new Map([
    [MODEL_FILE, model.source.text],
    ["README.md", printReadme(model, method)],
    ["main.ts", MAIN],
    ["index.ts", printIndex(model, functions)],
    [
      "package.json",
      json({ name: "lindc-simulator", private: true, type: "module", ...entry, engines: { node: ">=20" } }),
    ],
    ["tsconfig.json", json({ compilerOptions, files: MODULES.map((module) => `${module}.ts`) })],
    [`${RUNTIME_FOLDER}/standalone.d.ts`, STANDALONE_TYPES],
    [`${RUNTIME_FOLDER}/tfjs.d.ts`, TFJS_TYPES],
  ]);
}
