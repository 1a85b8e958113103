/** Prints a program as functions on TensorFlow.js. `Frame` in runtime/backends/tfjs/frame.ts is what they are given. */
import type { Program, Statement } from "../../core/kernel.ts";
import { operandsOf } from "../../core/nodes.ts";
import type { Nodes } from "./block.ts";
import { Library } from "./library.ts";
import { MapPrinter } from "./map.ts";
import { member } from "./names.ts";

function channelNamesOf({ nodes, kernels }: Program): Map<string, string> {
  const maps = kernels.flatMap(({ statements }) => statements).filter((statement) => statement.kind === "map");
  const inputs = maps.flatMap(({ formulas }) => formulas).flatMap((formula) => formula.inputs);
  const names = new Map<string, string>();
  for (const { name, node } of inputs.toReversed()) {
    const input = nodes[node];
    if (input.kind === "load") names.set(`${input.place.buffer} ${input.place.channel}`, name);
  }
  return names;
}

function classify(program: Program): Nodes {
  const { nodes, tables } = program;
  const isNumber: boolean[] = [];
  for (const node of nodes) {
    const operands = operandsOf(node);
    if (operands.length > 0) isNumber.push(operands.every((id) => isNumber[id]));
    else if (node.kind === "table") isNumber.push(tables[node.table].over === null);
    else isNumber.push(["literal", "time", "dt", "argument"].includes(node.kind));
  }
  return { nodes, isNumber, channelNames: channelNamesOf(program) };
}

/** Adds a program's functions to a library, and returns the names of its kernels. Adjoint statements are left out. */
export function printProgram(program: Program, library: Library): string[] {
  const graph = classify(program);
  const buffer = (number: number): string => member("frame.buffers", program.buffers[number].name);
  const call = (statement: Statement): string => {
    if (statement.kind === "map")
      return `${library.add(new MapPrinter(program, graph, statement, library).print())}(frame)`;
    if (statement.kind === "denseAdjoint") throw new Error("A forward kernel holds an adjoint statement.");
    return `frame.dense(${buffer(statement.input)}, ${buffer(statement.output)}, ${statement.offset})`;
  };
  return program.kernels.map(({ name, statements }) =>
    library.add({
      name: `${name}Kernel`,
      description: `The kernel "${name}", for all trajectories of a batch.`,
      parameters: [{ name: "frame", type: "Frame" }],
      returnType: "void",
      body: statements.map((statement) => `tf.tidy(() => ${call(statement)});`),
    }),
  );
}

/** The body of a function of `tf`, `select` and `constant` that returns the program's kernels. */
export function printScript(program: Program): string {
  const library = new Library();
  const kernels = printProgram(program, library);
  return `"use strict";\n${library.toJavaScript()}\nreturn [${kernels.join(", ")}];`;
}
