import { expect, test } from "vitest";
import { fuse, storageOf } from "../../../src/codegen/fused/fusion.ts";
import { scratchRooms } from "../../../src/codegen/fused/scratch.ts";
import { place } from "../../../src/codegen/graph.ts";
import { SINGLE } from "../../../src/core/kernel.ts";
import { Draft, fill, SITES } from "../../runtime/backends/native/programs.ts";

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
