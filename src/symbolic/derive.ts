import type { Polynomial } from "../core/polynomial.ts";
import { type Definitions, ONCE, type Scope } from "../core/scalar.ts";
import type { Span } from "../diagnostics/span.ts";
import { toFactor, toPolynomial } from "./algebra/export.ts";
import { Algebra } from "./algebra/operators.ts";
import { likeKey, type Sum } from "./algebra/terms.ts";
import { Entries, type Entry } from "./entries.ts";
import type { MomentEquation, PhaseSpace } from "./equations.ts";
import { applyAdjoint, differentialOperator, type GeneratorPart, orderOf } from "./generator.ts";
import { dephasingKicks, dephasingRemainder, diagonalKick, isDephasing, offDiagonalKicks } from "./noise.ts";
import type { Liouvillian, OperatorFamily } from "./operator.ts";

/** Why there are no positive-P equations: a term of the model needs derivatives of third or higher order. */
export interface Obstruction {
  readonly kind: "obstruction";
  readonly origin: "hamiltonian" | "dissipator";
  readonly span: Span;
  readonly order: number;
}

export const isObstruction = (result: PhaseSpace | Obstruction): result is Obstruction => "kind" in result;

type Names = Definitions & Partial<Pick<Liouvillian, "modes">>;

/** The names that a new index must not get, lest a printed equation be misread. */
export const namesInUse = ({ parameters, modes = [] }: Names, free: Scope = ONCE): string[] =>
  [...parameters, ...modes, ...free.indices].map(({ name }) => name);

export function normalOrder(definitions: Names, { free, operator }: OperatorFamily): Polynomial {
  const algebra = new Algebra(definitions, free);
  return toPolynomial(algebra, algebra.normalOrder(operator), namesInUse(definitions, free));
}

function momentEquation(liouvillian: Liouvillian, free: Scope, read: (algebra: Algebra) => Sum): MomentEquation {
  const algebra = new Algebra(liouvillian, free);
  const operator = read(algebra);
  const taken = namesInUse(liouvillian, free);
  const rhs = applyAdjoint(algebra, liouvillian, operator);
  return { free, operator: toPolynomial(algebra, operator, taken), rhs: toPolynomial(algebra, rhs, taken) };
}

export const deriveMoment = (liouvillian: Liouvillian, { free, operator }: OperatorFamily): MomentEquation =>
  momentEquation(liouvillian, free, (algebra) => algebra.normalOrder(operator));

export const derivePolynomialMoment = (liouvillian: Liouvillian, free: Scope, operator: Polynomial): MomentEquation =>
  momentEquation(liouvillian, free, (algebra) => algebra.fromPolynomial(operator));

/** The first part of the model with a high derivative that the other parts do not cancel. */
function findObstruction(parts: readonly GeneratorPart[], total: Sum): Obstruction | undefined {
  const surviving = new Set(total.filter((term) => orderOf(term) > 2).map(likeKey));
  for (const { origin, span, terms } of parts) {
    const orders = terms.filter((term) => surviving.has(likeKey(term))).map(orderOf);
    if (orders.length > 0) return { kind: "obstruction", origin, span, order: orders.reduce((a, b) => Math.max(a, b)) };
  }
  return undefined;
}

export function derivePhaseSpace(liouvillian: Liouvillian): PhaseSpace | Obstruction {
  const algebra = new Algebra(liouvillian, ONCE);
  const parts = differentialOperator(algebra, liouvillian);
  const total = algebra.collect(parts.flatMap(({ terms }) => terms));
  return findObstruction(parts, total) ?? phaseSpaceOf(liouvillian, algebra, total);
}

/** The drift, diffusion and noise of a generator of second order. */
export function phaseSpaceOf(liouvillian: Liouvillian, algebra: Algebra, generator: Sum): PhaseSpace {
  const entries = new Entries(algebra, namesInUse(liouvillian));
  const polynomial = (sum: Sum, free: Scope) => toPolynomial(algebra, sum, namesInUse(liouvillian, free));
  const pairs = liouvillian.modes.map((mode) => [entries.variable(mode, false), entries.variable(mode, true)]);
  const onDiagonal = (terms: Sum): Entry[][] =>
    pairs.map((pair) =>
      pair
        .map(({ free, variable }) => ({
          free,
          row: variable,
          column: variable,
          value: entries.coefficientOf(variable, terms),
        }))
        .filter(({ value }) => value.length > 0),
    );

  const first = generator.filter((term) => orderOf(term) === 1);
  const { diagonal, offDiagonal } = entries.separate(generator.filter((term) => orderOf(term) === 2));
  const dephasing = offDiagonal.filter(isDephasing);
  const noise = [
    ...onDiagonal([...diagonal, ...dephasing.flatMap(dephasingRemainder)])
      .filter((pair) => pair.length > 0)
      .map((pair) => ({ free: pair[0].free, kicks: pair.map(({ row, value }) => diagonalKick(row, value)) })),
    ...entries.gather(dephasing).map((entry) => ({ free: entry.free, kicks: dephasingKicks(entry) })),
    ...entries
      .gather(offDiagonal.filter((term) => !isDephasing(term)))
      .map((entry) => ({ free: entry.free, kicks: offDiagonalKicks(entry) })),
  ];
  return {
    drift: pairs
      .flat()
      .map(({ free, variable }) => ({ free, variable, rhs: polynomial(entries.coefficientOf(variable, first), free) })),
    diffusion: [...onDiagonal(diagonal).flat(), ...entries.gather(offDiagonal)].map((entry) => ({
      ...entry,
      value: polynomial(entry.value, entry.free),
    })),
    noise: noise.map(({ free, kicks }) => ({
      free,
      kicks: kicks.map((kick) => ({
        ...kick,
        factors: kick.factors.map(toFactor),
        radicand: polynomial(kick.radicand, free),
      })),
    })),
  };
}
