import fc from "fast-check";
import { expect, test } from "vitest";
import { withAdjoints } from "../../../src/codegen/adjoint.ts";
import { printC } from "../../../src/codegen/c/print.ts";
import { literal } from "../../../src/codegen/c/values.ts";
import { fuse, storageOf } from "../../../src/codegen/fused/fusion.ts";
import { scratchRooms } from "../../../src/codegen/fused/scratch.ts";
import { place } from "../../../src/codegen/graph.ts";
import { SINGLE } from "../../../src/core/kernel.ts";
import { openInterpreter } from "../../../src/runtime/backends/interpreter/engine.ts";
import { openNative } from "../../../src/runtime/backends/native/engine.ts";
import { gradientOf } from "../../conformance/compare.ts";
import { randomCase } from "../../conformance/random-program.ts";
import { Draft, fill, mismatch, SITES } from "../../runtime/backends/native/programs.ts";

function loopsOf(write) {
  const draft = new Draft();
  draft.kernel("kernel", () => write(draft, draft.buffer(SITES, 1, "state")));
  const program = draft.program();
  const loops = fuse(program, program.kernels[0].statements);
  return { program, loops, storage: storageOf(program, loops) };
}

test("maps and layers on one domain share a loop, and their scratch stays local", () => {
  const { loops, storage } = loopsOf((draft, state) => {
    const input = draft.keep(SITES, [draft.load(draft.keep(SITES, [draft.load(state)]))]);
    draft.map(SITES, fill(state, [draft.load(draft.dense(input, 3))]));
  });
  expect(loops).toHaveLength(1);
  expect([0, 1, 2, 3].map((buffer) => storage.get(buffer))).toEqual(["domain", "variables", "tile", "tile"]);
});

test("a gather waits for the loop that fills its source", () => {
  const { loops, storage } = loopsOf((draft, state) => {
    const source = draft.keep(SITES, [draft.load(state)]);
    const gather = draft.graph.node({ kind: "gather", relation: 0, weights: null, place: place(source) });
    draft.map(SITES, fill(state, [gather]));
  });
  expect(loops).toHaveLength(2);
  expect(storage.get(1)).toBe("domain");
});

test("a load of a total waits for the loop that sums it", () => {
  const { loops } = loopsOf((draft, state) => {
    const total = draft.buffer(SINGLE, 1, "scratch");
    draft.map(SITES, fill(total, [draft.load(state)]));
    draft.map(SITES, fill(state, [draft.load(total)]));
  });
  expect(loops).toHaveLength(2);
});

test("a chain of layers takes turns in two pieces of memory", () => {
  const { program, loops, storage } = loopsOf((draft, state) => {
    let layer = draft.keep(SITES, [draft.load(state)]);
    for (let depth = 0; depth < 5; depth++) layer = draft.dense(layer, 1);
  });
  expect(scratchRooms(program, loops, storage)).toHaveLength(2);
});

test("literals keep their float32 value", () => {
  const read = (value) => Math.fround(Number(literal(value).name.replace(/[()f]/g, "")));
  const finite = fc.float({ noNaN: true, noDefaultInfinity: true });
  fc.assert(
    fc.property(finite, (value) => read(value) === value),
    { seed: 1 },
  );
});

test("random programs and their adjoints give the interpreter's numbers", { timeout: 300_000 }, async () => {
  const agrees = async (seed, slots) => {
    const random = randomCase(seed, { resample: true });
    const [program, job] = [withAdjoints(random.program, ["step", "measure"]), { ...random.job, slots }];
    const [native, interpreter] = [await openNative(program, printC(program)), openInterpreter(program)];
    const [actual, expected] = [await native.simulate(job), await interpreter.simulate(job)];
    expect(mismatch(actual.sums[0], expected.sums[0])).toBeLessThan(1e-4);
    const [{ gradient }, exact] = [await gradientOf(native, job), await gradientOf(interpreter, job)];
    expect(mismatch(gradient, exact.gradient)).toBeLessThan(1e-3);
  };
  await fc.assert(fc.asyncProperty(fc.nat(1000), fc.constantFrom(48, 64), agrees), {
    seed: 1,
    numRuns: 4,
    endOnFailure: true,
  });
});
