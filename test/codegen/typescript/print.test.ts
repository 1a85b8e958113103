import { readFileSync } from "node:fs";
import fc from "fast-check";
import { expect, test } from "vitest";
import { kernelsOf } from "../../../src/api/tfjs.ts";
import { place } from "../../../src/codegen/graph.ts";
import { deriveModel, lower } from "../../../src/codegen/lower.ts";
import { Library } from "../../../src/codegen/typescript/library.ts";
import { comment } from "../../../src/codegen/typescript/names.ts";
import { printProgram, printScript } from "../../../src/codegen/typescript/print.ts";
import { SINGLE } from "../../../src/core/kernel.ts";
import { loadModel } from "../../../src/model/load.ts";
import { openInterpreter } from "../../../src/runtime/backends/interpreter/engine.ts";
import { openCpu } from "../../../src/runtime/backends/tfjs/cpu.ts";
import { TfjsEngine } from "../../../src/runtime/backends/tfjs/engine.ts";
import { bindingOf, Draft, mismatch, run } from "../../runtime/backends/native/programs.ts";

const NETWORK = { kind: "compact", hidden: 16, layers: 2, refresh: 1 };

function latticeProgram(L, gauge) {
  const text = readFileSync("test/cases/bh.lind", "utf8");
  return lower(deriveModel(loadModel({ name: "bh.lind", text, overrides: { L } })), gauge, "simulation").program;
}

test("the code is the same for L = 4 and L = 64", () => {
  expect(printScript(latticeProgram(64, NETWORK))).toBe(printScript(latticeProgram(4, NETWORK)));
});

test("drift, noise and moment equations are functions under their formulas, and programs share them", () => {
  const library = new Library();
  for (const gauge of [{ kind: "none" }, NETWORK]) printProgram(latticeProgram(4, gauge), library);
  const about = (text) => library.functions.filter((f) => f.description.includes(text));
  expect(about("solved exactly")).toHaveLength(1);
  expect(about("α_a[i]^2 * β_a[i]")[0].returnType).toBe("[Tensor, Tensor, Tensor, Tensor]");
  expect(about("dW1")[0].name).toMatch(/^noise/);
  expect(about("d<a[i]>/dt")[0].name).toMatch(/^moment/);
});

test("no text escapes its comment", () => {
  const pieces = fc.constantFrom("*", "/", "*/", "\n", "\r", "\u2028", "\u2029", "\u200b", "return 2;", "`", "\\");
  const check = (text) => new Function(`${comment(text)} return 1;`)() === 1;
  fc.assert(fc.property(fc.string({ unit: pieces }), check), { seed: 1 });
});

const HOSTILE = [
  "class",
  "__proto__",
  "tf",
  "select",
  "dt",
  "buffers",
  "2",
  "γ",
  "",
  "x; throw 1",
  "constructor",
  "v1",
];

test("formulas with any names, inputs and outputs change no value", async () => {
  const device = await openCpu();
  const name = fc.constantFrom(...HOSTILE);
  const ports = fc.array(fc.record({ name, node: fc.nat() }), { maxLength: 4 });
  const formulas = fc.array(fc.record({ name, comment: fc.constant("*/ throw 1 /*"), inputs: ports, outputs: ports }));
  const steps = fc.array(
    fc.tuple(fc.constantFrom("add", "subtract", "multiply", "max", "negate"), fc.nat(), fc.nat()),
    {
      minLength: 8,
    },
  );
  const check = async (steps, formulas, name) => {
    const draft = new Draft();
    const { graph } = draft;
    const buffer = draft.buffer(SINGLE, 3, "output");
    const leaves = [
      { kind: "dt" },
      { kind: "table", table: 0 },
      { kind: "uniform", stream: 0, half: 0 },
      { kind: "filled" },
    ];
    const made = [graph.literal(-0.5), ...leaves.map((leaf) => graph.node(leaf))];
    for (const [operation, x, y] of steps) made.push(graph[operation](made[x % made.length], made[y % made.length]));
    draft.kernel(name, () =>
      draft.map(
        SINGLE,
        made.slice(-3).map((value, channel) => [place(buffer, channel), value]),
      ),
    );
    const aim = (ports) => ports.map((port) => ({ ...port, node: port.node % graph.nodes.length }));
    Object.assign(draft.kernels[0].statements[0], {
      title: name,
      formulas: formulas.map((formula) => ({ ...formula, inputs: aim(formula.inputs), outputs: aim(formula.outputs) })),
    });
    const program = draft.program();
    program.buffers[0].name = program.tables[0].name = program.domains[0] = name;
    const instructions = [run(0), { kind: "sum", buffer }];
    const islands = [{ number: 0, filled: 9 }];
    const job = { binding: bindingOf(1), instructions, weights: new Float64Array(), key: 1, slots: 16, islands };
    const actual = await new TfjsEngine(device, program, kernelsOf(program)).simulate(job);
    expect(mismatch(actual.sums[0], (await openInterpreter(program).simulate(job)).sums[0])).toBeLessThan(1e-5);
  };
  await fc.assert(fc.asyncProperty(steps, formulas, name, check), { seed: 1, numRuns: 300 });
}, 60_000);
