import { Refusal } from "../../diagnostics/diagnostic.ts";
import type { Span } from "../../diagnostics/span.ts";
import type { Operator } from "../../symbolic/operator.ts";
import type { Context } from "../context.ts";

/** The times of the factors, over all terms of an operator. */
interface Times {
  readonly first: number;
  readonly last: number;
  /** The first time of a factor that has a later one to its left, and of one that has a later one to its right. */
  readonly falling: number;
  readonly rising: number;
}

const NONE: Times = { first: Infinity, last: -Infinity, falling: Infinity, rising: Infinity };
const RUNNING = Number.MAX_VALUE;

const union = (a: Times, b: Times): Times => ({
  first: Math.min(a.first, b.first),
  last: Math.max(a.last, b.last),
  falling: Math.min(a.falling, b.falling),
  rising: Math.min(a.rising, b.rising),
});

/** Quantum regression gives a product whose times rise and then fall: no factor may stand between two later ones. */
export function checkTimeOrder(whole: Operator, span: Span, { names }: Context): void {
  const inSequence = (left: Times, right: Times): Times => {
    if (left.falling < right.last || right.rising < left.last) {
      const hint =
        "a master equation does not define an operator between two later ones; " +
        "put the latest in the middle and the earliest outermost: `<at(1, A) * at(2, B) * C * at(1, D)>`";
      throw new Refusal(span, "this product is out of time order", hint);
    }
    return union(union(left, right), {
      ...NONE,
      falling: right.first < left.last ? right.first : Infinity,
      rising: left.first < right.last ? left.first : Infinity,
    });
  };
  const timesOf = (operator: Operator, time: number): Times => {
    switch (operator.kind) {
      case "scalar":
        return NONE;
      case "mode":
      case "numberFunction":
        return { ...NONE, first: time, last: time };
      case "adjoint": {
        const times = timesOf(operator.operand, time);
        return { ...times, falling: times.rising, rising: times.falling };
      }
      case "at":
        return timesOf(operator.operand, names.numbers.constant(operator.time, span).re);
      case "sum":
        return timesOf(operator.body, time);
      case "add":
        return operator.terms.map((term) => timesOf(term, time)).reduce(union);
      case "product":
        return operator.factors.map((factor) => timesOf(factor, time)).reduce(inSequence);
      case "power":
        // Three factors show every order that more could.
        return new Array<Times>(Math.min(operator.exponent, 3))
          .fill(timesOf(operator.base, time))
          .reduce(inSequence, NONE);
    }
  };
  timesOf(whole, RUNNING);
}
