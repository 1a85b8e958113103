/** Emits a simulator's TypeScript, and builds its JavaScript. */
import { IndentationText, Project, type SourceFile, ts, VariableDeclarationKind } from "ts-morph";
import type { Program } from "../../core/kernel.ts";
import { Library, type PrintedFunction } from "./library.ts";
import { comment, quoted } from "./names.ts";
import { printProgram } from "./print.ts";
import { RUNTIME_FOLDER } from "./scaffold.ts";

export interface Variant {
  readonly program: Program;
  readonly fingerprint: string;
  /** What the program is for. */
  readonly purpose: string;
}

const MAIN = `import { source } from "./${RUNTIME_FOLDER}/source.js";
import { runSimulatorCommandLine } from "./${RUNTIME_FOLDER}/standalone.js";

await runSimulatorCommandLine({ source, kernels: async () => (await import("./kernels.js")).kernels });
`;

const HEADERS = {
  equations:
    "The physics of model.lind on TensorFlow.js (@tensorflow/tfjs-core): drift, noise and moment equations.\n" +
    "A tensor has a row for each site and a column for each trajectory. A complex number is a pair, Re and Im.",
  kernels:
    "The steps of the simulation on TensorFlow.js. A kernel is a list of stages; a stage loads channels of buffers,\n" +
    "applies the functions of equations.ts, and stores the results. Coefficients and neighbours are given at run time.",
};

const PARAMETERS_A_LINE = 4;

const breakBefore = (position: number, count: number): string =>
  count > PARAMETERS_A_LINE && position % PARAMETERS_A_LINE === 0 ? "\n  " : "";

function addFunctions(file: SourceFile, functions: readonly PrintedFunction[], isExported: boolean): void {
  file.addFunctions(
    functions.map(({ name, description, parameters, returnType, body }) => ({
      name,
      isExported,
      leadingTrivia: `${comment(description)}\n`,
      parameters: parameters.map((parameter, k) => ({
        ...parameter,
        leadingTrivia: breakBefore(k, parameters.length),
      })),
      returnType,
      statements: [...body],
    })),
  );
}

function addSection(project: Project, library: Library, section: PrintedFunction["section"]): SourceFile {
  const functions = library.functions.filter((printed) => printed.section === section);
  const code = functions.flatMap(({ body }) => body).join("\n");
  const file = project.createSourceFile(`${section}.ts`, `${comment(HEADERS[section])}\n\n`);
  const types = section === "equations" ? ["type Tensor"] : ["type EmittedKernels", "type Frame"];
  file.addImportDeclaration({
    moduleSpecifier: `./${RUNTIME_FOLDER}/tfjs.js`,
    namedImports: [...["constant", "select"].filter((name) => code.includes(`${name}(`)), "tf", ...types],
  });
  addFunctions(file, functions, section === "equations");
  return file;
}

/** The text of each file, by name. */
export function emitProject(variants: readonly Variant[]): Map<string, string> {
  const library = new Library();
  const entries = variants.map(({ program, fingerprint, purpose }) => {
    const kernels = printProgram(program, library);
    return `${comment(purpose)}\n${quoted(fingerprint)}: [${kernels.join(", ")}],`;
  });
  const project = new Project({
    useInMemoryFileSystem: true,
    skipLoadingLibFiles: true,
    manipulationSettings: { indentationText: IndentationText.TwoSpaces },
  });
  const equations = addSection(project, library, "equations").getFunctions();
  const kernels = addSection(project, library, "kernels");
  kernels.addImportDeclaration({
    moduleSpecifier: "./equations.js",
    namedImports: (writer) =>
      void writer.newLine().indent(() => {
        for (const equation of equations) writer.writeLine(`${equation.getName()},`);
      }),
  });
  kernels.addVariableStatement({
    isExported: true,
    declarationKind: VariableDeclarationKind.Const,
    leadingTrivia: `\n${comment("The kernels of each program, by its fingerprint.")}\n`,
    declarations: [
      {
        name: "kernels",
        type: "EmittedKernels",
        initializer: (writer) => void writer.inlineBlock(() => writer.write(entries.join("\n"))),
      },
    ],
  });
  project.createSourceFile("main.ts", MAIN);

  const compilerOptions = { target: ts.ScriptTarget.ES2022, module: ts.ModuleKind.ES2022 };
  return new Map(
    project.getSourceFiles().flatMap((file) => [
      [file.getBaseName(), file.getFullText().replace(/ +$/gm, "")],
      [`${file.getBaseNameWithoutExtension()}.js`, ts.transpile(file.getFullText(), compilerOptions)],
    ]),
  );
}
