/** The times that a steady average takes under a periodic drive. The user's outputs might all fall at one phase. */
import type { Stretch } from "../core/curve.ts";
import { range } from "../runtime/numerics/numbers.ts";
import type { Drive } from "./period.ts";

/** Whole periods, and times in them that fall evenly on the phases of one. */
export interface Block extends Stretch {
  readonly times: readonly number[];
}

/** Primes, so that even steps over any number of periods visit each phase once. The second serves where the first divides it. */
const PHASES = { smooth: [61, 59], sharp: [251, 241] };

/** The last whole periods of the window: two blocks to compare, or one if it holds a single period, or none. */
export function blocksOf({ period, mark, isSharp }: Drive & { kind: "periodic" }, window: Stretch): Block[] {
  const whole = Math.floor((window.end - window.start) / period + 1e-9);
  // With an even number, a response at half the drive's frequency averages out too.
  const periods = whole < 4 ? 1 : 2 * Math.floor(whole / 4);
  const [usual, spare] = PHASES[isSharp ? "sharp" : "smooth"];
  const phases = periods % usual === 0 ? spare : usual;
  const count = Math.min(2, whole);
  return range(count).map((block) => {
    const start = Math.max(window.start, window.end - (count - block) * periods * period);
    const offset = (((((mark - start) * phases) / period) % 1) + 1) % 1;
    const times = range(phases).map((k) => Math.min(window.end, start + ((offset + k * periods) * period) / phases));
    return { start, end: window.end - (count - block - 1) * periods * period, times };
  });
}
