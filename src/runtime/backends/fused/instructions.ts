import { LindcError } from "../../../core/errors.ts";
import type { Program } from "../../../core/kernel.ts";
import type { Job } from "../engine.ts";
import type { TapeSections } from "./tape.ts";

/** The instructions as flat arrays. native/c/runtime.h names their fields. */
export interface PackedInstructions {
  readonly instructions: Int32Array;
  readonly timings: Float64Array;
  readonly sections: Int32Array;
  readonly section_count: number;
  readonly tape_size: number;
  readonly sum_count: number;
  readonly sample_count: number;
  readonly banks: number;
}

export const KINDS = { run: 0, sum: 1, gram: 2, sample: 3, resample: 4 };
const FIELDS = 12;
const TIMING_FIELDS = 6;

export function packInstructions(
  program: Program,
  { binding, slots }: Job,
  sections: TapeSections,
): PackedInstructions {
  const fields = new Int32Array(FIELDS * sections.instructions.length);
  const timings = new Float64Array(TIMING_FIELDS * sections.instructions.length);
  let [sums, samples, banks] = [0, 0, 1];
  const order = resamplingsLast(sections);
  for (let position = 0; position < order.length; position++) {
    const instruction = sections.instructions[order[position]];
    const [kind, place, first] = [KINDS[instruction.kind], sections.places[order[position]] ?? 0, FIELDS * position];
    if (instruction.kind === "run") {
      const { kernel, bank, repeats, step, halved, tick, tickStride, time, dt } = instruction;
      fields.set([kind, kernel, place, 0, bank, repeats, step, Number(halved), tick, tickStride], first);
      timings[TIMING_FIELDS * position] = time;
      timings[TIMING_FIELDS * position + 1] = dt;
      if (instruction.arguments.length > 0) timings.set(instruction.arguments, TIMING_FIELDS * position + 2);
      banks = Math.max(banks, bank + 1);
    } else if (instruction.kind === "resample") {
      fields.set(
        [kind, instruction.importance, place, 0, 0, 0, 0, 0, 0, 0, instruction.logShare, instruction.round],
        first,
      );
    } else {
      const { domain, channels } = program.buffers[instruction.buffer];
      fields.set([kind, instruction.buffer, place, instruction.kind === "sample" ? samples : sums], first);
      if (instruction.kind === "sample") samples += binding.domainSizes[domain] * channels * slots;
      else sums += channels * (instruction.kind === "gram" ? channels : binding.domainSizes[domain]);
    }
  }
  if (Math.max(sums, samples) >= 2 ** 31) {
    throw new LindcError("the run records too many values: ask for fewer output times or observables");
  }
  return {
    instructions: fields,
    timings,
    sections: Int32Array.from(sections.starts),
    section_count: sections.starts.length - 1,
    tape_size: sections.tapeSize,
    sum_count: sums,
    sample_count: samples,
    banks,
  };
}

/** An order in which a resampling comes after the other readers of its run, since outputs are kept for one chunk only. */
function resamplingsLast({ instructions }: TapeSections): number[] {
  const order = instructions.map((_, index) => index);
  for (let next = 1; next < order.length; next++) {
    if (instructions[order[next - 1]].kind === "resample" && instructions[next].kind !== "run") {
      [order[next - 1], order[next]] = [order[next], order[next - 1]];
    }
  }
  return order;
}
