/**
 * One instruction on the chunk at hand, forwards or backwards. The tape holds the state that each adjoint kernel reads,
 * the buffer of each Gram matrix, and the parents of each resampling. A tape at address 0 is none.
 */
import type { Buffer } from "../../../core/kernel.ts";
import type { Body } from "../../../core/wasm/body.ts";
import { type I32, VECTOR_BYTES } from "../../../core/wasm/encoding.ts";
import { f32, f32x4, f64, i32, type Operand, v128 } from "../../../core/wasm/instructions.ts";
import { range } from "../../numerics/numbers.ts";
import { KINDS } from "../fused/instructions.ts";
import { tapedBy } from "../fused/layout.ts";
import type { Context, NumberedBuffer, Routine } from "./context.ts";
import type { PrintedKernel } from "./kernels.ts";
import { FRAME, INSTRUCTION, job, TIMING, viewOffset, WORD, wordAt } from "./structs.ts";
import { addGram, addSum, copySample, doubleAt, pullBackGram, pullBackSum } from "./sums.ts";

/**
 * A decaying amplitude would stay among the denormal numbers, on which some processors are a hundred times slower.
 * WebAssembly cannot have the processor take them for zero, so they are cleared once in this many steps.
 */
const STEPS_PER_FLUSH = 16;

export const instructionAt = (index: I32): I32 => INSTRUCTION.addressIn(job.instructions, index);

/** Where an instruction's stretch of the tape starts. */
export const stretchOf = (instruction: I32, tape: I32): I32 =>
  i32.add(tape, i32.mul(i32.mul(INSTRUCTION.at(instruction).tape, job.blocks), VECTOR_BYTES));

/** `memory.copy` takes shared memory a word at a time. */
export const copy = (context: Context): Routine =>
  context.routine("copy", (body, to, from, bytes) =>
    body.for(0, bytes, VECTOR_BYTES, (at) => body.do(v128.store(i32.add(to, at), v128.load(i32.add(from, at))))),
  );

const flushDenormals = (context: Context): Routine =>
  context.routine("flush denormals", (body, values, bytes) =>
    body.for(values, i32.add(values, bytes), VECTOR_BYTES, (at) => {
      const x = body.let(v128.load(at));
      body.do(v128.store(at, v128.andNot(x, f32x4.lt(f32x4.abs(x), 2 ** -126))));
    }),
  );

/** The statements of a routine that takes a thread's frame, the index of an instruction and a tape. */
class InstructionWriter {
  private readonly instruction: I32;
  private readonly fields: ReturnType<typeof INSTRUCTION.at>;
  private readonly thread: ReturnType<typeof FRAME.at>;

  constructor(
    private readonly context: Context,
    private readonly body: Body,
    private readonly frame: I32,
    private readonly index: I32,
    private readonly tape: I32,
  ) {
    this.instruction = body.let(instructionAt(index));
    this.fields = INSTRUCTION.at(this.instruction);
    this.thread = FRAME.at(frame);
  }

  runForwards(kernel: Routine, taped: readonly NumberedBuffer[]): void {
    const { context, body, frame } = this;
    this.selectRun();
    body.for(0, this.fields.repeats, 1, (repeat) => {
      this.selectRepeat(repeat, "state");
      body.if(this.tape, () =>
        this.eachCopy(taped, repeat, (buffer, at) =>
          body.do(copy(context)(at, i32.load(frame, viewOffset(buffer.number)), this.chunkBytes(buffer))),
        ),
      );
      body.do(kernel(frame));
    });
  }

  runBackwards(adjoint: Routine, taped: readonly NumberedBuffer[]): void {
    const { body, frame, fields } = this;
    this.selectRun();
    body.for(0, fields.repeats, 1, (done) => {
      const repeat = body.let(i32.sub(i32.sub(fields.repeats, 1), done));
      this.selectRepeat(repeat, "adjoint");
      this.eachCopy(taped, repeat, ({ number }, at) => body.do(i32.store(frame, at, viewOffset(number))));
      body.do(adjoint(frame));
    });
  }

  /** Reads an output. A section that is worked out again for its tape records nothing. */
  read(buffer: NumberedBuffer, isRecording: I32): void {
    const { context, body, frame, thread } = this;
    const values = body.let(context.chunk(frame, 0, buffer.number));
    const recordOf = (count: I32): I32 => i32.add(i32.mul(thread.island, count), this.fields.record);
    const sums = doubleAt(job.sums, recordOf(job.sum_count));
    const sample = copySample(context, buffer);
    this.ifKind("resample", () => body.do(sample(frame, values, i32.add(frame, job.importance))));
    body.if(isRecording, () => {
      this.ifKind("sum", () => body.do(addSum(context, buffer)(frame, values, sums)));
      this.ifKind("gram", () => body.do(addGram(context, buffer)(frame, values, sums)));
      this.ifKind("sample", () => body.do(sample(frame, values, wordAt(job.samples, recordOf(job.sample_count)))));
    });
    body.if(this.tape, () =>
      this.ifKind("gram", () => body.do(copy(context)(this.tapedGram(buffer), values, this.chunkBytes(buffer)))),
    );
  }

  pullBackRead(buffer: NumberedBuffer): void {
    if (buffer.adjoint === null) return;
    const { context, body, frame } = this;
    const [seed, adjoint] = [doubleAt(job.seed, this.fields.record), context.chunk(frame, 0, buffer.adjoint)];
    this.ifKind("sum", () => body.do(pullBackSum(context, buffer)(frame, seed, adjoint)));
    this.ifKind("gram", () => body.do(pullBackGram(context, buffer)(frame, seed, this.tapedGram(buffer), adjoint)));
  }

  /** Branches on the kernel of a run, or on the output that another instruction reads. */
  dispatch(run: (kernel: number) => void, read: (buffer: NumberedBuffer) => void): void {
    const { body, context, fields } = this;
    const subject = body.let(fields.subject);
    body.if(
      i32.eq(fields.kind, KINDS.run),
      () => {
        for (const kernel of context.program.kernels.keys()) body.if(i32.eq(subject, kernel), () => run(kernel));
      },
      () => {
        for (const buffer of context.withRole("output")) body.if(i32.eq(subject, buffer.number), () => read(buffer));
      },
    );
  }

  private ifKind(kind: keyof typeof KINDS, statements: () => void): void {
    this.body.if(i32.eq(this.fields.kind, KINDS[kind]), statements);
  }

  private chunkBytes({ blockBytes }: NumberedBuffer): I32 {
    return i32.mul(this.thread.blocks, blockBytes);
  }

  private tapedGram({ blockBytes }: NumberedBuffer): I32 {
    return i32.add(stretchOf(this.instruction, this.tape), i32.mul(this.thread.firstBlock, blockBytes));
  }

  /** Visits the tape's copy of each buffer before a repeat. A stretch is laid out as [buffer][chunk][repeat][block]. */
  private eachCopy(taped: readonly NumberedBuffer[], repeat: I32, visit: (buffer: NumberedBuffer, at: I32) => void) {
    const { body, fields, thread } = this;
    const stretch = body.let(stretchOf(this.instruction, this.tape));
    const blocksBefore = body.let(i32.add(i32.mul(thread.firstBlock, fields.repeats), i32.mul(thread.blocks, repeat)));
    for (const buffer of taped) {
      visit(buffer, i32.add(stretch, i32.mul(blocksBefore, buffer.blockBytes)));
      body.increase(stretch, i32.mul(i32.mul(fields.repeats, job.blocks), buffer.blockBytes));
    }
  }

  private timing(offset: number) {
    return f64.load(i32.add(job.timings, i32.mul(this.index, TIMING.bytes)), offset);
  }

  private selectRun(): void {
    const { context, body, frame, fields } = this;
    body.do(selectBank(context)(frame, fields.bank));
    body.do(FRAME.store(frame, "halved", fields.halved));
    body.do(f32.store(frame, f32.demoteF64(this.timing(TIMING.dt)), FRAME.offsetOf("dt")));
    for (const n of range(4)) {
      const argument = f32.demoteF64(this.timing(TIMING.arguments + 8 * n));
      body.do(f32.store(frame, argument, FRAME.offsetOf("argument0") + n * WORD));
    }
  }

  private selectRepeat(repeat: Operand<"i32">, changing: Buffer["role"]): void {
    const { context, body, frame, fields } = this;
    const step = body.let(i32.add(fields.step, repeat));
    const time = f64.add(this.timing(TIMING.time), f64.mul(f64.convertI32S(repeat), this.timing(TIMING.dt)));
    body.do(FRAME.store(frame, "step", step));
    body.do(FRAME.store(frame, "tick", i32.add(fields.tick, i32.mul(repeat, fields.tickStride))));
    body.do(f32.store(frame, f32.demoteF64(time), FRAME.offsetOf("time")));
    body.if(i32.eqz(i32.and(i32.add(step, 1), STEPS_PER_FLUSH - 1)), () => {
      for (const buffer of context.withRole(changing)) {
        body.do(flushDenormals(context)(i32.load(frame, viewOffset(buffer.number)), this.chunkBytes(buffer)));
      }
    });
  }
}

const selectBank = (context: Context): Routine =>
  context.routine("select bank", (body, frame, bank) => {
    for (const { number } of context.buffers.filter(({ role }) => role !== "scratch")) {
      body.do(i32.store(frame, context.chunk(frame, bank, number), viewOffset(number)));
    }
  });

function tapedBuffers({ program, buffers }: Context, kernel: number): NumberedBuffer[] {
  const flags = tapedBy(program, program.kernels[kernel]);
  return buffers.filter(({ number }) => flags[number]);
}

export const stepForwards = (context: Context, kernels: readonly PrintedKernel[]): Routine =>
  context.routine("instruction", (body, frame, index, tape, isRecording) => {
    const writer = new InstructionWriter(context, body, frame, index, tape);
    writer.dispatch(
      (number) => writer.runForwards(kernels[number].forwards, tapedBuffers(context, number)),
      (buffer) => writer.read(buffer, isRecording),
    );
  });

export const stepBackwards = (context: Context, kernels: readonly PrintedKernel[]): Routine =>
  context.routine("adjoint of an instruction", (body, frame, index, tape) => {
    const writer = new InstructionWriter(context, body, frame, index, tape);
    writer.dispatch(
      (number) => {
        const { backwards } = kernels[number];
        if (backwards) writer.runBackwards(backwards, tapedBuffers(context, number));
      },
      (buffer) => writer.pullBackRead(buffer),
    );
  });
