/** A job as the list of commands that the shaders work through: the forward pass, and for a gradient the backward one. */

import type { Program } from "../../../core/kernel.ts";
import { range } from "../../numerics/numbers.ts";
import type { Binding, Instruction, RunInstruction } from "../engine.ts";
import { tapedBy } from "../fused/layout.ts";
import { singleRepeats } from "../fused/tape.ts";
import { kernelCosts } from "./costs.ts";
import type { MemoryRows } from "./layout.ts";

export const COMMAND_KINDS = {
  run: 0,
  sum: 1,
  gram: 2,
  sample: 3,
  resample: 4,
  copy: 5,
  pullBackSum: 6,
  pullBackGram: 7,
  pullBackResampling: 8,
} as const;

/** A number of equal moves, each of about `cost` operations a trajectory. */
export interface Command {
  readonly kind: keyof typeof COMMAND_KINDS;
  readonly firstMove: number;
  readonly moves: number;
  readonly cost: number;
}

export interface Commands {
  readonly list: readonly Command[];
  /** Where in the list the backward pass starts. */
  readonly backwardStart: number;
  /** The shaders' `Command` structures. */
  readonly words: Uint32Array;
  readonly sumCount: number;
  /** For each slot. */
  readonly sampleCount: number;
}

interface Draft extends Pick<Command, "kind" | "cost"> {
  /** A kernel, or the first row that is worked on. */
  readonly subject: number;
  /** Repeats of a kernel; elements of a buffer that is read or seeded; otherwise rows. */
  readonly count?: number;
  readonly channels?: number;
  /** A place in the sums or the samples; otherwise a row. */
  readonly destination?: number;
  /** The row of the tape that holds a Gram matrix's vectors or a resampling's parents, or 0 for none. */
  readonly tape?: number;
  readonly round?: number;
  readonly run?: RunInstruction;
}

const COMMAND_WORDS = 20;

function encode(drafts: readonly Draft[]): Pick<Commands, "list" | "words"> {
  const words = new Uint32Array(COMMAND_WORDS * drafts.length);
  const floats = new Float32Array(words.buffer);
  let nextMove = 0;
  const list = drafts.map((draft, index): Command => {
    const { kind, cost, subject, count = 0, channels = 0, destination = 0, tape = 0, round = 0, run } = draft;
    const [at, firstMove, moves] = [COMMAND_WORDS * index, nextMove, run ? count : 1];
    words.set([COMMAND_KINDS[kind], firstMove, subject, count, channels, destination], at);
    if (run) {
      words.set([run.bank, run.step, Number(run.halved), run.tick, run.tickStride], at + 6);
      floats.set([run.time, run.dt, 0, 0, ...run.arguments], at + 12);
    }
    words[at + 11] = round;
    words[at + 14] = tape;
    nextMove += moves;
    return { kind, firstMove, moves, cost };
  });
  return { list, words };
}

const copy = (from: number, to: number, count: number): Draft => ({
  kind: "copy",
  subject: from,
  destination: to,
  count,
  cost: 1 + count,
});

const copyBack = ({ subject, destination = 0, count = 0 }: Draft): Draft => copy(destination, subject, count);

/** The commands for one instruction: by itself, while the tape is written, and on the way back. */
type Passes = Readonly<Record<"plain" | "taping" | "backward", readonly Draft[]>>;

class Translator {
  readonly counts = { sums: 0, samples: 0 };
  private readonly costs: readonly number[];
  /** For each kernel, the stretches of rows of the state that its adjoint reads. */
  private readonly taped: readonly (readonly { start: number; size: number }[])[];

  constructor(
    private readonly program: Program,
    private readonly binding: Binding,
    private readonly rows: MemoryRows,
    private readonly hasTape: boolean,
  ) {
    this.costs = kernelCosts(program, binding);
    this.taped = program.kernels.map((kernel) => {
      const stretches: { start: number; size: number }[] = [];
      for (const [buffer, isTaped] of tapedBy(program, kernel).entries()) {
        if (!isTaped) continue;
        const [start, size, last] = [rows.starts[buffer], rows.sizes[buffer], stretches.at(-1)];
        if (last && last.start + last.size === start) last.size += size;
        else stretches.push({ start, size });
      }
      return stretches;
    });
  }

  /** `tape` is the first row of the instruction's stretch of the tape. */
  translate(instruction: Instruction, tape: number): Passes {
    if (instruction.kind === "run") return this.run(instruction, tape);
    return instruction.kind === "resample" ? this.resample(instruction, tape) : this.read(instruction, tape);
  }

  private run(instruction: RunInstruction, tape: number): Passes {
    const call = (run: RunInstruction, isAdjoint = false): Draft => {
      const subject = 2 * run.kernel + Number(isAdjoint);
      return { kind: "run", subject, count: run.repeats, cost: this.costs[subject], run };
    };
    const plain = [call(instruction)];
    if (!this.hasTape || this.program.kernels[instruction.kernel].adjoint === null) {
      return { plain, taping: plain, backward: [] };
    }
    let next = tape;
    const repeats = singleRepeats(instruction).map((run) => {
      const saves = this.taped[run.kernel].map(({ start, size }) => {
        next += size;
        return copy(start, next - size, size);
      });
      return { run, saves };
    });
    return {
      plain,
      taping: repeats.flatMap(({ run, saves }) => [...saves, call(run)]),
      backward: repeats.toReversed().flatMap(({ run, saves }) => [...saves.map(copyBack), call(run, true)]),
    };
  }

  private resample({ importance, logShare, round }: Instruction & { kind: "resample" }, tape: number): Passes {
    const { starts, banks, bankRows, adjointRows } = this.rows;
    const cost = 4 * banks * bankRows;
    const plain: Draft = { kind: "resample", subject: starts[importance], destination: starts[logShare], round, cost };
    return {
      plain: [plain],
      taping: [{ ...plain, tape }],
      backward: [{ kind: "pullBackResampling", subject: banks * bankRows, count: adjointRows, tape, cost }],
    };
  }

  private read({ kind, buffer }: Extract<Instruction, { buffer: number }>, tape: number): Passes {
    const { starts, sizes } = this.rows;
    const { domain, channels, adjoint } = this.program.buffers[buffer];
    const counter = kind === "sample" ? "samples" : "sums";
    const plain: Draft = {
      kind,
      subject: starts[buffer],
      count: this.binding.domainSizes[domain],
      channels,
      destination: this.counts[counter],
      cost: 1 + sizes[buffer] * (kind === "gram" ? channels : 1),
    };
    this.counts[counter] += kind === "gram" ? channels ** 2 : sizes[buffer];
    if (adjoint === null || kind === "sample") return { plain: [plain], taping: [plain], backward: [] };
    return {
      plain: [plain],
      taping: kind === "gram" ? [plain, copy(starts[buffer], tape, sizes[buffer])] : [plain],
      backward: [{ ...plain, kind: kind === "gram" ? "pullBackGram" : "pullBackSum", subject: starts[adjoint], tape }],
    };
  }
}

/** With several sections, the forward pass saves the state before each, and the backward pass runs each again from there. */
function withTape(passes: readonly Passes[], { sections: { starts }, checkpointStart, bankRows }: MemoryRows) {
  const sections = range(starts.length - 1).map((n) => {
    const own = passes.slice(starts[n], starts[n + 1]);
    return {
      save: copy(0, checkpointStart + n * bankRows, bankRows),
      plain: own.flatMap(({ plain }) => plain),
      taping: own.flatMap(({ taping }) => taping),
      backward: own.toReversed().flatMap(({ backward }) => backward),
    };
  });
  if (sections.length === 1) return [sections[0].taping, sections[0].backward];
  // By then the workgroups' gradients have taken the place of their sums.
  const withoutSums = (drafts: readonly Draft[]) => drafts.filter(({ kind }) => kind !== "sum" && kind !== "gram");
  return [
    sections.flatMap(({ save, plain }) => [save, ...plain]),
    sections
      .toReversed()
      .flatMap(({ save, taping, backward }) => [copyBack(save), ...withoutSums(taping), ...backward]),
  ];
}

export function commandsFor(program: Program, binding: Binding, rows: MemoryRows, hasTape: boolean): Commands {
  const { instructions, places } = rows.sections;
  const translator = new Translator(program, binding, rows, hasTape);
  const passes = instructions.map((one, n) => translator.translate(one, hasTape ? rows.tapeStart + places[n] : 0));
  const [forward, backward] = hasTape ? withTape(passes, rows) : [passes.flatMap(({ plain }) => plain), []];
  const { sums, samples } = translator.counts;
  return { ...encode([...forward, ...backward]), backwardStart: forward.length, sumCount: sums, sampleCount: samples };
}
