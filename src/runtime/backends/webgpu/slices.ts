/** Cuts a job into dispatches that are short enough for a display driver's watchdog, which waits about two seconds. */

import type { Command } from "./commands.ts";

export interface Slice {
  readonly entry: "advance" | "resample" | "pullBackResampling";
  readonly firstCommand: number;
  readonly endCommand: number;
  readonly firstMove: number;
  readonly endMove: number;
  /** Operations a trajectory. */
  readonly cost: number;
}

/** These look past a workgroup, so each is a dispatch of its own. */
const isIslandWide = (kind: Command["kind"]) => kind === "resample" || kind === "pullBackResampling";

/** A slice costs at most what `budget` gives when it starts, unless it is a single move. No result depends on the cuts. */
export function* slicesOf(
  commands: readonly Command[],
  budget: () => number,
  [first, end]: readonly number[] = [0, commands.length],
): Generator<Slice> {
  let [index, move] = [first, commands.at(first)?.firstMove ?? 0];
  while (index < end) {
    const start = { firstCommand: index, firstMove: move };
    const { kind } = commands[index];
    if (isIslandWide(kind)) {
      yield { ...start, entry: kind, cost: commands[index].cost, endCommand: ++index, endMove: ++move };
      continue;
    }
    const allowed = budget();
    let [cost, isCut] = [0, false];
    while (!isCut && index < end && !isIslandWide(commands[index].kind)) {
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

export const SLICE_MILLISECONDS = 200;
/** Under a second even on a software adapter. */
const FIRST_BUDGET = 2 ** 26;
const MOST_GROWTH = 4;

/** Learns how many operations the device does in the time of one slice. */
export class Pace {
  budget = FIRST_BUDGET;

  /** `milliseconds` is the time that a slice should take. */
  constructor(private readonly milliseconds = SLICE_MILLISECONDS) {}

  /** Work that is done within the slice's time never lowers the budget, since it may have been too small to fill the device. */
  observe(operations: number, milliseconds: number): void {
    const measured = operations * Math.min(MOST_GROWTH, this.milliseconds / milliseconds);
    this.budget = milliseconds > this.milliseconds ? measured : Math.max(this.budget, measured);
  }
}
