/** The README of a simulator's folder. */
import type { Complex } from "../../core/complex.ts";
import type { Method } from "../../core/description.ts";
import { bindDefinitions } from "../../core/environment.ts";
import type { Model } from "../../model/model.ts";
import { propertyName } from "./equations/names.ts";
import { MODEL_FILE, RUNTIME_FOLDER } from "./layout.ts";
import { member } from "./names.ts";

const MOST_LISTED = 6;

const BY_METHOD: Readonly<Record<Method, Readonly<Record<"commands" | "running" | "equations", string>>>> = {
  "positive-p": {
    commands: "\nnode main.js train --out gauge.json",
    running: "`run` trains a gauge by itself if it needs one, or takes `--gauge gauge.json`.",
    equations:
      "Drift, noise and moment equations, each under its formula. Edit it, and the next run follows, on TensorFlow.js.",
  },
  wigner: {
    commands: "",
    running: "`run` uses truncated Wigner, and gives each value's truncation error beside its standard error.",
    equations: `Drift, noise and dropped terms, each under its formula. To change them, edit \`${MODEL_FILE}\`.`,
  },
};

/** A block that no text can end. */
function fenced(language: string, text: string): string {
  const fence = (text.match(/`+/g) ?? []).reduce(
    (longest, run) => (run.length < longest.length ? longest : `${run}\``),
    "```",
  );
  return `${fence}${language}\n${text.trimEnd()}\n${fence}`;
}

const brief = (value: number): number => Number(value.toPrecision(6));
const shown = ({ re, im }: Complex): string =>
  `${brief(re)}${im === 0 ? "" : ` ${im < 0 ? "−" : "+"} ${brief(Math.abs(im))}i`}`;

export function printReadme(model: Model, method: Method): string {
  const environment = bindDefinitions(model);
  const valuesOf = (name: string): readonly Complex[] => environment.parameters.get(name) ?? [];
  const rows = model.parameters.map(({ name, complex, lattice, columns }) => {
    const values = valuesOf(name)
      .slice(0, MOST_LISTED + 1)
      .map((value, k) => (k < MOST_LISTED ? shown(value) : "…"));
    return `| \`${name}\` | ${values.join(", ")} | ${complex ? "complex" : "real"}${lattice === null ? "" : columns ? ", a matrix" : ", one a site"} |`;
  });
  const table = ["| Parameter | Value | Type |", "| --- | --- | --- |", ...rows].join("\n");
  const sizes = model.lattices.flatMap((each) => each.sizes.map((size) => size.kind === "parameter" && size.name));
  const example = model.parameters.find(
    ({ name, complex, lattice }) => !complex && lattice === null && !sizes.includes(name),
  )?.name;
  const value = example && valuesOf(example)[0].re;
  const observable = model.observables.find(({ free }) => free.indices.length === 0)?.name;
  const script = [
    'import { run } from "./index.js";',
    "",
    `const result = await run({ ${example ? `parameters: { ${propertyName(example)}: ${value} }, ` : ""}seed: 2 });`,
    `console.log(result.time, ${observable ? `${member("result.observables", observable)}.re` : "result.observables"});`,
    'console.log("reliable until", result.trust.reliableUntil);',
  ];
  return `# A simulator written by lindc

It needs Node 20 or later and nothing else. It runs on a GPU if it can, else as C if there is a compiler, else as WebAssembly.

${fenced("sh", `node main.js run${example ? ` --set ${example}=${value}` : ""}${BY_METHOD[method].commands}`)}

${BY_METHOD[method].running} \`--help\` lists the flags. As a script:

${fenced("js", script.join("\n"))}

## The model

${fenced("lind", model.source.text)}

${rows.length > 0 ? table : "It has no parameters."}

## The files

| File | What it holds |
| --- | --- |
| \`equations.ts\` | ${BY_METHOD[method].equations} |
| \`index.ts\` | The library: \`run\`, \`train\`, \`resolve\`, the equations and the type \`Parameters\`. |
| \`main.ts\`, \`${MODEL_FILE}\` | The command line, and the model. |
| \`kernels.ts\` | Machine-made code for the TensorFlow.js back ends. |
| \`*.js\` | Built from the \`.ts\` files, and built again whenever those change. |
| \`${RUNTIME_FOLDER}/\` | The runtime. \`lattice.d.ts\` lists the methods and functions that equations can use. |

For a GPU, run \`npm install webgpu\` here; or with CUDA 11.2 and cuDNN 8.1, \`npm install @tensorflow/tfjs-node-gpu@4.22\`.
`;
}
