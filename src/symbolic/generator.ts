/** The adjoint Liouvillian, applied to an operator or written as a differential operator on phase space. */
import type { Span } from "../diagnostics/span.ts";
import * as C from "./algebra/coefficient.ts";
import * as Q from "./algebra/exact.ts";
import { degree } from "./algebra/export.ts";
import { type Algebra, isLive, scaled } from "./algebra/operators.ts";
import { AS_IS } from "./algebra/scalars.ts";
import { MAX_TERMS, type Sum, type Summand, tooManyTerms } from "./algebra/terms.ts";
import type { Dissipator, Liouvillian } from "./operator.ts";

/** Σ over the dissipator's scope of rate × body(M†, L). */
export function overJumps(algebra: Algebra, dissipator: Dissipator, body: (raise: Sum, lower: Sum) => Sum): Sum {
  return algebra.sumOver(dissipator.scope, AS_IS, (reading) => {
    const raise = algebra.adjoint(algebra.normalOrder(dissipator.right, reading));
    const lower = algebra.normalOrder(dissipator.left, reading);
    return algebra.scale(body(raise, lower), algebra.scalars.read(dissipator.rate, reading));
  });
}

/** L†[O] = i[H, O] + Σ rate (M†[O, L] + [M†, O] L)/2. */
export function applyAdjoint(algebra: Algebra, liouvillian: Liouvillian, operator: Sum): Sum {
  const hamiltonian = algebra.collect(liouvillian.hamiltonian.flatMap((term) => algebra.normalOrder(term.operator)));
  const dissipation = liouvillian.dissipators.flatMap((dissipator) =>
    overJumps(algebra, dissipator, (raise, lower) => [
      ...algebra.multiply(raise, algebra.commutator(operator, lower)),
      ...algebra.multiply(algebra.commutator(raise, operator), lower),
    ]),
  );
  return algebra.add(scaled(algebra.commutator(hamiltonian, operator), Q.I), scaled(dissipation, Q.HALF));
}

export const derivativesOf = (term: Summand) => term.letters.filter(({ derivative }) => derivative);
export const orderOf = (term: Summand): number => degree(derivativesOf(term));

/** Multiplying by X from the left is X(β, α + ∂/∂β), and from the right X(β + ∂/∂α, α). */
function actingFrom(side: "left" | "right", algebra: Algebra, operator: Sum): Sum {
  const [lowered, raised] =
    side === "left" ? (["annihilation", "creation"] as const) : (["creation", "annihilation"] as const);
  const expand = (term: Summand) =>
    term.letters.filter(isLive).reduce<Summand[]>(
      (partial, letter) => {
        const n = letter[lowered];
        if (partial.length * (n + 1) > MAX_TERMS) throw tooManyTerms();
        return Array.from({ length: n + 1 }, (_, k) => {
          const derivative = { ...letter, [lowered]: 0, [raised]: k, derivative: true };
          return scaled(partial, Q.exact(Q.binomial(n, k))).map((start) => ({
            ...start,
            letters: [...start.letters, { ...letter, [lowered]: n - k }, derivative],
          }));
        }).flat();
      },
      [{ ...term, letters: [] }],
    );
  return algebra.collect(
    (function* () {
      for (const term of operator) yield* expand(term);
    })(),
  );
}

export interface GeneratorPart {
  readonly origin: "hamiltonian" | "dissipator";
  readonly span: Span;
  readonly terms: Sum;
}

/** L† = A·∂ + ½ D:∂∂ + …, acting on functions of α and β, with a part for each term of the model. */
export function differentialOperator(algebra: Algebra, liouvillian: Liouvillian): GeneratorPart[] {
  const left = (operator: Sum) => actingFrom("left", algebra, operator);
  const right = (operator: Sum) => actingFrom("right", algebra, operator);
  const coherent = liouvillian.hamiltonian.map(({ operator, span }) => {
    const term = algebra.normalOrder(operator);
    return { origin: "hamiltonian" as const, span, terms: scaled(algebra.subtract(left(term), right(term)), Q.I) };
  });
  const dissipative = liouvillian.dissipators.map((dissipator) => ({
    origin: "dissipator" as const,
    span: dissipator.span,
    terms: overJumps(algebra, dissipator, (raise, lower) => {
      const decay = algebra.scale(algebra.multiply(raise, lower), C.constant(Q.HALF));
      return algebra.subtract(algebra.multiply(left(raise), right(lower)), [...left(decay), ...right(decay)]);
    }),
  }));
  return [...coherent, ...dissipative];
}
