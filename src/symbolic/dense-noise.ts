/** Picks out the terms of the diffusion that join nearly every site to every other. A noise for each would be far too many. */
import { compileScope } from "../core/enumerate.ts";
import { bindDefinitions } from "../core/environment.ts";
import { latticeOf } from "../core/evaluate.ts";
import { groupBy } from "../core/group.ts";
import { ONCE, type Scalar } from "../core/scalar.ts";
import { dependsOnTime } from "../core/traverse.ts";
import * as C from "./algebra/coefficient.ts";
import { keyOf, siteIndices } from "./algebra/conditions.ts";
import * as Q from "./algebra/exact.ts";
import { degree } from "./algebra/export.ts";
import { Algebra, isLive } from "./algebra/operators.ts";
import { likeKey, type Sum, type Summand, shapeKey, weighted } from "./algebra/terms.ts";
import { namesInUse, phaseSpaceOf } from "./derive.ts";
import { variablesOf } from "./entries.ts";
import type { NoisePair, PhaseSpace } from "./equations.ts";
import { differentialOperator, orderOf } from "./generator.ts";
import type { Liouvillian } from "./operator.ts";
import { independentIndices } from "./separation.ts";
import { toDerivatives } from "./wigner/calculus.ts";
import type { Derivative } from "./wigner/equations.ts";

/** A part of the generator: rate × Σ terms, each of second order. Only the rate depends on time. */
export interface DenseDiffusion {
  readonly rate: Scalar;
  readonly terms: readonly Derivative[];
}

/** Together these have the same diffusion as the noise of the phase space. */
export interface DenseNoise {
  readonly dense: readonly DenseDiffusion[];
  readonly pairs: readonly NoisePair[];
}

/** Up to this many terms for each mode, a noise for each term costs little. */
const MOST_TERMS_A_MODE = 16;

function isDense(term: Summand): boolean {
  const [x, y] = variablesOf(term);
  return (
    independentIndices(term) >= 2 &&
    [x, y].every(({ site }) => siteIndices(site).length > 0) &&
    keyOf(x.site) !== keyOf(y.site) &&
    degree(term.letters.filter(isLive)) <= 2 &&
    term.weight.powers.every(([{ scalar, indices }]) => indices.size === 0 || !dependsOnTime(scalar))
  );
}

function areMany(liouvillian: Liouvillian, terms: Sum): boolean {
  const environment = bindDefinitions(liouvillian);
  const sizeOf = (lattice: string | null): number => (lattice ? latticeOf(environment, lattice).siteCount : 1);
  let room = MOST_TERMS_A_MODE * liouvillian.modes.reduce((total, { lattice }) => total + sizeOf(lattice), 0);
  for (const [term] of groupBy(terms, shapeKey)) {
    if (term.conditions.length === 0) room -= term.indices.reduce((rows, { lattice }) => rows * sizeOf(lattice), 1);
    else if (room >= 0) compileScope(term, environment)([], () => room--);
  }
  return room < 0;
}

/** Like terms but for factors without an index, as one term and the function of time that multiplies it. */
function withRateApart(alike: Sum): { rate: C.Coefficient; terms: Sum } {
  if (!alike.some(({ weight }) => weight.powers.some(([{ scalar }]) => dependsOnTime(scalar))))
    return { rate: C.whole(1), terms: alike };
  const rate = C.sum(
    alike.map(({ weight }) => ({ ...weight, powers: weight.powers.filter(([x]) => !x.indices.size) })),
  );
  const [{ value }] = rate;
  return { rate: C.scale(rate, Q.reciprocal(value)), terms: weighted([onlyIndexed(alike[0])], C.constant(value)) };
}

const onlyIndexed = (term: Summand): Summand => ({
  ...term,
  weight: { value: Q.ONE, powers: term.weight.powers.filter(([atom]) => atom.indices.size > 0) },
});

/** Null if a noise for each term will do. */
export function denseNoiseOf(liouvillian: Liouvillian, { noise }: PhaseSpace): DenseNoise | null {
  if (noise.every(({ free }) => independentIndices(free) < 2)) return null;
  const algebra = new Algebra(liouvillian, ONCE);
  const generator = differentialOperator(algebra, liouvillian).flatMap(({ terms }) => terms);
  const second = algebra.collect(generator.filter((term) => orderOf(term) === 2));
  const chosen = second.filter(isDense);
  if (!areMany(liouvillian, chosen)) return null;
  const parts = groupBy(chosen, (term) => likeKey(onlyIndexed(term))).map(withRateApart);
  const dense = groupBy(parts, ({ rate }) => keyOf(C.toScalar(rate))).map((alike) => ({
    rate: C.toScalar(alike[0].rate),
    terms: toDerivatives(
      algebra,
      alike.flatMap(({ terms }) => terms),
      namesInUse(liouvillian),
    ),
  }));
  return {
    dense,
    pairs: phaseSpaceOf(
      liouvillian,
      algebra,
      second.filter((term) => !isDense(term)),
    ).noise,
  };
}
