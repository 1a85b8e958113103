/** The files of a simulator that do not depend on its equations. */
import type { ModelSource } from "../../core/description.ts";
import { quoted } from "./names.ts";

export const RUNTIME_FOLDER = "lindc";

const operations = (names: string, parameters: string): string =>
  names
    .split(" ")
    .map((name) => `  ${name}(${parameters}): Tensor;`)
    .join("\n");

const TFJS_TYPES = `/** TensorFlow.js, as far as the kernels use it. */
import type { Value } from "./frame.js";

export type { EmittedKernels, Frame } from "./frame.js";

export interface Tensor {
  readonly shape: number[];
}

export declare const tf: {
${operations("add sub mul minimum maximum", "a: Value, b: Value")}
${operations("neg exp log sin cos sqrt reciprocal", "x: Tensor")}
  tidy(task: () => void): void;
};

/** left < right ? whenLess : otherwise. The value not chosen may be a NaN. */
export declare function select(left: Value, right: Value, whenLess: Value, otherwise: Value): Tensor;
/** The same values, with no gradient. */
export declare function constant(x: Tensor): Tensor;
`;

const SOURCE_TYPES = `export interface ModelSource {
  readonly name: string;
  readonly text: string;
  readonly overrides?: Readonly<Record<string, string | number>>;
}
export declare const source: ModelSource;
`;

const STANDALONE_TYPES = `import type { ModelSource } from "./source.js";
import type { EmittedKernels } from "./tfjs.js";

export declare function runSimulatorCommandLine(simulator: { source: ModelSource; kernels: () => Promise<EmittedKernels> }): Promise<void>;
`;

const README = `# A simulator written by lindc

It runs \`model.lind\` on TensorFlow.js, from any folder. It needs Node 20 or later and nothing else.

    node main.js run                        # simulate; takes the flags of lindc run
    node main.js train --out gauge.json     # train a neural gauge; takes the flags of lindc train
    node main.js run --gauge gauge.json --set NAME=VALUE

| File | What it holds |
| --- | --- |
| \`equations.ts\` | Drift, noise and moment equations, each under its formula. |
| \`kernels.ts\` | The step, the network and the measurements. |
| \`main.ts\` | The command line. |
| \`*.js\` | What runs. After editing a \`.ts\` file, build these again with \`npx -p typescript tsc\`. |
| \`${RUNTIME_FOLDER}/\` | lindc's runtime, with TensorFlow.js. |

For a GPU, run \`npm install webgpu\` here and pass \`--backend tfjs-webgpu\`. With CUDA 11.2 and cuDNN 8.1, run
\`npm install @tensorflow/tfjs-node-gpu@4.22\` and pass \`--backend tfjs-gpu\`.
`;

const json = (value: object): string => `${JSON.stringify(value, null, 2)}\n`;

const sourceModule = ({ name, overrides = {} }: ModelSource): string => `import { readFileSync } from "node:fs";

export const source = {
  name: ${quoted(name)},
  text: readFileSync(new URL("../model.lind", import.meta.url), "utf8"),
  overrides: JSON.parse(${quoted(JSON.stringify(overrides))}),
};
`;

/** `frameTypes` is the text of runtime/backends/tfjs/frame.ts. */
export function scaffold(source: ModelSource, frameTypes: string): Map<string, string> {
  const compilerOptions = { target: "ES2022", module: "NodeNext", strict: true, types: [] };
  return new Map([
    ["model.lind", source.text],
    ["README.md", README],
    ["package.json", json({ name: "lindc-simulator", private: true, type: "module", engines: { node: ">=20" } })],
    ["tsconfig.json", json({ compilerOptions, files: ["main.ts"] })],
    [`${RUNTIME_FOLDER}/source.js`, sourceModule(source)],
    [`${RUNTIME_FOLDER}/source.d.ts`, SOURCE_TYPES],
    [`${RUNTIME_FOLDER}/standalone.d.ts`, STANDALONE_TYPES],
    [`${RUNTIME_FOLDER}/tfjs.d.ts`, TFJS_TYPES],
    [`${RUNTIME_FOLDER}/frame.d.ts`, frameTypes.replace("@tensorflow/tfjs-core", "./tfjs.js")],
  ]);
}
