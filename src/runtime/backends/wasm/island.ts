/**
 * Takes islands through the instructions, forwards or backwards. Trajectories meet only in a resampling, so each chunk of
 * blocks goes through all the instructions up to the next one while it is in the cache.
 */
import type { Buffer } from "../../../core/kernel.ts";
import type { Body } from "../../../core/wasm/body.ts";
import { type I32, VECTOR_BYTES } from "../../../core/wasm/encoding.ts";
import { i32, memory } from "../../../core/wasm/instructions.ts";
import { KINDS } from "../fused/instructions.ts";
import type { Pass } from "../fused/job.ts";
import type { Context, Routine } from "./context.ts";
import type { DenseLayers } from "./dense.ts";
import { copy, instructionAt, stepBackwards, stepForwards, stretchOf } from "./instructions.ts";
import type { PrintedKernel } from "./kernels.ts";
import { pullBackResampling, resample } from "./resample.ts";
import { FRAME, INSTRUCTION, ISLAND, JOB, job, WORD, wordAt } from "./structs.ts";

const NO_TAPE = 0;

const isResampling = (index: I32): I32 => i32.eq(INSTRUCTION.at(instructionAt(index)).kind, KINDS.resample);
const hasCheckpoints = i32.gtS(job.section_count, 1);

function eachChunk({ blockLanes, slots }: Context, body: Body, frame: I32, statements: () => void): void {
  const island = ISLAND.at(ISLAND.addressIn(job.islands, FRAME.at(frame).island));
  body.for(0, job.blocks, job.chunk, (first) => {
    const [left, skipped] = [i32.sub(job.blocks, first), i32.mul(first, blockLanes)];
    body.do(FRAME.store(frame, "firstBlock", first));
    body.do(FRAME.store(frame, "blocks", i32.select(i32.ltS(left, job.chunk), left, job.chunk)));
    body.do(FRAME.store(frame, "filled", i32.sub(island.filled, skipped)));
    body.do(FRAME.store(frame, "firstTrajectory", i32.add(i32.mul(island.number, slots), skipped)));
    statements();
  });
}

/** The first instruction of a section, and the one after its last. */
const boundsOf = (body: Body, section: I32) =>
  [0, WORD].map((offset) => body.let(i32.load(wordAt(job.sections, section), offset)));

const goForwards = (context: Context, kernels: readonly PrintedKernel[]): Routine =>
  context.routine("section", (body, frame, section, tape, isRecording) => {
    const [start, limit] = boundsOf(body, section);
    body.while(i32.ltS(start, limit), () => {
      const last = body.let(start);
      body.while(i32.and(i32.ltS(i32.add(last, 1), limit), i32.eqz(isResampling(last))), () => body.increase(last, 1));
      eachChunk(context, body, frame, () =>
        body.for(start, i32.add(last, 1), 1, (index) =>
          body.do(stepForwards(context, kernels)(frame, index, tape, isRecording)),
        ),
      );
      body.if(isResampling(last), () => {
        const parents = i32.select(tape, stretchOf(instructionAt(last), tape), i32.add(frame, job.parents));
        body.do(resample(context)(frame, instructionAt(last), parents));
      });
      body.set(start, i32.add(last, 1));
    });
  });

const goBackwards = (context: Context, kernels: readonly PrintedKernel[]): Routine =>
  context.routine("adjoint of a section", (body, frame, section, tape) => {
    const [limit, end] = boundsOf(body, section);
    body.while(i32.gtS(end, limit), () => {
      const last = body.let(i32.sub(end, 1));
      const start = body.let(last);
      const continues = i32.and(i32.gtS(start, limit), i32.eqz(isResampling(i32.sub(start, 1))));
      body.while(continues, () => body.increase(start, -1));
      body.if(isResampling(last), () =>
        body.do(pullBackResampling(context)(frame, stretchOf(instructionAt(last), tape))),
      );
      eachChunk(context, body, frame, () =>
        body.for(0, i32.sub(end, start), 1, (done) =>
          body.do(stepBackwards(context, kernels)(frame, i32.sub(last, done), tape)),
        ),
      );
      body.set(end, start);
    });
  });

function clear(context: Context, body: Body, frame: I32, role: Buffer["role"]): void {
  body.for(0, job.banks, 1, (bank) => {
    for (const { number, blockBytes } of context.withRole(role)) {
      body.do(memory.fill(context.whole(frame, bank, number), 0, i32.mul(job.blocks, blockBytes)));
    }
  });
}

/** Piece `number` of the kept memory, if each block takes `size` vectors of a piece. */
const keptPiece = (number: I32, size: I32): I32 =>
  i32.add(job.kept, i32.mul(i32.mul(number, size), i32.mul(job.blocks, VECTOR_BYTES)));

const tapeOf = (frame: I32): I32 => keptPiece(FRAME.at(frame).island, job.tape_size);

/** Saves the state at the start of a section, or restores it. */
function exchangeCheckpoint(context: Context, body: Body, frame: I32, section: I32, way: "save" | "restore"): void {
  const kept = body.let(
    keptPiece(i32.add(i32.mul(FRAME.at(frame).island, job.section_count), section), job.state_size),
  );
  for (const { number, blockBytes } of context.withRole("state")) {
    const [state, bytes] = [context.whole(frame, 0, number), i32.mul(job.blocks, blockBytes)];
    body.do(way === "save" ? copy(context)(kept, state, bytes) : copy(context)(state, kept, bytes));
    body.increase(kept, bytes);
  }
}

/**
 * Adds the entry point of each pass, a function of a thread's frame. Threads take islands one by one, and an island's
 * result does not depend on which thread took it.
 */
export function addPasses(context: Context, kernels: readonly PrintedKernel[], layers: DenseLayers): void {
  const [forwards, backwards] = [goForwards(context, kernels), goBackwards(context, kernels)];
  const addPass = (name: Pass, work: (body: Body, frame: I32) => void): unknown =>
    context.routine(name, (body, frame) => {
      const take = i32.atomicAdd(JOB.offsetOf("next_island"), 1);
      const island = body.let(take);
      body.while(i32.ltU(island, job.island_count), () => {
        body.do(FRAME.store(frame, "island", island));
        work(body, frame);
        body.set(island, take);
      });
    });

  addPass("simulate", (body, frame) => {
    clear(context, body, frame, "state");
    body.do(forwards(frame, 0, NO_TAPE, 1));
  });

  addPass("record", (body, frame) => {
    clear(context, body, frame, "state");
    body.for(0, job.section_count, 1, (section) => {
      body.if(hasCheckpoints, () => exchangeCheckpoint(context, body, frame, section, "save"));
      body.do(forwards(frame, section, i32.select(hasCheckpoints, NO_TAPE, tapeOf(frame)), 1));
    });
  });

  addPass("pullBack", (body, frame) => {
    clear(context, body, frame, "adjoint");
    layers.startGradient(body, frame);
    const tape = body.let(i32.select(hasCheckpoints, i32.add(frame, job.tape), tapeOf(frame)));
    body.for(0, job.section_count, 1, (done) => {
      const section = body.let(i32.sub(i32.sub(job.section_count, 1), done));
      body.if(hasCheckpoints, () => {
        exchangeCheckpoint(context, body, frame, section, "restore");
        body.do(forwards(frame, section, tape, 0));
      });
      body.do(backwards(frame, section, tape));
    });
    layers.finishGradient(body, frame);
  });
}
