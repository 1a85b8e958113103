/** The generator in symmetric order, and what truncated Wigner keeps of it. */
import type { Polynomial } from "../../core/polynomial.ts";
import { ONCE, type Scope } from "../../core/scalar.ts";
import { DiagnosticError } from "../../diagnostics/error.ts";
import * as Q from "../algebra/exact.ts";
import { toPolynomial } from "../algebra/export.ts";
import { Algebra, scaled } from "../algebra/operators.ts";
import type { Sum } from "../algebra/terms.ts";
import { namesInUse, phaseSpaceOf } from "../derive.ts";
import type { Drift, MomentEquation } from "../equations.ts";
import { differentialOperator, orderOf } from "../generator.ts";
import type { Liouvillian, OperatorFamily } from "../operator.ts";
import type { SourcedLiouvillian } from "../require.ts";
import { applyTo, gradient, MINUS_HALF, reorder, toDerivatives } from "./calculus.ts";
import type { WignerEquations } from "./equations.ts";
import { deriveJumps, findSpreadCrossTerm, noiseGenerator, stratonovichShift } from "./jumps.ts";

export interface Wigner extends WignerEquations {
  /** The equation that a function of α and β obeys under the drift and the jumps. */
  momentOf(free: Scope, symbol: Polynomial): MomentEquation;
  stratonovichDrift(): readonly Drift[];
}

/**
 * With S = exp(−½ ∂α ∂β), the generator G in normal order becomes S G S⁻¹. So each coefficient c becomes S c, with
 * α − ½ ∂β for α and β − ½ ∂α for β, which is a Taylor series.
 */
function symmetricGenerator(algebra: Algebra, liouvillian: Liouvillian): Sum {
  const normal = algebra.collect(differentialOperator(algebra, liouvillian).flatMap(({ terms }) => terms));
  const series = [reorder(algebra, normal, MINUS_HALF)];
  for (let n = 1; series[n - 1].length > 0; n++) {
    const slopes = [false, true].flatMap((adjoint) => gradient(series[n - 1], adjoint));
    series.push(algebra.collect(scaled(slopes, Q.exact(-1n, 0n, BigInt(2 * n)))));
  }
  return algebra.add(...series);
}

export function deriveWigner(model: SourcedLiouvillian): Wigner {
  const spread = findSpreadCrossTerm(model);
  if (spread) {
    const message =
      "truncated Wigner cannot draw the noise of a cross term whose jump operators multiply several sites";
    const hint = "diagonalise the rate matrix, and write a sum of terms `rate * D(L)`";
    throw new DiagnosticError(model.source, [{ span: spread.span, message, hint }]);
  }
  const algebra = new Algebra(model, ONCE);
  const generator = symmetricGenerator(algebra, model);
  const kept = algebra.add(
    generator.filter((term) => orderOf(term) === 1),
    noiseGenerator(algebra, model),
  );
  const { drift, diffusion } = phaseSpaceOf(model, algebra, generator);
  return {
    drift,
    diffusion,
    ...deriveJumps(model),
    dropped: toDerivatives(algebra, algebra.subtract(generator, kept), namesInUse(model)),
    momentOf(free, operator) {
      const own = new Algebra(model, free);
      const rhs = applyTo(own, kept, own.fromPolynomial(operator));
      return { free, operator, rhs: toPolynomial(own, rhs, namesInUse(model, free)) };
    },
    stratonovichDrift: () => phaseSpaceOf(model, algebra, algebra.add(kept, stratonovichShift(algebra, model))).drift,
  };
}

/** The function of α and β whose average is that of an operator at one time. */
export function symmetricOrder(liouvillian: Liouvillian, { free, operator }: OperatorFamily): Polynomial {
  const algebra = new Algebra(liouvillian, free);
  return toPolynomial(
    algebra,
    reorder(algebra, algebra.normalOrder(operator), MINUS_HALF),
    namesInUse(liouvillian, free),
  );
}
