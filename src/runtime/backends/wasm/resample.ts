/** Systematic resampling of an island, and its adjoint. A row is one channel of one element in every slot. */
import type { Body } from "../../../core/wasm/body.ts";
import { logOfNormal } from "../../../core/wasm/elementary.ts";
import { type F64, type I32, VECTOR_BYTES } from "../../../core/wasm/encoding.ts";
import { LANES, PACK_BYTES } from "../../../core/wasm/frame.ts";
import { f32, f32x4, f64, i32, memory, type Operand, v128 } from "../../../core/wasm/instructions.ts";
import { range } from "../../numerics/numbers.ts";
import type { Context, Routine } from "./context.ts";
import { resamplingOffset } from "./noise.ts";
import { FRAME, INSTRUCTION, ISLAND, job, WORD, wordAt } from "./structs.ts";
import { sumOfLanes } from "./sums.ts";

/** A thread's array with a word for each slot. */
const arrayOf = (body: Body, frame: I32, name: "importance" | "row" | "positions"): I32 =>
  body.let(i32.add(frame, job[name]));

/** Marks the first child of each slot and then fills the gaps, which needs no unpredictable branch. */
function chooseParents(body: Body, slots: I32, importance: I32, mean: F64, offset: F64, parents: I32): void {
  body.do(memory.fill(parents, 0, i32.mul(slots, WORD)));
  const [scale, running] = [body.let(f64.div(1, mean)), body.let(f64.const(0))];
  body.for(0, slots, 1, (slot) => {
    const share = body.let(f32.load(wordAt(importance, slot)));
    const child = body.let(i32.truncSatF64S(f64.ceil(f64.sub(f64.mul(running, scale), offset))));
    body.if(i32.and(f32.gt(share, 0), i32.ltU(child, slots)), () => body.do(i32.store(wordAt(parents, child), slot)));
    body.set(running, f64.add(running, f64.promoteF32(share)));
  });
  const parent = body.let(i32.const(0));
  body.for(parents, wordAt(parents, slots), WORD, (at) => {
    const marked = body.let(i32.load(at));
    body.set(parent, i32.select(i32.gtS(marked, parent), marked, parent));
    body.do(i32.store(at, parent));
  });
}

/** Where each slot's parent is within a row of a buffer. */
const locateParents = (context: Context): Routine =>
  context.routine("locate parents", (body, frame, parents, blockBytes) => {
    const { blockLanes, slots } = context;
    const positions = arrayOf(body, frame, "positions");
    body.for(0, slots, 1, (slot) => {
      const parent = body.let(i32.load(wordAt(parents, slot)));
      const position = wordAt(i32.mul(i32.divU(parent, blockLanes), blockBytes), i32.and(parent, blockLanes - 1));
      body.do(i32.store(wordAt(positions, slot), position));
    });
  });

/** Visits the vectors of a row, each with its place in the thread's `row`. */
function eachVector(
  { span, slots }: Context,
  body: Body,
  [first, row]: readonly I32[],
  blockBytes: Operand<"i32">,
  visit: (inBuffer: I32, inRow: I32, offset: number) => void,
): void {
  const block = body.let(first);
  body.for(row, wordAt(row, slots), span * VECTOR_BYTES, (at) => {
    for (const way of range(span)) visit(block, at, way * VECTOR_BYTES);
    body.increase(block, blockBytes);
  });
}

/** Visits each slot's place in the thread's `row`, and its parent's in the row that starts at `first`. */
function eachParent(body: Body, slots: I32, [first, row, positions]: I32[], visit: (parent: I32, own: I32) => void) {
  body.for(0, i32.mul(slots, WORD), WORD, (at) =>
    visit(body.let(i32.add(first, i32.load(i32.add(positions, at)))), i32.add(row, at)),
  );
}

const copyParents = (context: Context): Routine =>
  context.routine("copy parents", (body, frame, values, blockBytes) => {
    const [row, positions] = [arrayOf(body, frame, "row"), arrayOf(body, frame, "positions")];
    body.for(values, i32.add(values, blockBytes), context.span * VECTOR_BYTES, (first) => {
      eachParent(body, context.slots, [first, row, positions], (parent, own) =>
        body.do(i32.store(own, i32.load(parent))),
      );
      eachVector(context, body, [first, row], blockBytes, (to, from, offset) =>
        body.do(v128.store(to, v128.load(from, offset), offset)),
      );
    });
  });

function addLogShares(context: Context, body: Body, frame: I32, buffer: I32, mean: F64, parents: I32): void {
  const [row, importance] = [arrayOf(body, frame, "row"), arrayOf(body, frame, "importance")];
  body.for(0, context.slots, 1, (slot) =>
    body.do(i32.store(wordAt(row, slot), i32.load(wordAt(importance, i32.load(wordAt(parents, slot)))))),
  );
  const means = body.let(f32x4.splat(f32.demoteF64(mean)));
  body.for(row, wordAt(row, context.slots), VECTOR_BYTES, (at) =>
    body.do(v128.store(at, logOfNormal(body, body.let(f32x4.div(means, v128.load(at)))))),
  );
  body.for(0, job.banks, 1, (bank) =>
    eachVector(context, body, [context.whole(frame, bank, buffer), row], PACK_BYTES, (share, gain, offset) =>
      body.do(v128.store(share, f32x4.add(v128.load(share, offset), v128.load(gain, offset)), offset)),
    ),
  );
}

export const resample = (context: Context): Routine =>
  context.routine("resample", (body, frame, instruction, parents) => {
    const { round, logShare } = INSTRUCTION.at(instruction);
    const [slots, importance] = [body.let(context.slots), arrayOf(body, frame, "importance")];
    const total = body.let(f64.const(0));
    body.for(0, slots, LANES, (slot) =>
      body.set(total, f64.add(total, sumOfLanes(body, v128.load(wordAt(importance, slot))))),
    );
    const mean = body.let(f64.div(total, f64.convertI32S(slots)));
    body.if(i32.eqz(i32.and(f64.gt(mean, 0), f64.lt(mean, Infinity))), () => {
      body.for(0, slots, 1, (slot) => body.do(i32.store(wordAt(parents, slot), slot)));
      body.return();
    });
    const island = ISLAND.at(ISLAND.addressIn(job.islands, FRAME.at(frame).island));
    chooseParents(body, slots, importance, mean, body.let(resamplingOffset(body, island.number, round)), parents);
    for (const { number, blockBytes } of context.withRole("state")) {
      body.do(locateParents(context)(frame, parents, blockBytes));
      body.for(0, job.banks, 1, (bank) =>
        body.do(copyParents(context)(frame, context.whole(frame, bank, number), blockBytes)),
      );
    }
    addLogShares(context, body, frame, logShare, mean, parents);
  });

/** A parent's adjoint is the sum of its copies' adjoints. */
const addToParents = (context: Context): Routine =>
  context.routine("add to parents", (body, frame, adjoint, blockBytes) => {
    const [row, positions] = [arrayOf(body, frame, "row"), arrayOf(body, frame, "positions")];
    body.for(adjoint, i32.add(adjoint, blockBytes), context.span * VECTOR_BYTES, (first) => {
      eachVector(context, body, [first, row], blockBytes, (from, to, offset) => {
        body.do(v128.store(to, v128.load(from, offset), offset));
        body.do(v128.store(from, 0, offset));
      });
      eachParent(body, context.slots, [first, row, positions], (parent, own) =>
        body.do(f32.store(parent, f32.add(f32.load(parent), f32.load(own)))),
      );
    });
  });

export const pullBackResampling = (context: Context): Routine =>
  context.routine("adjoint of resampling", (body, frame, parents) => {
    for (const { adjoint, blockBytes } of context.withRole("state")) {
      if (adjoint === null) continue;
      body.do(locateParents(context)(frame, parents, blockBytes));
      body.do(addToParents(context)(frame, context.whole(frame, 0, adjoint), blockBytes));
    }
  });
