/** Itô's formula: L f = Σ A_x ∂_x f + ½ Σ (BBᵀ)_xy ∂_x ∂_y f, from a drift and a noise alone. */
import * as complex from "../core/complex.ts";
import type { Variable } from "../core/polynomial.ts";
import { ONCE } from "../core/scalar.ts";
import { number } from "./algebra/coefficient.ts";
import * as Q from "./algebra/exact.ts";
import { Algebra, monomial, scaled } from "./algebra/operators.ts";
import { AS_IS, type Reading } from "./algebra/scalars.ts";
import type { Letter, Sum } from "./algebra/terms.ts";
import { phaseSpaceOf } from "./derive.ts";
import type { Diffusion, Kick, PhaseSpace } from "./equations.ts";
import { letterOf } from "./noise.ts";
import type { Liouvillian } from "./operator.ts";

export type Process = Pick<PhaseSpace, "drift" | "noise">;

/** w, where the noises of two kicks have the product w dt. */
export const overlapOf = (x: Kick, y: Kick): number =>
  Math.round(complex.multiply(x.mix[0], y.mix[0]).re + complex.multiply(x.mix[1], y.mix[1]).re);

export const letterIn = (algebra: Algebra, { site, ...rest }: Variable, reading: Reading): Letter =>
  letterOf({ ...rest, site: site && algebra.scalars.site(site, reading) });

/** ∂/∂α = [·, a†] and ∂/∂β = [a, ·]. */
export function differentiate(algebra: Algebra, sum: Sum, variable: Variable, reading: Reading): Sum {
  const partner = [monomial([letterIn(algebra, { ...variable, adjoint: !variable.adjoint }, reading)])];
  return variable.adjoint ? algebra.commutator(partner, sum) : algebra.commutator(sum, partner);
}

/** L applied to a polynomial. `derivative` can instead write each derivative down, which gives L itself. */
export function applyIto(algebra: Algebra, { drift, noise }: Process, sum: Sum, derivative = differentiate): Sum {
  const first = drift.map(({ free, variable, rhs }) =>
    algebra.sumOver(free, AS_IS, (reading) =>
      algebra.multiplyCommuting(derivative(algebra, sum, variable, reading), algebra.fromPolynomial(rhs, reading)),
    ),
  );
  const second = (x: Kick, y: Kick, reading: Reading): Sum => {
    const overlap = overlapOf(x, y);
    if (overlap === 0) return [];
    // Kicks that share a noise have the same radicand.
    const outside = [{ scope: ONCE, coefficient: number(overlap), factors: [...x.factors, ...y.factors] }];
    const curvature = derivative(algebra, derivative(algebra, sum, x.variable, reading), y.variable, reading);
    const parts = [outside, x.radicand].map((polynomial) => algebra.fromPolynomial(polynomial, reading));
    return parts.reduce((a, b) => algebra.multiplyCommuting(a, b), scaled(curvature, Q.HALF));
  };
  const seconds = noise.map(({ free, kicks }) =>
    algebra.sumOver(free, AS_IS, (reading) => kicks.flatMap((x) => kicks.flatMap((y) => second(x, y, reading)))),
  );
  return algebra.add(...first, ...seconds);
}

/** D = BBᵀ. */
export function diffusionOf(liouvillian: Liouvillian, noise: Process["noise"]): readonly Diffusion[] {
  const algebra = new Algebra(liouvillian, ONCE);
  const generator = applyIto(algebra, { drift: [], noise }, [monomial([])], (_, sum, variable, reading) =>
    algebra.multiplyCommuting(sum, [monomial([{ ...letterIn(algebra, variable, reading), derivative: true }])]),
  );
  return phaseSpaceOf(liouvillian, algebra, generator).diffusion;
}
