/** What the equations say about the step: their time scales, and the weak order that the step has on them. */
import type { Factor, Term, Variable } from "../../core/polynomial.ts";
import type { RateTerm } from "../../core/recipe.ts";
import { joinScopes, type Scope } from "../../core/scalar.ts";
import type { Kick, PhaseSpace } from "../../symbolic/equations.ts";
import { independentIndices, singleFactors } from "../../symbolic/separation.ts";
import { keyOf } from "./builder.ts";
import { type Context, degreeOf } from "./context.ts";
import { driftsOf, powerOf } from "./drift.ts";
import { isConstant, isMultiplicative, nameOf } from "./noise.ts";
import { summedPart } from "./polynomial.ts";
import { homeOf } from "./step.ts";
import { partOf } from "./sums.ts";

/** Whether the term is one sum of products over several sites, with far more rows than there are sites. */
function mixesSites({ separation }: Context, term: Term, free: Scope): boolean {
  const summed = summedPart(term);
  const sites = new Set(summed.factors.map(({ site }) => keyOf(site)));
  if (sites.size < 2 || independentIndices(joinScopes(free, term.scope)) < 2) return false;
  return separation.separate([summed], free).products.every(({ sums }) => sums.length === 1);
}

export function ratesOf(context: Context, phaseSpace: PhaseSpace): RateTerm[] {
  const powers = (factors: readonly Factor[], divisors: readonly Variable[]): number[] =>
    context.model.modes.map(
      ({ name }) =>
        degreeOf(factors.filter(({ mode }) => mode === name)) - divisors.filter(({ mode }) => mode === name).length,
    );
  const actingOn = (variable: Variable, { factors }: Term) => ({
    variable: nameOf(variable),
    mode: context.modeNumber(variable.mode),
    isProportional: powerOf(factors, variable) > 0,
  });
  const drift = context.groups
    .flatMap((group) => driftsOf(context, phaseSpace, group))
    .flatMap(({ drift: { rhs, free, variable }, linear }) =>
      rhs.map((term): RateTerm => {
        const degree = degreeOf(term.factors);
        const linearKind = linear.includes(term) ? "detuning" : "coupling";
        const kind = degree === 0 ? "drive" : degree === 1 ? linearKind : "interaction";
        return {
          kind,
          ...actingOn(variable, term),
          part: partOf(free, term),
          powers: powers(term.factors, [variable]),
          ...(mixesSites(context, term, free) && {
            factors: singleFactors(term.factors).map(({ mode, site }) => ({ mode: context.modeNumber(mode), site })),
          }),
        };
      }),
    );
  const noise = phaseSpace.diffusion.flatMap(({ free, row, column, value }) =>
    value.map(
      (term): RateTerm => ({
        kind: "noise",
        ...actingOn(row, term),
        part: partOf(free, term),
        powers: powers(term.factors, [row, column]),
      }),
    ),
  );
  return [...drift, ...noise];
}

/** 2 if the noises commute and the step follows each to second order, else 1. */
export function weakOrder(context: Context, { noise }: PhaseSpace): 1 | 2 {
  const kicks = noise.flatMap((pair) => pair.kicks);
  const isPlain = (kick: Kick): boolean => isConstant(kick.radicand) && degreeOf(kick.factors) === 0;
  const isScaling = (kick: Kick): boolean =>
    isConstant(kick.radicand) && degreeOf(kick.factors) === 1 && isMultiplicative(kick);
  const on = (name: string): Kick[] => kicks.filter(({ variable }) => nameOf(variable) === name);
  const variablesIn = (kick: Kick): string[] =>
    [...kick.factors, ...kick.radicand.flatMap(({ factors }) => factors)].flatMap(
      ({ mode, creation, annihilation }) => [
        ...(creation > 0 ? [nameOf({ mode, adjoint: true })] : []),
        ...(annihilation > 0 ? [nameOf({ mode, adjoint: false })] : []),
      ],
    );
  const isSecondOrder = noise.every((pair) =>
    pair.kicks.every((kick) => {
      const peers = on(nameOf(kick.variable));
      if (peers.every(isPlain) || peers.every(isScaling)) return true;
      const home = homeOf(context, pair);
      const isDiagonal =
        kick.mix.every(({ im }) => im === 0) && pair.kicks.every(({ mix }) => mix.every(({ im }) => im === 0));
      const seesNoOtherNoise = variablesIn(kick).every(
        (name) => name === nameOf(kick.variable) || on(name).length === 0,
      );
      return peers.length === 1 && isDiagonal && seesNoOtherNoise && home !== undefined && context.groups.length === 1;
    }),
  );
  return isSecondOrder ? 2 : 1;
}
