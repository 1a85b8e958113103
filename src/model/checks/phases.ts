/** A phase such as exp(i k (j − l)) has a value for each combination of its indices, but its size is known without them. */
import { isFiniteNumber } from "../../core/complex.ts";
import type { Scalar } from "../../core/scalar.ts";
import type { Coefficient } from "../../core/times.ts";
import { freeIndices } from "../../core/traverse.ts";
import type { Span } from "../../diagnostics/span.ts";
import { toScalar } from "../../symbolic/algebra/coefficient.ts";
import * as Q from "../../symbolic/algebra/exact.ts";
import { Reality } from "../../symbolic/algebra/reality.ts";
import { AS_IS, Scalars } from "../../symbolic/algebra/scalars.ts";
import type { Numbers } from "../numbers.ts";
import { literal } from "../values.ts";
import { findValue } from "./sampling.ts";

/** Up to this many values are cheap to go through. */
const FEW_ROWS = 2 ** 14;

/** The coefficient with 1 for each factor that is exp(ix), cos x or sin x of many combinations of indices, where x is real and finite. */
export function withoutPhases({ scope, value }: Coefficient, span: Span, numbers: Numbers): Coefficient {
  const isPhase = (name: string, argument: Scalar): boolean => {
    const used = freeIndices(argument);
    const sizes = scope.indices
      .filter((index) => used.has(index.name))
      .map(({ lattice }) => numbers.siteCount(lattice));
    const isLarge = sizes.length > 1 && sizes.reduce((rows, size) => rows * size) > FEW_ROWS;
    if (!isLarge || !["exp", "cos", "sin"].includes(name)) return false;
    const { isReal } = new Reality(numbers);
    const staysFinite = (factor: Scalar): boolean =>
      !findValue({ scope, value: factor }, span, numbers, (found) => !isFiniteNumber(found));
    return new Scalars(numbers)
      .read(argument, { ...AS_IS, inArgument: true })
      .every(
        ({ value: { re, im }, powers }) =>
          (name === "exp" ? re : im) === 0n &&
          powers.every(
            (power) => isReal(power[0].scalar) && staysFinite(toScalar([{ value: Q.ONE, powers: [power] }])),
          ),
      );
  };
  const stripped = (scalar: Scalar): Scalar => {
    if (scalar.kind === "multiply") return { ...scalar, factors: scalar.factors.map(stripped) };
    if (scalar.kind === "divide") return { ...scalar, numerator: stripped(scalar.numerator) };
    return scalar.kind === "call" && isPhase(scalar.name, scalar.argument) ? literal(1) : scalar;
  };
  return { scope, value: stripped(value) };
}
