/** Derivatives of functions on phase space, with their sums over sites kept symbolic. */
import { groupBy } from "../../core/group.ts";
import type { Variable } from "../../core/polynomial.ts";
import type { Condition } from "../../core/scalar.ts";
import * as C from "../algebra/coefficient.ts";
import * as Q from "../algebra/exact.ts";
import { indexNames, toPolynomial } from "../algebra/export.ts";
import { type Algebra, isLive, scaled } from "../algebra/operators.ts";
import { type Letter, lettersKey, type Sum, type Summand, scopeKey } from "../algebra/terms.ts";
import { variablesOf } from "../entries.ts";
import { derivativesOf, orderOf } from "../generator.ts";
import { letterOf } from "../noise.ts";
import type { Derivative } from "./equations.ts";

export const MINUS_HALF = Q.exact(-1n, 0n, 2n);

const sideOf = (adjoint: boolean) => (adjoint ? "creation" : "annihilation");

/** The derivative of letter k alone, by its own α or β. */
function lowered(term: Summand, k: number, adjoint: boolean): Summand[] {
  const letter = term.letters[k];
  const power = letter[sideOf(adjoint)];
  if (power === 0 || letter.derivative) return [];
  const letters = term.letters.with(k, { ...letter, [sideOf(adjoint)]: power - 1 });
  return scaled([{ ...term, letters }], Q.exact(BigInt(power)));
}

/** The derivative by a variable, of those letters that `isChosen`. */
function differentiate(term: Summand, { mode, site, adjoint }: Variable, isChosen: (x: Letter) => boolean): Summand[] {
  return term.letters.flatMap((letter, k) => {
    if (letter.mode !== mode || !isChosen(letter)) return [];
    const delta: Condition[] = site && letter.site ? [{ kind: "sameSite", left: site, right: letter.site }] : [];
    return lowered({ ...term, conditions: [...term.conditions, ...delta] }, k, adjoint);
  });
}

/** exp(amount Σ ∂α ∂β), on the letters that `isChosen`. An amount of −½ turns normal order into symmetric order. */
export function reorder(algebra: Algebra, sum: Sum, amount: Q.Exact, isChosen = isLive): Sum {
  const laplacian = (term: Summand): Summand[] =>
    term.letters.flatMap((letter, k) =>
      isChosen(letter)
        ? lowered(term, k, false).flatMap((rest) => differentiate(rest, { ...letter, adjoint: true }, isChosen))
        : [],
    );
  const series = [sum];
  for (let n = 1; series[n - 1].length > 0; n++) {
    const factor = Q.multiply(amount, Q.exact(1n, 0n, BigInt(n)));
    series.push(algebra.collect(scaled(series[n - 1].flatMap(laplacian), factor)));
  }
  return algebra.add(...series);
}

/** Σ over modes and sites of ∂f/∂x times the derivative by x's conjugate, for x = β if `adjoint` and else x = α. */
export const gradient = (sum: Sum, adjoint: boolean): Summand[] =>
  sum.flatMap((term) =>
    term.letters.flatMap((letter, k) =>
      lowered(term, k, adjoint).map((rest) => ({
        ...rest,
        letters: [...rest.letters, { ...letterOf({ ...letter, adjoint: !adjoint }), derivative: true }],
      })),
    ),
  );

/** A differential operator applied to a function. */
export function applyTo(algebra: Algebra, generator: Sum, operand: Sum): Sum {
  const apart = operand.map((term) =>
    algebra.rename(
      term,
      term.indices.map((_, k) => `#r${k}`),
    ),
  );
  const terms = generator.flatMap((outer) =>
    variablesOf(outer)
      .reduce((partial, variable) => partial.flatMap((term) => differentiate(term, variable, isLive)), apart)
      .flatMap((term) =>
        C.multiply([outer.weight], [term.weight]).map((weight) => ({
          indices: [...outer.indices, ...term.indices],
          conditions: [...outer.conditions, ...term.conditions],
          weight,
          letters: [...outer.letters.filter(isLive), ...term.letters],
        })),
      ),
  );
  return algebra.collect(terms);
}

/** The terms of a differential operator, by rising order. `taken` has the names that indices must not get. */
export function toDerivatives(algebra: Algebra, sum: Sum, taken: readonly string[]): Derivative[] {
  const keyOf = (term: Summand): string => lettersKey(derivativesOf(term)) + scopeKey(term);
  return groupBy(sum, keyOf)
    .sort(([a], [b]) => orderOf(a) - orderOf(b) || C.compareKeys(keyOf(a), keyOf(b)))
    .map((like) => {
      const named = like.map((term) => algebra.rename(term, indexNames(term.indices.length, taken)));
      const [{ indices, conditions }] = named;
      const values = named.map((term) => ({
        ...term,
        indices: [],
        conditions: [],
        letters: term.letters.filter(isLive),
      }));
      return {
        scope: { indices, conditions },
        variables: variablesOf(named[0]),
        value: toPolynomial(algebra, values, taken),
      };
    });
}
