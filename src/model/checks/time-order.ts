import { Refusal } from "../../diagnostics/diagnostic.ts";
import type { Span } from "../../diagnostics/span.ts";
import type { Operator } from "../../symbolic/operator.ts";
import type { Context } from "../context.ts";

/** The least and greatest rank among the factors of an operator. With no factor, `least` > `greatest`. */
interface Ranks {
  readonly least: number;
  readonly greatest: number;
}

const NONE: Ranks = { least: Infinity, greatest: -Infinity };

const union = (a: Ranks, b: Ranks): Ranks => ({
  least: Math.min(a.least, b.least),
  greatest: Math.max(a.greatest, b.greatest),
});

/**
 * Positive-P averages give time-normally ordered products only. Rank a†(T) as −1/(1+T), anything at the running time
 * as 0, and a(T) as 1/(1+T): a product is in that order when its ranks never fall from left to right.
 */
export function checkTimeOrder(whole: Operator, span: Span, { names }: Context): void {
  const inSequence = (left: Ranks, right: Ranks): Ranks => {
    if (left.greatest <= right.least) return union(left, right);
    const hint =
      "creation operators at earlier times stand leftmost, annihilation operators at earlier times rightmost: " +
      "`<at(T, a') * a' * a * at(T, a)>`";
    throw new Refusal(span, "this product is not in time-normal order", hint);
  };
  const ranks = (operator: Operator, rank: number): Ranks => {
    switch (operator.kind) {
      case "scalar":
        return NONE;
      case "mode":
        return { least: rank, greatest: rank };
      case "adjoint": {
        const { least, greatest } = ranks(operator.operand, rank);
        return { least: -greatest, greatest: -least };
      }
      case "at":
        return ranks(operator.operand, 1 / (1 + names.numbers.constant(operator.time, span).re));
      case "sum":
        return ranks(operator.body, rank);
      case "add":
        return operator.terms.map((term) => ranks(term, rank)).reduce(union);
      case "product":
        return operator.factors.map((factor) => ranks(factor, rank)).reduce(inSequence);
      case "power": {
        const base = ranks(operator.base, rank);
        return inSequence(base, base);
      }
    }
  };
  ranks(whole, 0);
}
