/**
 * Products at several times. By quantum regression, a(T) to the left of a later operator stands for α + ∂β, and a†(T) to
 * the right of one for β + ∂α. The derivatives are the response of the later operator to the state at T.
 */
import { bindDefinitions } from "../../core/environment.ts";
import { compileScalar } from "../../core/evaluate.ts";
import { isResponse, plainTime, withResponse } from "../../core/polynomial.ts";
import type { Definitions, Scalar } from "../../core/scalar.ts";
import { SAME_TIME } from "../../core/times.ts";
import { keyOf } from "./conditions.ts";
import type { Letter } from "./terms.ts";

export const areSimultaneous = (x: Letter, y: Letter): boolean =>
  keyOf(x.at && plainTime(x.at)) === keyOf(y.at && plainTime(y.at));

export class EarlierTimes {
  private readonly known = new Map<string, { readonly time: Scalar; readonly value: number }>();

  constructor(private readonly definitions: Definitions) {}

  /** One spelling for each time: the first that was seen. */
  canonical(time: Scalar): Scalar {
    return this.entry(time).time;
  }

  /** The letters of `left` × `right`, with a response on each that needs one. */
  inSequence(left: readonly Letter[], right: readonly Letter[]): Letter[] {
    return [...this.responding(left, "annihilation", right), ...this.responding(right, "creation", left)];
  }

  private responding(letters: readonly Letter[], power: "creation" | "annihilation", others: readonly Letter[]) {
    return letters.flatMap((x): Letter[] => {
      if (x.at === null || x[power] === 0 || isResponse(x.at)) return [x];
      const time = this.timeOf(x);
      if (!others.some((y) => y.creation + y.annihilation > 0 && this.timeOf(y) > time)) return [x];
      return [
        { ...x, [power]: 0 },
        { ...x, creation: 0, annihilation: 0, [power]: x[power], at: withResponse(x.at) },
      ];
    });
  }

  private timeOf({ at }: Letter): number {
    return at === null ? Infinity : this.entry(plainTime(at)).value;
  }

  private entry(time: Scalar) {
    const known = this.known.get(keyOf(time));
    if (known) return known;
    const value = compileScalar(time, bindDefinitions(this.definitions), [])([], 0).re;
    const same = [...this.known.values()].find((other) => Math.abs(other.value - value) <= SAME_TIME * value);
    const entry = same ?? { time, value };
    this.known.set(keyOf(time), entry);
    return entry;
  }
}
