/** Factors the diffusion matrix entry by entry, so that B stays sparse and, where it can, polynomial. */

import { complex, ONE, ZERO } from "../core/complex.ts";
import type { Variable } from "../core/polynomial.ts";
import { keyOf } from "./algebra/conditions.ts";
import * as Q from "./algebra/exact.ts";
import { scaled } from "./algebra/operators.ts";
import { type Letter, lettersKey, mergeLetters, placeKey, type Sum, type Summand } from "./algebra/terms.ts";
import { type Entry, variablesOf } from "./entries.ts";
import type { Kick } from "./equations.ts";

/** A kick whose radicand is still in the algebra's own form. */
export interface RawKick extends Pick<Kick, "variable" | "mix"> {
  readonly factors: readonly Letter[];
  readonly radicand: Sum;
}

export const letterOf = ({ mode, site, adjoint }: Variable): Letter => ({
  mode,
  site,
  creation: Number(adjoint),
  annihilation: Number(!adjoint),
  at: null,
  derivative: false,
});

const mapPowers = (letters: readonly Letter[], change: (power: number) => number): Letter[] =>
  mergeLetters(letters.map((x) => ({ ...x, creation: change(x.creation), annihilation: change(x.annihilation) })));
const over = (letters: readonly Letter[], divisor: readonly Letter[]): Letter[] =>
  mergeLetters([...letters, ...mapPowers(divisor, (n) => -n)]);
const divided = (sum: Sum, divisor: readonly Letter[]): Sum =>
  sum.map((term) => ({ ...term, letters: over(term.letters, divisor) }));
const rootOf = (letters: readonly Letter[]): Letter[] => mapPowers(letters, (n) => Math.floor(n / 2));

/** The greatest monomial that divides every term. It keeps to the variables' own sites, which exist on every row. */
function commonMonomial(sum: Sum, variables: readonly Variable[]): Letter[] {
  const isOwn = ({ site }: Letter) => site === null || variables.some((x) => keyOf(x.site) === keyOf(site));
  const common = sum[0].letters.filter(isOwn).map((first) => {
    const same = sum.map(({ letters }) => letters.find((x) => placeKey(x) === placeKey(first)));
    const least = (side: "creation" | "annihilation") =>
      same.reduce((n, x) => Math.min(n, x?.[side] ?? 0), first[side]);
    return { ...first, creation: least("creation"), annihilation: least("annihilation") };
  });
  return mergeLetters(common);
}

/** One real noise: the first of its pair for α, the second for β. */
export function diagonalKick(variable: Variable, value: Sum): RawKick {
  const factors = rootOf(commonMonomial(value, [variable]));
  const radicand = divided(value, [...factors, ...factors]);
  return { variable, factors, radicand, mix: variable.adjoint ? [ZERO, ONE] : [ONE, ZERO] };
}

/** D_xy = f g gives f (ξ₁ + iξ₂)/√2 on x and g (ξ₁ − iξ₂)/√2 on y, with f ∝ x and g ∝ y if both can be. */
export function offDiagonalKicks({ row, column, value }: Entry): RawKick[] {
  const variables = [row, column];
  const common = commonMonomial(value, variables);
  const rest = over(common, variables.map(letterOf));
  const hasBoth = rest.every(({ creation, annihilation }) => creation >= 0 && annihilation >= 0);
  const shared = rootOf(hasBoth ? rest : common);
  const factors = variables.map((variable) => mergeLetters(hasBoth ? [letterOf(variable), ...shared] : shared));
  const radicand = divided(value, factors.flat());
  return variables.map((variable, k) => ({
    variable,
    factors: factors[k],
    radicand,
    mix: [complex(Math.SQRT1_2), complex(0, k === 0 ? Math.SQRT1_2 : -Math.SQRT1_2)],
  }));
}

/** Whether the term is d αβ ∂_α ∂_β on one site. */
export function isDephasing(term: Summand): boolean {
  const [x, y] = variablesOf(term);
  const letters = term.letters.filter(({ derivative }) => !derivative);
  const own = mergeLetters([letterOf(x), letterOf(y)]);
  return own.length === 1 && x.adjoint !== y.adjoint && lettersKey(letters) === lettersKey(own);
}

/** One real noise that turns α and β opposite ways, so that αβ is conserved on each path. */
export function dephasingKicks({ row, column, value }: Entry): RawKick[] {
  const radicand = scaled(divided(value, [letterOf(row), letterOf(column)]), Q.MINUS_ONE);
  return [row, column].map((variable) => ({
    variable,
    factors: [letterOf(variable)],
    radicand,
    mix: [complex(variable.adjoint ? -1 : 1), ZERO],
  }));
}

/** That noise puts −d α² and −d β² on the diagonal. These entries make up for it. */
export const dephasingRemainder = (term: Summand): Summand[] =>
  [0, 2].map((creation) => ({
    ...term,
    letters: term.letters.map((letter) => ({ ...letter, creation, annihilation: 2 - creation })),
  }));
