import { ONCE } from "../core/scalar.ts";
import { number } from "./algebra/coefficient.ts";
import * as Q from "./algebra/exact.ts";
import { toPolynomial } from "./algebra/export.ts";
import { Algebra, monomial, scaled } from "./algebra/operators.ts";
import { AS_IS, type Reading } from "./algebra/scalars.ts";
import type { Sum } from "./algebra/terms.ts";
import { namesInUse } from "./derive.ts";
import { Entries } from "./entries.ts";
import type { Drift, Kick, PhaseSpace } from "./equations.ts";
import { differentiate, letterIn, overlapOf } from "./ito.ts";
import type { Liouvillian } from "./operator.ts";

/** The drift of the same process when its noise is read in Stratonovich's sense: A_x − ½ Σ B_yk ∂_y B_xk. */
export function stratonovichDrift(liouvillian: Liouvillian, { drift, noise }: PhaseSpace): Drift[] {
  const algebra = new Algebra(liouvillian, ONCE);
  const entries = new Entries(algebra, namesInUse(liouvillian));
  const corrections = noise.flatMap(({ free, kicks }) =>
    algebra.sumOver(free, AS_IS, (reading) =>
      kicks.flatMap((x) => kicks.flatMap((y) => correction(algebra, x, y, reading))),
    ),
  );
  return drift.map(({ free, variable, rhs }) => {
    const total = algebra.add(algebra.fromPolynomial(rhs), entries.coefficientOf(variable, corrections));
    return { free, variable, rhs: toPolynomial(algebra, total, namesInUse(liouvillian, free)) };
  });
}

/** Kicks f√R on x and g√R on y, whose noises have the product w dt, give −½ w g (R ∂_y f + ½ f ∂_y R) ∂_x. */
function correction(algebra: Algebra, x: Kick, y: Kick, reading: Reading): Sum {
  const overlap = overlapOf(x, y);
  if (overlap === 0) return [];
  const times = (...factors: Sum[]) => factors.reduce((a, b) => algebra.multiplyCommuting(a, b));
  const [f, g] = [x, y].map(({ factors }) =>
    algebra.fromPolynomial([{ scope: ONCE, coefficient: number(1), factors }], reading),
  );
  const radicand = algebra.fromPolynomial(x.radicand, reading);
  const derivative = (sum: Sum) => differentiate(algebra, sum, y.variable, reading);
  const slope = algebra.add(times(radicand, derivative(f)), scaled(times(f, derivative(radicand)), Q.HALF));
  const target = [monomial([{ ...letterIn(algebra, x.variable, reading), derivative: true }])];
  return scaled(times(g, slope, target), Q.exact(BigInt(-overlap), 0n, 2n));
}
