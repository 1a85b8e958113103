import type { Instruction, RunInstruction } from "../engine.ts";
import type { Layout } from "./layout.ts";

/** Instructions in sections. Sizes are in vectors, for one block. */
export interface TapeSections {
  readonly instructions: readonly Instruction[];
  /** The first instruction of each section, and then the number of instructions. */
  readonly starts: readonly number[];
  /** Each instruction's place on the tape of its section. */
  readonly places: readonly number[];
  readonly tapeSize: number;
}

export const withoutTape = (instructions: readonly Instruction[]): TapeSections => ({
  instructions,
  starts: [0, instructions.length],
  places: [],
  tapeSize: 0,
});

/**
 * One section if the whole tape is within `budget`. Otherwise only the state at the start of each section is kept, and the
 * backward pass works out one section's tape at a time. Sections of √(tape × state) make the sum of the two least.
 */
export function cutIntoSections(
  instructions: readonly Instruction[],
  layout: Pick<Layout, "sizes" | "span" | "stateSize">,
  taped: readonly (readonly number[])[],
  budget: number,
): TapeSections {
  const { sizes, span, stateSize } = layout;
  const repeatSizes = taped.map((flags) => flags.reduce((total, flag, number) => total + flag * sizes[number], 0));
  const sizeOf = (instruction: Instruction): number => {
    if (instruction.kind === "run") return instruction.repeats * repeatSizes[instruction.kernel];
    return instruction.kind === "gram" ? sizes[instruction.buffer] : instruction.kind === "resample" ? span : 0;
  };
  const total = instructions.reduce((sum, instruction) => sum + sizeOf(instruction), 0);
  const limit = total <= budget ? Number.POSITIVE_INFINITY : Math.sqrt(total * stateSize);
  const pieces = instructions.flatMap<Instruction>((instruction) =>
    instruction.kind === "run" && sizeOf(instruction) > limit ? singleRepeats(instruction) : instruction,
  );

  const starts = [0];
  let [used, tapeSize] = [0, 0];
  const places = pieces.map((piece, index) => {
    const size = sizeOf(piece);
    if (piece.kind === "run" && used > 0 && used + size > limit) {
      starts.push(index);
      used = 0;
    }
    used += size;
    tapeSize = Math.max(tapeSize, used);
    return used - size;
  });
  return { instructions: pieces, starts: [...starts, pieces.length], places, tapeSize };
}

export function singleRepeats(instruction: RunInstruction): RunInstruction[] {
  const { repeats, step, time, dt, tick, tickStride } = instruction;
  return Array.from({ length: repeats }, (_, r) => ({
    ...instruction,
    repeats: 1,
    step: step + r,
    time: time + r * dt,
    tick: tick + r * tickStride,
  }));
}
