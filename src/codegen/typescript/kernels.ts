/** Prints kernels.ts, the fused code of a simulator's programs. */
import { IndentationText, Project, type SourceFile, VariableDeclarationKind } from "ts-morph";
import type { Program } from "../../core/kernel.ts";
import { RUNTIME_FOLDER } from "./layout.ts";
import { Library, type PrintedFunction } from "./library.ts";
import { comment, quoted } from "./names.ts";
import { printProgram } from "./print.ts";

export interface Variant {
  readonly program: Program;
  readonly fingerprint: string;
  /** What the program is for. */
  readonly purpose: string;
}

const HEADER =
  "Machine-made from the equations that equations.ts states: read and edit that file, not this one.\n" +
  "These are the fused steps that the TensorFlow.js back ends run. A tensor has a row for each site and a column for\n" +
  "each trajectory, and a complex number is two tensors. Coefficients and neighbours are given at run time.";

const PARAMETERS_A_LINE = 4;
const NAMES_A_LINE = 5;

const breakBefore = (position: number, count: number): string =>
  count > PARAMETERS_A_LINE && position % PARAMETERS_A_LINE === 0 ? "\n  " : "";

function addFunctions(file: SourceFile, functions: readonly PrintedFunction[]): void {
  file.addFunctions(
    functions.map(({ name, description, parameters, returnType, body }) => ({
      name,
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

/** The names of all that the programs find in their frames, as a union. */
function namesIn(variants: readonly Variant[]): string {
  const names = variants.flatMap(({ program: { domains, buffers, tables, relations } }) => [
    ...domains,
    ...[...buffers, ...tables, ...relations].map(({ name }) => name),
  ]);
  return [...new Set(names)].map((name, k) => `${k % NAMES_A_LINE === 0 ? "\n  " : " "}| ${quoted(name)}`).join("");
}

export function printKernels(variants: readonly Variant[]): string {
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
  const kernels = project.createSourceFile("kernels.ts", `${comment(HEADER)}\n\n`);
  const code = library.functions.flatMap(({ body }) => body).join("\n");
  const helpers = ["constant", "select"].filter((name) => code.includes(`${name}(`));
  kernels.addImportDeclaration({
    moduleSpecifier: `./${RUNTIME_FOLDER}/tfjs.js`,
    namedImports: [...helpers, "tf", "type EmittedKernels", "type Frame as FrameOf", "type Tensor"],
  });
  kernels.addTypeAliases([
    { name: "Name", type: namesIn(variants), leadingTrivia: "\n" },
    { name: "Frame", type: "FrameOf<Name>" },
  ]);
  addFunctions(kernels, library.functions);
  kernels.addVariableStatement({
    isExported: true,
    declarationKind: VariableDeclarationKind.Const,
    leadingTrivia: `\n${comment("The kernels of each program, by its fingerprint.")}\n`,
    declarations: [
      {
        name: "kernels",
        type: "EmittedKernels<Name>",
        initializer: (writer) => void writer.inlineBlock(() => writer.write(entries.join("\n"))),
      },
    ],
  });
  return kernels.getFullText().replace(/ +$/gm, "");
}
