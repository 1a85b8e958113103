/** Cuts a job into dispatches that are short enough for a display driver's watchdog, which waits about two seconds. */

import type { Command } from "./layout.ts";

export interface Slice {
  readonly entry: "advance" | "resample";
  readonly firstCommand: number;
  readonly endCommand: number;
  readonly firstMove: number;
  readonly endMove: number;
  /** Operations a trajectory. */
  readonly cost: number;
}

/** A slice costs at most what `budget` gives when it starts, unless it is a single move. No result depends on the cuts. */
export function* slicesOf(commands: readonly Command[], budget: () => number): Generator<Slice> {
  let [index, move] = [0, 0];
  while (index < commands.length) {
    const start = { firstCommand: index, firstMove: move };
    if (commands[index].kind === "resample") {
      yield { ...start, entry: "resample", cost: commands[index].cost, endCommand: ++index, endMove: ++move };
      continue;
    }
    const allowed = budget();
    let [cost, isCut] = [0, false];
    while (!isCut && index < commands.length && commands[index].kind !== "resample") {
      const command = commands[index];
      const left = command.firstMove + command.moves - move;
      const taken = Math.min(left, Math.max(cost === 0 ? 1 : 0, Math.floor((allowed - cost) / command.cost)));
      move += taken;
      cost += taken * command.cost;
      isCut = taken < left;
      if (!isCut) index++;
    }
    const isInside = isCut && move > commands[index].firstMove;
    yield { ...start, entry: "advance", cost, endCommand: isInside ? index + 1 : index, endMove: move };
  }
}

const SLICE_MILLISECONDS = 200;
/** Under a second even on a software adapter. */
const FIRST_BUDGET = 2 ** 26;
const MOST_GROWTH = 4;

/** Learns how many operations the device does in the time of one slice. */
export class Pace {
  budget = FIRST_BUDGET;

  /** Work that is done within the slice's time never lowers the budget, since it may have been too small to fill the device. */
  observe(operations: number, milliseconds: number): void {
    const measured = operations * Math.min(MOST_GROWTH, SLICE_MILLISECONDS / milliseconds);
    this.budget = milliseconds > SLICE_MILLISECONDS ? measured : Math.max(this.budget, measured);
  }
}
