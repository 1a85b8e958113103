/**
 * Two-time averages. By quantum regression, a(T) stands for α − ½ ∂β and a†(T) for β − ½ ∂α, where the derivatives are
 * the response of the later operator O to the state at T. They are measured on a copy y of the trajectory x, which is moved
 * at T by a Gaussian δ of variance h² and then feels the same noise. Since ⟨δ f(x + δ)⟩ = h² ⟨∂β f⟩, the average of
 *
 *   F(α) O(x) + (F′(α − δ/2h²) − F(α)) (O(y) − O(x))
 *
 * is the one wanted. F is the earlier operator in symmetric order, and F′ is F with 1/4h² more taken off each pair.
 */
import type { Mode } from "../../core/description.ts";
import { LindcError } from "../../core/errors.ts";
import { groupBy } from "../../core/group.ts";
import { isResponse, type Polynomial } from "../../core/polynomial.ts";
import type { Scalar } from "../../core/scalar.ts";
import { keyOf } from "../algebra/conditions.ts";
import * as Q from "../algebra/exact.ts";
import { toPolynomial } from "../algebra/export.ts";
import { Algebra, isLive, scaled } from "../algebra/operators.ts";
import type { Letter, Sum, Summand } from "../algebra/terms.ts";
import { namesInUse } from "../derive.ts";
import type { Liouvillian, OperatorFamily } from "../operator.ts";
import { MINUS_HALF, reorder } from "./calculus.ts";

/** h. The response is exact for O up to second degree in a linear model, and otherwise to order h². */
export const NUDGE = 1 / 8;

/** A copy of all modes. What is saved of it at its time is α − δ/2h². */
export interface Copy {
  readonly time: Scalar;
  /** The modes that δ moves. */
  readonly nudged: Set<string>;
}

/** No user's mode has such a name. */
export const copyName = (mode: string, copy: number): string => `${mode}~${copy + 1}`;

export const copiedModes = (modes: readonly Mode[], copies: readonly Copy[]): Mode[] =>
  copies.flatMap((_, copy) => modes.map(({ name, lattice }) => ({ name: copyName(name, copy), lattice })));

const isEarlier = (letter: Letter): boolean => letter.at !== null;

function timeOf({ letters }: Summand): Scalar | null {
  if (letters.some(({ at }) => at !== null && isResponse(at))) {
    throw new LindcError(
      "Truncated Wigner averages products at two times only in time-normal order, with at(T, a') leftmost and at(T, a) rightmost. Use --method positive-p or lindc exact.",
    );
  }
  const times = groupBy(letters.filter(isEarlier), ({ at }) => keyOf(at));
  if (times.length > 1) {
    throw new LindcError(
      "Truncated Wigner cannot average a product with two different earlier times in at(…): it follows the response to only one. Use --method positive-p or lindc exact.",
    );
  }
  return times[0]?.[0].at ?? null;
}

/** The terms that hold the response, for symbols that all have one earlier time. */
function response(algebra: Algebra, symbol: Sum, copy: number): Sum {
  const onCopy = (sum: Sum, isChosen: (letter: Letter) => boolean): Summand[] =>
    sum.map((term) => ({
      ...term,
      letters: term.letters.map((x) => (isChosen(x) ? { ...x, mode: copyName(x.mode, copy) } : x)),
    }));
  const widened = onCopy(reorder(algebra, symbol, Q.fromNumber(-0.25 / NUDGE ** 2), isEarlier), isEarlier);
  const weight = algebra.subtract(widened, symbol);
  return [...onCopy(weight, isLive), ...scaled(weight, Q.MINUS_ONE)];
}

/** For each operator the function whose average it has, and the copies that these functions read. */
export function estimatorsOf(
  liouvillian: Liouvillian,
  operators: readonly OperatorFamily[],
): { estimators: Polynomial[]; copies: Copy[] } {
  const copies: Copy[] = [];
  const estimators = operators.map(({ free, operator }) => {
    const algebra = new Algebra(liouvillian, free);
    const terms = groupBy(algebra.normalOrder(operator), (term) => keyOf(timeOf(term))).flatMap((normal) => {
      const time = timeOf(normal[0]);
      const symbol = reorder(algebra, reorder(algebra, normal, MINUS_HALF), MINUS_HALF, isEarlier);
      const later = symbol.filter(({ letters }) => letters.some(isLive));
      if (time === null || later.length === 0) return symbol;
      const known = copies.findIndex((copy) => keyOf(copy.time) === keyOf(time));
      const copy = known >= 0 ? known : copies.push({ time, nudged: new Set() }) - 1;
      for (const { mode } of later.flatMap(({ letters }) => letters.filter(isEarlier))) copies[copy].nudged.add(mode);
      return [...symbol, ...response(algebra, later, copy)];
    });
    return toPolynomial(algebra, algebra.collect(terms), namesInUse(liouvillian, free));
  });
  return { estimators, copies };
}
